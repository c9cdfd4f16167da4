"""The output of units that start and stop: its segments above the minimum, their ceilings, and ramps.

The ceilings follow the trajectories after a start and before a stop (Pan and Guan 2016), here for each
segment of a convex piecewise cost. The ramps are the two-period hull of Damci-Kurt et al. (2016).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._roles import Role, tagged
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.unit import SteadyUnit
from gridfront.models.machines.formulation.statuses import statuses
from gridfront.models.machines.timing import Timing


def add_committed_output(model: pyo.ConcreteModel, thermal: ThermalUnits, counts: Sequence[int]) -> None:
    edges = [segment_edges_mw(unit) for unit in thermal.members]
    segments = [
        (unit.name, k) for unit, own in zip(thermal.members, edges, strict=True) for k in range(len(own) - 1)
    ]
    model.segment_mw = tagged(pyo.Var(segments, model.periods), Role.SEGMENT)
    model.output = tagged(pyo.ConstraintList(), Role.OUTPUT_SUM)
    model.ceiling = tagged(pyo.ConstraintList(), Role.CEILING)
    model.ramp = tagged(pyo.ConstraintList(), Role.RAMP)
    model.floor = pyo.ConstraintList()
    for g, (unit, count, edges_mw) in enumerate(zip(thermal.members, counts, edges, strict=True)):
        status, timing = statuses(model, thermal, g), thermal.timings[g]
        for k, (low_mw, high_mw) in enumerate(pairwise(edges_mw)):
            rising = _cuts(timing.start_mw, timing.rise_mw, timing.up, low_mw, high_mw)
            falling = _cuts(timing.last_mw, timing.fall_mw, timing.up, low_mw, high_mw)
            for t in range(thermal.periods):
                segment_mw = model.segment_mw[unit.name, k, t + 1]
                segment_mw.bounds = 0, count * (high_mw - low_mw)
                for ceiling_mw in ceilings(status, t, timing.up, high_mw - low_mw, rising, falling):
                    model.ceiling.add(segment_mw <= ceiling_mw)
        above_mw = outputs_above_minimum(model, unit)
        for t, (on, mw) in enumerate(zip(status[0], above_mw, strict=True), start=1):
            model.unit_mw[unit.name, t].bounds = count * min(unit.pmin_mw, 0), count * max(unit.pmax_mw, 0)
            model.output.add(model.unit_mw[unit.name, t] == unit.pmin_mw * on + mw)
        for t in range(0 if timing.is_fast else thermal.periods):
            _add_ramps(model, timing, status, above_mw, t)
        _add_floors(model, timing, status, above_mw)


def segment_edges_mw(unit: SteadyUnit) -> list[float]:
    """From the minimum output. Only a convex piecewise cost fills several segments in order by itself."""
    span_mw = unit.pmax_mw - unit.pmin_mw
    knots_mw = [mw - unit.pmin_mw for mw, _ in (unit.cost_points or ())[1:-1]]
    is_split = unit.has_convex_points and not unit.has_valve_points
    return [0.0, *(mw for mw in knots_mw if is_split and 0 < mw < span_mw), span_mw]


def outputs_above_minimum(model: pyo.ConcreteModel, unit: SteadyUnit) -> list[Any]:
    count = len(segment_edges_mw(unit)) - 1
    return [sum(model.segment_mw[unit.name, k, t] for k in range(count)) for t in model.periods]


def capacity_ceilings(timing: Timing, status: list[list[Any]], t: int) -> list[Any]:
    """On output above the minimum plus reserve. A coming stop limits the reserve only in the last period."""
    rising = _cuts(timing.start_mw, timing.rise_mw, timing.up, 0.0, timing.span_mw)
    return ceilings(
        status, t, timing.up, timing.span_mw, rising, _cuts(timing.stop_mw, np.inf, 1, 0, timing.span_mw)
    )


def ramp_ceiling(timing: Timing, status: list[list[Any]], above_mw: list[Any], t: int) -> Any:
    """On output above the minimum plus reserve, from the period before. None where it cannot bind."""
    on, start, _ = status
    if t == 0:
        is_tight = timing.before_mw is not None and timing.before_mw + timing.rise_mw < timing.span_mw
        return ((timing.before_mw or 0.0) + timing.rise_mw) * on[0] if is_tight else None
    if timing.rise_mw >= timing.span_mw:
        return None
    return above_mw[t - 1] + timing.rise_mw * on[t] + (timing.start_mw - timing.rise_mw) * start[t]


def ceilings(
    status: list[list[Any]], t: int, up: int, width_mw: float, rising: list[float], falling: list[float]
) -> list[Any]:
    """The width, less `rising[i]` for a start i periods ago and `falling[j]` for a stop j + 1 periods ahead.

    One row can take both while no run is short enough to hold that start and that stop.
    """
    on, start, stop = status
    rising, falling = rising[: t + 1], falling[: len(on) - t - 1]

    def row(start_cuts: list[float], stop_cuts: list[float]) -> Any:
        cuts = [cut * start[t - i] for i, cut in enumerate(start_cuts) if cut > 0]
        return width_mw * on[t] - sum(
            cuts + [cut * stop[t + 1 + j] for j, cut in enumerate(stop_cuts) if cut > 0]
        )

    if len(rising) + len(falling) <= up:
        return [row(rising, falling)]
    if up == 1:
        return [row(rising, [falling[0] - rising[0]]), row([rising[0] - falling[0]], falling)]
    return [row(rising, falling[: up - len(rising)]), row(rising[: up - len(falling)], falling)]


def _cuts(first_mw: float, step_mw: float, most: int, low_mw: float, high_mw: float) -> list[float]:
    """How much of a segment lies above a trajectory, in each period until none does."""
    cuts: list[float] = []
    while len(cuts) < most and first_mw < high_mw - 1e-9:
        cuts.append(high_mw - max(first_mw, low_mw))
        first_mw += step_mw
    return cuts


def _add_ramps(
    model: pyo.ConcreteModel, timing: Timing, status: list[list[Any]], above_mw: list[Any], t: int
) -> None:
    on, _, stop = status
    if (ceiling_mw := ramp_ceiling(timing, status, above_mw, t)) is not None:
        model.ramp.add(above_mw[t] <= ceiling_mw)
    if t == 0 and timing.before_mw is not None and timing.before_mw > timing.fall_mw:
        model.ramp.add(above_mw[0] >= (timing.before_mw - timing.fall_mw) * on[0])
    elif t and timing.fall_mw < timing.span_mw:
        lower_mw = timing.fall_mw - timing.last_mw
        model.ramp.add(above_mw[t - 1] - above_mw[t] <= timing.fall_mw * on[t - 1] - lower_mw * stop[t])


def _add_floors(
    model: pyo.ConcreteModel, timing: Timing, status: list[list[Any]], above_mw: list[Any]
) -> None:
    """Just after a start, and just before a stop. A unit that consumes cannot do so in full there."""
    _, start, stop = status
    for floor_mw, changes in (timing.start_floor_mw, start), (timing.stop_floor_mw, stop[1:]):
        for mw, change in zip(above_mw, changes if floor_mw else (), strict=False):
            model.floor.add(mw >= floor_mw * change)


def set_segment_state(model: pyo.ConcreteModel, thermal: ThermalUnits) -> None:
    """Segments fill in order, and the outer ones take what lies beyond the limits."""
    for unit in thermal.members:
        edges_mw = segment_edges_mw(unit)
        for t in model.periods:
            above_mw = model.unit_mw[unit.name, t].value - unit.pmin_mw * model.on[unit.name, t].value
            filled_mw = [0.0, *(min(max(above_mw, 0.0), edge) for edge in edges_mw[1:-1]), above_mw]
            for k, (low_mw, high_mw) in enumerate(pairwise(filled_mw)):
                model.segment_mw[unit.name, k, t].set_value(high_mw - low_mw, skip_validation=True)
