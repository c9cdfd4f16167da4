"""Identical units merged into integer counts, wherever that is exact (Knueven, Ostrowski and Watson 2018)."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.case import Case
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Schedule
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.unit import SteadyUnit
from gridfront.models.machines.formulation.statuses import status_counts, status_variables
from gridfront.models.machines.record import Machines
from gridfront.models.machines.timing import Timing, start_cost_after
from gridfront.models.parts.formulation import read_values
from gridfront.models.system.record import recourse_of


class MergedUnits:
    """`merged` is the case with the first unit of each group alone, and `counts` has the groups' sizes."""

    def __init__(self, case: Case, marks: Sequence[Hashable] | None = None) -> None:
        """Units with different `marks` stay apart. That is for rows which treat them differently."""
        thermal = self._thermal = case.device(ThermalUnits)
        units, self._switched = thermal.members, case.switched
        reached = (
            own.k for mechanism in case.mechanisms for own in mechanism.reached if own.device is thermal
        )
        apart = {*recourse_of(case).units_told_apart, *reached}
        may_merge = thermal.decides_commitment and not (thermal.has_own_buses or case.losses)
        groups: dict[object, list[int]] = {}
        for g, (unit, timing) in enumerate(zip(units, thermal.timings, strict=True)):
            is_exact = may_merge and not (g in apart or thermal.varies[g]) and _shares_evenly(unit, timing)
            kind = unit.model_copy(update={"name": ""}), marks and marks[g]
            groups.setdefault(kind if is_exact else g, []).append(g)
        self._groups = list(groups.values())
        self.counts = [len(members) for members in self._groups]
        # Only to keep them warm can it pay to stop one unit of a group while starting another.
        self._swaps = np.array(
            [len(own) > 1 and bool(units[own[0]].cold_start_costs) for own in self._groups]
        )
        self.merged = case.model_copy(update={"units": tuple(thermal.given[own[0]] for own in self._groups)})

    def relax_changes(self, model: pyo.Block) -> None:
        """Starts and stops follow from the counts, and branching is quicker on the counts alone."""
        swapping = set(compress(self.merged.balancing.names, self._swaps))
        for device in self.merged.switched.values():
            for change in status_variables(model, _machines(device))[1:]:
                for (name, _), entry in change.items():
                    entry.domain = entry.domain if name in swapping else pyo.NonNegativeReals

    def choices(self, model: pyo.Block) -> list[list[Any]]:
        """The variables on, start and stop of each device that has them."""
        return [status_variables(model, _machines(device)) for device in self.merged.switched.values()]

    @property
    def sizes_mw(self) -> Floats:
        """Of the members that have those variables."""
        return np.concatenate([_machines(device).max_mw for device in self.merged.switched.values()])

    def counts_of(self, schedule: Schedule) -> Floats:
        """Their values in a schedule of the whole case, as on, start and stop by periods by members."""
        each = []
        for status, device in self._switched.items():
            counts = status_counts(_machines(device), schedule.quantities[status])
            each.append(self.summed(counts) if device is self._thermal else counts)
        return np.concatenate(each, axis=2)

    def summed(self, by_unit: Floats) -> Floats:
        """Over each group, along the last axis."""
        sums = [by_unit[..., members].sum(axis=-1) for members in self._groups]
        return np.stack(sums, axis=-1) if sums else by_unit

    def apart(self, merged: Schedule, model: pyo.Block) -> Schedule:
        """The schedule of every single unit, from that of the merged case and the counts in its model."""
        thermal = self._thermal
        if not thermal.decides_commitment:
            return merged
        counts = np.array(
            [read_values(part, thermal.periods) for part in (model.on, model.start, model.stop)]
        )
        counts[1:] -= counts[1:].min(axis=0) * ~self._swaps
        counts = np.rint(counts)
        on = np.zeros((thermal.periods, len(thermal.members)), dtype=bool)
        for members, own in zip(self._groups, counts.astype(np.int64).transpose(2, 0, 1), strict=True):
            unit, timing = thermal.members[members[0]], thermal.timings[members[0]]
            on[:, members] = (
                own[0, :, None]
                if len(members) == 1
                else _assign(unit, timing, thermal.period_h, len(members), *own)
            )
        return self._dispatched(merged, on)

    def _dispatched(self, merged: Schedule, on: Mask) -> Schedule:
        thermal, unit_mw = self._thermal, np.zeros(on.shape)
        for members, total_mw in zip(self._groups, merged.unit_mw.T, strict=True):
            unit, timing = thermal.members[members[0]], thermal.timings[members[0]]
            unit_mw[:, members] = (
                total_mw[:, None] if len(members) == 1 else _share(unit, timing, on[:, members], total_mw)
            )
        scenarios = tuple(self._dispatched(own, on) for own in merged.scenarios)
        return replace(merged.changed({"unit_mw": unit_mw, "on": on}), scenarios=scenarios)


def _machines(device: Device[Any]) -> Machines[Any]:
    assert isinstance(device, Machines)
    return device


def _shares_evenly(unit: SteadyUnit, timing: Timing) -> bool:
    """Whether the group's total tells what its units can do, and what that costs."""
    is_convex, bends = unit.is_convex and unit.pmin_mw >= 0, unit.bends
    # A starting or stopping unit takes less than its share, which only segments can express.
    return (
        timing.is_fast
        and not (timing.start_floor_mw or timing.stop_floor_mw)
        and timing.last_mw == timing.stop_mw
        and is_convex
        and not any(own.quad_per_mw2h or own.exp_amp_per_h for own in unit.pollutants)
        and (min(timing.start_mw, timing.stop_mw) == timing.span_mw or not any(bends))
    )


def _assign(
    unit: SteadyUnit, timing: Timing, period_h: float, count: int, on: Ints, start: Ints, stop: Ints
) -> Mask:
    """Each start goes to the stopped unit that the cheapest matching gives it, and each stop to the unit
    that started last among those that may stop.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    status_h, running = unit.status_before_h, int(on[0] - start[0] + stop[0])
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


def _share(unit: SteadyUnit, timing: Timing, on: Mask, total_mw: Floats) -> Floats:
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
