"""On, start and stop variables, minimum times (Rajan and Takriti 2005) and the cost of changing state.

A unit may stand for several identical ones, and its variables then count them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role, tagged
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.timing import Timing, start_cost_after, status_before_h
from gridfront.models.devices.thermal.unit import SteadyUnit


def add_commitment(model: pyo.ConcreteModel, thermal: ThermalUnits, counts: Sequence[int]) -> None:
    index = model.units, model.periods
    model.on = tagged(pyo.Var(*index, domain=pyo.NonNegativeIntegers), Role.STATUS)
    model.start = tagged(pyo.Var(*index, domain=pyo.NonNegativeIntegers), Role.START)
    model.stop = tagged(pyo.Var(*index, domain=pyo.NonNegativeIntegers), Role.STOP)
    model.transition = tagged(pyo.ConstraintList(), Role.TRANSITION)
    model.min_up = tagged(pyo.ConstraintList(), Role.MIN_UP)
    model.min_down = tagged(pyo.ConstraintList(), Role.MIN_DOWN)
    for g, (unit, timing, count) in enumerate(zip(thermal.members, thermal.timings, counts, strict=True)):
        (on, start, stop), most = statuses(model, unit.name), (count * thermal.available[:, g]).tolist()
        before = count * timing.was_on if timing.was_on is not None else None
        for t in range(thermal.periods):
            is_held = t < timing.held
            on[t].bounds = (before, before) if is_held else (most[t] * unit.must_run, most[t])
            start[t].bounds = stop[t].bounds = 0, 0 if is_held or (t == 0 and before is None) else count
            if t or before is not None:
                model.transition.add(on[t] - (on[t - 1] if t else before) == start[t] - stop[t])
            model.min_up.add(sum(start[max(t + 1 - timing.up, 0) : t + 1]) <= on[t])
            model.min_down.add(sum(stop[max(t + 1 - timing.down, 0) : t + 1]) + on[t] <= count)


def statuses(model: pyo.ConcreteModel, name: str) -> list[list[Any]]:
    """A unit's on, start and stop variables, by period from 0."""
    return [[variable[name, t] for t in model.periods] for variable in (model.on, model.start, model.stop)]


def transition_cost(model: pyo.ConcreteModel, thermal: ThermalUnits, counts: Sequence[int]) -> Any:
    """Every start is cold, less a rebate if it is matched to a recent stop (Knueven et al. 2020)."""
    arcs = [
        _warm_arcs(thermal, unit, timing)
        for unit, timing in zip(thermal.members, thermal.timings, strict=True)
    ]
    keys = [(unit.name, *arc) for unit, own in zip(thermal.members, arcs, strict=True) for arc in own]
    model.restart = tagged(pyo.Var(keys), Role.RESTART)
    model.matching = tagged(pyo.ConstraintList(), Role.MATCHING)
    terms, repeats = [], thermal.case.repeats
    for g, (unit, count, rebates) in enumerate(zip(thermal.members, counts, arcs, strict=True)):
        _, start, stop = statuses(model, unit.name)
        after_stop: dict[int, list[Any]] = {}
        before_start: dict[int, list[Any]] = {}
        for (s, t), rebate in rebates.items():
            restart = model.restart[unit.name, s, t]
            restart.bounds = 0, count
            after_stop.setdefault(s, []).append(restart)
            before_start.setdefault(t, []).append(restart)
            terms.append(-rebate * float(repeats[t - 1]) * restart)
        for s, restarts in after_stop.items():
            model.matching.add(sum(restarts) <= (stop[s - 1] if s else count))
        for t, restarts in before_start.items():
            model.matching.add(sum(restarts) <= start[t - 1])
        cold_costs = np.maximum(thermal.series("start_cost")[:, g], start_cost_after(unit, np.inf))
        for costs, changes in (cold_costs, start), (thermal.series("stop_cost")[:, g], stop):
            priced = zip((repeats * costs).tolist(), changes, strict=True)
            terms += [cost * change for cost, change in priced if cost]
    return sum(terms)


def _warm_arcs(thermal: ThermalUnits, unit: SteadyUnit, timing: Timing) -> dict[tuple[int, int], float]:
    """The rebate for a stop in period s and a start in t. Period 0 stands for a stop before the horizon."""
    period_h, cold = thermal.period_h, start_cost_after(unit, np.inf)
    rebates: dict[tuple[int, int], float] = {}
    for gap in range(timing.down, thermal.periods):
        if not (rebate := cold - start_cost_after(unit, gap * period_h)):
            break
        rebates |= {(s, s + gap): rebate for s in range(1, thermal.periods + 1 - gap)}
    for t in range(timing.held + 1, thermal.periods + 1) if timing.was_on is False else ():
        if rebate := cold - start_cost_after(unit, (t - 1) * period_h - (status_before_h(unit) or 0)):
            rebates[0, t] = rebate
    return rebates


def status_counts(thermal: ThermalUnits, on: Mask) -> Floats:
    """On, start and stop by periods by units."""
    before = [
        first if t.was_on is None else t.was_on for t, first in zip(thermal.timings, on[0], strict=True)
    ]
    change = np.diff(on * 1.0, axis=0, prepend=[before])
    return np.array([on, change > 0, change < 0], dtype=float)


def set_restart_state(model: pyo.ConcreteModel) -> None:
    for (g, s, t), restart in model.restart.items():
        is_rested = not any(model.on[g, between].value for between in range(max(s, 1), t))
        restart.value = int(is_rested and model.start[g, t].value and (s == 0 or model.stop[g, s].value))
