"""Cost and emission of whole populations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats
from gridfront._jit import kernel
from gridfront.data.case import Case
from gridfront.data.equipment import Unit
from gridfront.models.batch.arrays import floats


class Curves(NamedTuple):
    """For each unit, an hourly rate: a polynomial, plus amp exp(rate P), plus Σ turn max(P - knot, 0).

    Rows are padded with zeros.
    """

    terms: Floats
    amp: Floats
    rate: Floats
    knots_mw: Floats
    turns: Floats


def cost_curves(case: Case) -> Curves:
    terms, pieces = _padded([unit.cost_terms for unit in case.units]), [_pieces(unit) for unit in case.units]
    terms[:, :2] += [line for line, _, _ in pieces]
    none = np.zeros(len(terms))
    return Curves(
        terms,
        none,
        none,
        _padded([knots for _, knots, _ in pieces]),
        _padded([turns for _, _, turns in pieces]),
    )


def reactive_cost_curves(case: Case) -> Curves:
    none, no_knots = np.zeros(len(case.units)), np.zeros((len(case.units), 0))
    return Curves(_padded([unit.reactive_cost_terms for unit in case.units]), none, none, no_knots, no_knots)


def emission_curves(case: Case) -> Curves:
    units, no_knots = case.units, np.zeros((len(case.units), 0))
    terms = _padded(
        [(u.emission_const_per_h, u.emission_lin_per_mwh, u.emission_quad_per_mw2h) for u in units]
    )
    amp, rate = (
        floats(u.emission_exp_amp_per_h for u in units),
        floats(u.emission_exp_rate_per_mw for u in units),
    )
    return Curves(terms, amp, rate, no_knots, no_knots)


def _pieces(unit: Unit) -> tuple[tuple[float, float], list[float], list[float]]:
    """The intercept and slope of the first piece, then each inner knot and its change of slope."""
    if not unit.cost_points:
        return (0.0, 0.0), [], []
    mw, cost = np.array(unit.cost_points).T
    slopes = np.diff(cost) / np.diff(mw)
    return (cost[0] - slopes[0] * mw[0], slopes[0]), mw[1:-1].tolist(), np.diff(slopes).tolist()


def _padded(rows: Sequence[Sequence[float]]) -> Floats:
    table = np.zeros((len(rows), max(map(len, rows))))
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table


@kernel
def summed_rates(unit_mw: Floats, curves: Curves) -> Floats:
    """For each individual, the sum over periods and units."""
    periods, count, individuals = unit_mw.shape
    total, value = np.zeros(individuals), np.empty(individuals)
    for t in range(periods):
        for g in range(count):
            mw = unit_mw[t, g]
            for k in range(individuals):
                value[k] = 0.0
            for coefficient in curves.terms[g, ::-1]:
                for k in range(individuals):
                    value[k] = value[k] * mw[k] + coefficient
            for knot in range(curves.turns.shape[1]):
                for k in range(individuals):
                    value[k] += curves.turns[g, knot] * max(mw[k] - curves.knots_mw[g, knot], 0.0)
            for k in range(individuals if curves.amp[g] != 0 else 0):
                value[k] += curves.amp[g] * np.exp(curves.rate[g] * mw[k])
            for k in range(individuals):
                total[k] += value[k]
    return total
