"""Cost and emission of whole populations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._jit import kernel
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.unit import SteadyUnit


class Curves(NamedTuple):
    """An hourly rate for each unit. Rows are padded with zeros.

    It is a polynomial, plus amp exp(rate P), plus |amp sin(freq (origin - P))|, plus Σ turn max(P - knot, 0).
    """

    terms: Floats
    exponential: Floats
    valve: Floats
    knots_mw: Floats
    turns: Floats


def cost_curves(thermal: ThermalUnits) -> Curves:
    curves, pieces = (
        _polynomials([unit.cost_terms for unit in thermal.members]),
        [_pieces(unit) for unit in thermal.members],
    )
    curves.terms[:, :2] += np.reshape([line for line, _, _ in pieces], (-1, 2))
    return curves._replace(
        valve=np.reshape(
            [(u.valve_amp_per_h, u.valve_freq_rad_per_mw, u.pmin_mw) for u in thermal.members], (-1, 3)
        ),
        knots_mw=_padded([knots for _, knots, _ in pieces]),
        turns=_padded([turns for _, _, turns in pieces]),
    )


def emission_curves(thermal: ThermalUnits) -> Curves:
    units = thermal.members
    curves = _polynomials(
        [(u.emission_const_per_h, u.emission_lin_per_mwh, u.emission_quad_per_mw2h) for u in units]
    )
    return curves._replace(
        exponential=np.reshape(
            [(u.emission_exp_amp_per_h, u.emission_exp_rate_per_mw) for u in units], (-1, 2)
        )
    )


def _polynomials(terms: Sequence[Sequence[float]]) -> Curves:
    return Curves(_padded(terms), *(np.zeros((len(terms), width)) for width in (2, 3, 0, 0)))


def _pieces(unit: SteadyUnit) -> tuple[tuple[float, float], list[float], list[float]]:
    """The intercept and slope of the first piece, then each inner knot and its change of slope."""
    if not unit.cost_points:
        return (0.0, 0.0), [], []
    mw, cost = np.array(unit.cost_points).T
    slopes = np.diff(cost) / np.diff(mw)
    return (cost[0] - slopes[0] * mw[0], slopes[0]), mw[1:-1].tolist(), np.diff(slopes).tolist()


def _padded(rows: Sequence[Sequence[float]]) -> Floats:
    table = np.zeros((len(rows), max(map(len, rows), default=3)))
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table


@kernel
def summed_rates(unit_mw: Floats, curves: Curves, on: Mask, hours: Floats) -> Floats:
    """For each individual, the sum over units and over periods of so many hours. `on` is empty if all are."""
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
            for k in range(individuals if curves.exponential[g, 0] != 0 else 0):
                value[k] += curves.exponential[g, 0] * np.exp(curves.exponential[g, 1] * mw[k])
            for k in range(individuals if curves.valve[g, 0] != 0 else 0):
                value[k] += curves.valve[g, 0] * abs(
                    np.sin(curves.valve[g, 1] * (curves.valve[g, 2] - mw[k]))
                )
            for k in range(individuals if len(on) else 0):
                value[k] *= on[t, g, k]
            for k in range(individuals):
                total[k] += hours[t] * value[k]
    return total
