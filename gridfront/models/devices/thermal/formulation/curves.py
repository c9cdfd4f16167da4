"""What the units cost and emit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from gridfront._building import stop_if_over
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.formulation.committed_output import segment_edges_mw
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.unit import SteadyUnit
from gridfront.models.parts.formulation import Assembly
from gridfront.models.parts.pieces import Pieces


@dataclass(frozen=True)
class Run:
    """A unit with the curves of one period. `on` is 1 and there are no segments unless commitment is decided.

    In perspective a convex f is written on × f(P / on). That is the cost of so many units sharing P, and its
    tangents are the perspective cuts of Frangioni and Gentile (2006).
    """

    unit: SteadyUnit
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


def rate_per_h(run: Run, objective: Objective, assembly: Assembly) -> Any:
    return _fuel_per_h(run, assembly.pieces) if objective == "cost" else _emission_per_h(run)


def runs(model: pyo.Block, thermal: ThermalUnits, g: int, in_perspective: bool) -> Iterator[Run | None]:
    """None while the unit is out."""
    stop_if_over()
    unit, given, name = thermal.members[g], thermal.given[g], thermal.names[g]
    segments = range(len(segment_edges_mw(unit)) - 1 if thermal.decides_commitment else 0)
    varying = [field for field in given.varying_fields if field.startswith(("cost_", "emission_"))]
    for t, is_available in enumerate(thermal.available[:, g].tolist(), start=1):
        now = (
            unit.model_copy(update={field: given.series(field)[t - 1] for field in varying})
            if varying
            else unit
        )
        segments_mw, on = (
            [model.segment_mw[name, k, t] for k in segments],
            model.on[name, t] if segments else 1,
        )
        yield Run(now, model.unit_mw[name, t], on, segments_mw, in_perspective) if is_available else None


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


def _emission_per_h(run: Run) -> Any:
    unit = run.unit
    terms = unit.emission_const_per_h, unit.emission_lin_per_mwh, unit.emission_quad_per_mw2h
    return run.polynomial(terms) + run.exponential(unit.emission_exp_amp_per_h, unit.emission_exp_rate_per_mw)
