"""What the units and plants cost and emit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.equipment import Unit
from gridfront.data.histogram import Histogram
from gridfront.models.components.commitment import transition_cost
from gridfront.models.components.committed_output import segment_edges_mw
from gridfront.models.components.pieces import Pieces
from gridfront.models.uncertainty.plant_cost import plant_costs


@dataclass(frozen=True)
class Run:
    """A unit in one period. `on` is 1 and there are no segments unless commitment is decided.

    In perspective a convex f is written on × f(P / on). That is the cost of so many units sharing P, and its
    tangents are the perspective cuts of Frangioni and Gentile (2006).
    """

    unit: Unit
    mw: Any
    on: Any
    segments_mw: list[Any]
    in_perspective: bool

    def polynomial(self, coefficients: Sequence[float]) -> Any:
        terms = [c * x for c, x in zip(coefficients, (self.on, self.mw), strict=False) if c]
        for power, c in enumerate(coefficients[2:], start=2):
            is_bent = self.in_perspective and c > 0 and self.unit.pmin_mw >= 0
            terms += (
                [c * (self.on * (self.mw / self.on) ** power if is_bent else self.mw**power)] if c else []
            )
        return sum(terms)

    def exponential(self, amp: float, rate: float) -> Any:
        if self.in_perspective and amp > 0 and rate:
            return amp * (self.on * pyo.exp(rate * self.mw / self.on))
        return amp * (pyo.exp(rate * self.mw) + self.on - 1) if amp else 0.0


def fuel_costs(
    model: pyo.Block, case: Case, pieces: Pieces, *, in_perspective: bool = False
) -> list[list[Any]]:
    """Units by periods."""
    hours = case.horizon.period_h
    return [
        [hours * _fuel_per_h(run, pieces) for run in _runs(model, case, unit, in_perspective)]
        for unit in case.units
    ]


def emissions(model: pyo.Block, case: Case, *, in_perspective: bool = False) -> list[list[Any]]:
    """Units by periods."""
    hours = case.horizon.period_h
    return [
        [hours * _emission_per_h(run) for run in _runs(model, case, unit, in_perspective)]
        for unit in case.units
    ]


def other_costs(model: pyo.Block, case: Case, pieces: Pieces, counts: Sequence[int]) -> Any:
    """Those of plants, stores, reactive power, starts and stops."""
    rates = _plant_rates(model, case, pieces)
    for t in model.periods:
        rates += [
            s.cost_per_mwh * (model.charge_mw[s.name, t] + model.discharge_mw[s.name, t])
            for s in case.stores
            if s.cost_per_mwh
        ]
        if case.network.kind == "ac":
            rates += [_polynomial(model.source_mvar[u.name, t], u.reactive_cost_terms) for u in case.units]
    return case.horizon.period_h * sum(rates) + (
        transition_cost(model, case, counts) if case.decides_commitment else 0.0
    )


def _runs(model: pyo.Block, case: Case, unit: Unit, in_perspective: bool) -> Iterator[Run]:
    g, segments = unit.name, range(len(segment_edges_mw(unit)) - 1 if case.decides_commitment else 0)
    for t in model.periods:
        segments_mw = [model.segment_mw[g, k, t] for k in segments]
        yield Run(unit, model.unit_mw[g, t], model.on[g, t] if segments else 1, segments_mw, in_perspective)


def _fuel_per_h(run: Run, pieces: Pieces) -> Any:
    unit, rate = run.unit, run.polynomial(run.unit.cost_terms)
    if unit.has_valve_points:
        above_mw = run.segments_mw[0] if run.segments_mw else run.mw - unit.pmin_mw
        rate += unit.valve_amp_per_h * abs(pyo.sin(unit.valve_freq_rad_per_mw * above_mw))
    return rate + _piecewise_per_h(run, unit.cost_points, pieces) if unit.cost_points else rate


def _piecewise_per_h(run: Run, points: Sequence[tuple[float, float]], pieces: Pieces) -> Any:
    """From the piece that holds the minimum output."""
    pmin_mw = run.unit.pmin_mw
    points = points[sum(mw <= pmin_mw for mw, _ in points[1:-1]) :]
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    rate = (points[0][1] + slopes[0] * (pmin_mw - points[0][0])) * run.on
    if len(run.segments_mw) > 1:
        return rate + sum(slope * mw for slope, mw in zip(slopes, run.segments_mw, strict=False))
    mw, origin_mw = (run.segments_mw[0], pmin_mw) if run.segments_mw else (run.mw, 0.0)
    turns = [
        (knot_mw - origin_mw, after - before if abs(after - before) > 1e-13 * abs(before) else 0.0)
        for (knot_mw, _), (before, after) in zip(points[1:-1], pairwise(slopes), strict=True)
    ]
    return rate + slopes[0] * (mw - (pmin_mw - origin_mw)) + pieces.turns(mw, turns)


def _plant_rates(model: pyo.ConcreteModel, case: Case, pieces: Pieces) -> list[Any]:
    rates = []
    for index, (plant, cost) in enumerate(zip(case.plants, plant_costs(case), strict=True)):
        outputs, law = [model.plant_mw[plant.name, t] for t in model.periods], cost.shortfall
        rates += [_polynomial(mw, (cost.const_per_h, cost.lin_per_mwh)) for mw in outputs]
        if isinstance(law, Histogram):
            bins = list(
                zip(law.centres_mw.tolist(), (cost.weight_per_mwh * law.frequencies).tolist(), strict=True)
            )
            rates += [pieces.turns(mw, bins) for mw in outputs]
        elif law is not None:
            shortfall_mw = pyo.ExternalFunction(fgh=law)
            model.add_component(f"expected_shortfall_{index + 1}", shortfall_mw)
            rates += [cost.weight_per_mwh * shortfall_mw(mw) for mw in outputs]
    return rates


def _emission_per_h(run: Run) -> Any:
    unit = run.unit
    terms = unit.emission_const_per_h, unit.emission_lin_per_mwh, unit.emission_quad_per_mw2h
    return run.polynomial(terms) + run.exponential(unit.emission_exp_amp_per_h, unit.emission_exp_rate_per_mw)


def _polynomial(x: Any, coefficients: Iterable[float]) -> Any:
    return sum(c * x**power if power else c for power, c in enumerate(coefficients) if c)
