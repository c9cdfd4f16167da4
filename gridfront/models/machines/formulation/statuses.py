"""On, start and stop variables, minimum times (Rajan and Takriti 2005) and the cost of changing state.

A member may stand for several identical ones, and its variables then count them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats, Mask
from gridfront._roles import Role, tagged
from gridfront.models.machines.member import Machine
from gridfront.models.machines.record import Machines
from gridfront.models.machines.timing import Timing, start_cost_after

_CHANGES = {"on": Role.STATUS, "start": Role.START, "stop": Role.STOP}


def _added(model: pyo.Block, machines: Machines[Any], name: str, component: Any, role: Role) -> Any:
    """The roles of rows are those of the balancing units, whose names have no prefix."""
    is_other_row = machines.prefix and component.ctype is pyo.Constraint
    model.add_component(machines.prefix + name, tagged(component, Role.EQUIPMENT if is_other_row else role))
    return component


def add_statuses(model: pyo.Block, machines: Machines[Any], counts: Sequence[int]) -> None:
    for name, role in _CHANGES.items():
        _added(
            model,
            machines,
            name,
            pyo.Var(machines.names, model.periods, domain=pyo.NonNegativeIntegers),
            role,
        )
    transition = _added(model, machines, "transition", pyo.ConstraintList(), Role.TRANSITION)
    min_up = _added(model, machines, "min_up", pyo.ConstraintList(), Role.MIN_UP)
    min_down = _added(model, machines, "min_down", pyo.ConstraintList(), Role.MIN_DOWN)
    for k, (unit, timing, count) in enumerate(zip(machines.timed, machines.timings, counts, strict=True)):
        (on, start, stop), most = statuses(model, machines, k), (count * machines.available[:, k]).tolist()
        before = count * timing.was_on if timing.was_on is not None else None
        for t in range(machines.periods):
            is_held = t < timing.held or not machines.is_free[k]
            on[t].bounds = (before, before) if is_held else (most[t] * unit.must_run, most[t])
            start[t].bounds = stop[t].bounds = 0, 0 if is_held or (t == 0 and before is None) else count
            if t or before is not None:
                transition.add(on[t] - (on[t - 1] if t else before) == start[t] - stop[t])
            min_up.add(sum(start[max(t + 1 - timing.up, 0) : t + 1]) <= on[t])
            min_down.add(sum(stop[max(t + 1 - timing.down, 0) : t + 1]) + on[t] <= count)


def status_variables(model: pyo.Block, machines: Machines[Any]) -> list[Any]:
    """On, start and stop."""
    return [model.component(machines.prefix + name) for name in _CHANGES]


def statuses(model: pyo.Block, machines: Machines[Any], k: int) -> list[list[Any]]:
    """Those of one member, by period from 0."""
    name = machines.names[k]
    return [[variable[name, t] for t in model.periods] for variable in status_variables(model, machines)]


def transition_cost(model: pyo.Block, machines: Machines[Any], counts: Sequence[int]) -> Any:
    """Every start is cold, less a rebate if it is matched to a recent stop (Knueven et al. 2020)."""
    arcs = [_warm_arcs(machines, *own) for own in zip(machines.timed, machines.timings, strict=True)]
    keys = [(name, *arc) for name, own in zip(machines.names, arcs, strict=True) for arc in own]
    restarts = _added(model, machines, "restart", pyo.Var(keys), Role.RESTART)
    matching = _added(model, machines, "matching", pyo.ConstraintList(), Role.MATCHING)
    terms, repeats = [], machines.case.repeats("cost")
    for k, (unit, count, rebates) in enumerate(zip(machines.timed, counts, arcs, strict=True)):
        _, start, stop = statuses(model, machines, k)
        after_stop: dict[int, list[Any]] = {}
        before_start: dict[int, list[Any]] = {}
        for (s, t), rebate in rebates.items():
            restart = restarts[unit.name, s, t]
            restart.bounds = 0, count
            after_stop.setdefault(s, []).append(restart)
            before_start.setdefault(t, []).append(restart)
            terms.append(-rebate * float(repeats[t - 1]) * restart)
        for s, matched in after_stop.items():
            matching.add(sum(matched) <= (stop[s - 1] if s else count))
        for t, matched in before_start.items():
            matching.add(sum(matched) <= start[t - 1])
        cold_costs = np.maximum(machines.series("start_cost")[:, k], start_cost_after(unit, np.inf))
        for costs, changes in (cold_costs, start), (machines.series("stop_cost")[:, k], stop):
            priced = zip((repeats * costs).tolist(), changes, strict=True)
            terms += [cost * change for cost, change in priced if cost]
    return sum(terms)


def _warm_arcs(machines: Machines[Any], unit: Machine, timing: Timing) -> dict[tuple[int, int], float]:
    """The rebate for a stop in period s and a start in t. Period 0 stands for a stop before the horizon."""
    period_h, cold = machines.period_h, start_cost_after(unit, np.inf)
    rebates: dict[tuple[int, int], float] = {}
    for gap in range(timing.down, machines.periods):
        if not (rebate := cold - start_cost_after(unit, gap * period_h)):
            break
        rebates |= {(s, s + gap): rebate for s in range(1, machines.periods + 1 - gap)}
    for t in range(timing.held + 1, machines.periods + 1) if timing.was_on is False else ():
        if rebate := cold - start_cost_after(unit, (t - 1) * period_h - (unit.status_before_h or 0)):
            rebates[0, t] = rebate
    return rebates


def status_counts(machines: Machines[Any], on: Mask) -> Floats:
    """On, start and stop by periods by units."""
    before = [
        first if t.was_on is None else t.was_on for t, first in zip(machines.timings, on[0], strict=True)
    ]
    change = np.diff(on * 1.0, axis=0, prepend=[before])
    return np.array([on, change > 0, change < 0], dtype=float)


def set_restart_state(model: pyo.Block, machines: Machines[Any]) -> None:
    on, start, stop = status_variables(model, machines)
    for (name, s, t), restart in model.component(f"{machines.prefix}restart").items():
        is_rested = not any(on[name, between].value for between in range(max(s, 1), t))
        restart.value = int(is_rested and start[name, t].value and (s == 0 or stop[name, s].value))
