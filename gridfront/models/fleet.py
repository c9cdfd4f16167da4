"""Identical units merged into integer counts, wherever that is exact (Knueven, Ostrowski and Watson 2018)."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from scipy.optimize import linear_sum_assignment

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.case import Case, Objective
from gridfront.data.commitment import Timing, start_cost_after, status_before_h
from gridfront.data.equipment import Unit
from gridfront.data.scenarios import Scenarios, case_scenarios
from gridfront.data.schedule import Schedule
from gridfront.models.components.capacity import add_capacity_rows
from gridfront.models.dispatch import dispatch_model, read_schedule, read_values


class Fleet:
    """`merged` is the case with the first unit of each group alone."""

    def __init__(self, case: Case) -> None:
        followers = (
            case.slack_units.tolist() if case.has_scenarios else range(len(case.units) * case.units_follow)
        )
        groups: dict[object, list[int]] = {}
        for g, (unit, timing) in enumerate(zip(case.units, case.timings, strict=True)):
            is_exact = case.losses is None and g not in followers and _shares_evenly(unit, timing)
            groups.setdefault(unit.model_copy(update={"name": ""}) if is_exact else g, []).append(g)
        self._case, self._groups = case, list(groups.values())
        self.counts = [len(members) for members in self._groups]
        # Only to keep them warm can it pay to stop one unit of a group while starting another.
        self._swaps = np.array(
            [len(own) > 1 and bool(case.units[own[0]].cold_start_costs) for own in self._groups]
        )
        self.merged = case.model_copy(update={"units": tuple(case.units[own[0]] for own in self._groups)})

    def model(self, objectives: Collection[Objective]) -> pyo.ConcreteModel:
        """A lazy model of the merged case, for a MILP solver that has its curves as cuts."""
        case, scenarios = _at_the_mean(self.merged, objectives)
        model = dispatch_model(case, objectives, lazy=True, counts=self.counts, scenarios=scenarios)
        add_capacity_rows(model, self.merged)
        # Starts and stops follow from the counts, and branching is quicker on the counts alone.
        for unit, swaps in zip(self.merged.units, self._swaps, strict=True):
            for t in () if swaps else model.periods:
                model.start[unit.name, t].domain = model.stop[unit.name, t].domain = pyo.NonNegativeReals
        return model

    def summed(self, by_unit: Floats) -> Floats:
        """Over each group, along the last axis."""
        return np.stack([by_unit[..., members].sum(axis=-1) for members in self._groups], axis=-1)

    def read_schedule(self, model: pyo.ConcreteModel) -> Schedule:
        """The schedule of every single unit, from a model of the merged case."""
        case, merged = self._case, read_schedule(model, self.merged)
        counts = np.array([read_values(part, case.periods) for part in (model.on, model.start, model.stop)])
        counts[1:] -= counts[1:].min(axis=0) * ~self._swaps
        counts = np.rint(counts)
        on, unit_mw = (
            np.zeros((case.periods, len(case.units)), dtype=bool),
            np.zeros((case.periods, len(case.units))),
        )
        for group, members in enumerate(self._groups):
            unit, timing = case.units[members[0]], case.timings[members[0]]
            if len(members) == 1:
                on[:, members], unit_mw[:, members] = (
                    counts[0, :, group, None],
                    merged.unit_mw[:, group, None],
                )
                continue
            on[:, members] = _assign(
                unit, timing, case.horizon.period_h, len(members), *counts[:, :, group].astype(np.int64)
            )
            unit_mw[:, members] = _share(unit, timing, on[:, members], merged.unit_mw[:, group])
        return replace(merged, unit_mw=unit_mw, on=on)


def _at_the_mean(case: Case, objectives: Collection[Objective]) -> tuple[Case, Scenarios | None]:
    """A relaxation that prices one scenario in place of many, where Jensen's inequality allows it.

    Without a network the slack's output is linear in the errors. Its valve points are left out.
    """
    if not case.has_scenarios or case.network.kind != "none" or "risk" in objectives:
        return case, None
    units, (slack,), given = list(case.units), case.slack_units, case_scenarios(case)
    units[slack] = units[slack].model_copy(update={"valve_amp_per_h": 0.0})
    if given.total != "mean" or len(given) < 3 or not units[slack].is_convex:
        return case, None
    plant_mw, load_mw = (
        np.concatenate([mw, np.tensordot(given.weights, mw, 1)[None]])
        for mw in (given.plant_mw, given.load_mw)
    )
    return case.model_copy(update={"units": tuple(units)}), Scenarios(
        plant_mw, load_mw, np.eye(len(given) + 1)[-1], "mean"
    )


def _shares_evenly(unit: Unit, timing: Timing) -> bool:
    """Whether the group's total tells what its units can do, and what that costs."""
    is_convex, bends = unit.is_convex and unit.pmin_mw >= 0, unit.bends
    # A starting or stopping unit takes less than its share, which only segments can express.
    return (
        timing.is_fast
        and timing.last_mw == timing.stop_mw
        and is_convex
        and (min(timing.start_mw, timing.stop_mw) == timing.span_mw or not any(bends))
    )


def _assign(
    unit: Unit, timing: Timing, period_h: float, count: int, on: Ints, start: Ints, stop: Ints
) -> Mask:
    """Each start goes to the stopped unit that the cheapest matching gives it, and each stop to the unit
    that started last among those that may stop.
    """
    status_h, running = status_before_h(unit), int(on[0] - start[0] + stop[0])
    starts, stops = (np.repeat(np.arange(len(on)), changes) for changes in (start, stop))
    earlier = np.full(count - running, -np.inf if status_h is None else status_h / period_h)
    rested = starts[:, None] - np.append(earlier, stops)
    costs = np.vectorize(lambda periods: start_cost_after(unit, periods * period_h), otypes=[float])(rested)
    costs[:, len(earlier) :][rested[:, len(earlier) :] < timing.down] = np.inf
    rests = linear_sum_assignment(costs)[1]

    resting = list(range(running, count))
    since = dict.fromkeys(range(running), -timing.up)
    assigned = np.zeros((len(on), count), dtype=bool)
    for t in range(len(on)):
        for _ in range(stop[t]):
            resting.append(max(since, key=lambda g: (t - since[g] >= timing.up, since[g], g)))
            del since[resting[-1]]
        since |= {resting[rest]: t for rest in rests[starts == t]}
        assigned[t, list(since)] = True
    return assigned


def _share(unit: Unit, timing: Timing, on: Mask, total_mw: Floats) -> Floats:
    """As evenly as the limits on starting and stopping units allow."""
    padded = np.vstack(
        [on[:1] if timing.was_on is None else np.full_like(on[:1], timing.was_on), on, on[-1:]]
    )
    room_mw = on * np.minimum(
        np.where(padded[:-2], timing.span_mw, timing.start_mw),
        np.where(padded[2:], timing.span_mw, timing.stop_mw),
    )
    left_mw, above_mw = total_mw - unit.pmin_mw * on.sum(axis=1), np.zeros(on.shape)
    periods = np.arange(len(on))
    for served, members in enumerate(np.argsort(room_mw, axis=1).T):
        above_mw[periods, members] = np.clip(left_mw / (on.shape[1] - served), 0, room_mw[periods, members])
        left_mw = left_mw - above_mw[periods, members]
    return unit.pmin_mw * on + above_mw
