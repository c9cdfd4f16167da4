"""The statuses of whole populations. Arrays are periods by members by individuals."""

from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.device import DOWN, UP, RoomKind
from gridfront.data.records.setting import Objective
from gridfront.models.machines.kernel.statuses import (
    Limits,
    TransitionCosts,
    commitment_arrays,
    decode_statuses,
    earlier_statuses,
    output_ceilings_mw,
    output_floors_mw,
)
from gridfront.models.machines.record import Machines
from gridfront.models.parts.kernel import Running, earlier_mw, summed


class Switching:
    """`rules` is None unless commitment is decided."""

    def __init__(self, machines: Machines[Any], priority: Ints | None = None) -> None:
        self._machines = machines
        self.limits = Limits(machines.min_mw, machines.max_mw, machines.rise_mw, machines.fall_mw)
        order = np.arange(len(machines.members)) if priority is None else priority
        self.rules = commitment_arrays(machines, order) if machines.status else None
        self._edges_mw = {way: machines.edge_mw(way)[..., None] for way in (UP, DOWN)}
        self._change_edges_mw = {
            way: [machines.change_edge_mw(verb, way)[:, None] for verb in ("start", "stop")]
            for way in (UP, DOWN)
        }
        self._has_ramps = {way: bool(np.isfinite(machines.ramps.step_mw(way)).any()) for way in (UP, DOWN)}

    def commit(self, wished_on: Mask, needed_mw: Floats, *, sheds: bool) -> Running:
        assert self.rules is not None
        on = np.ascontiguousarray(wished_on)
        decode_statuses(on, np.ascontiguousarray(needed_mw), self.limits, self.rules, sheds)
        return self.running(on)

    def running(self, on: Mask) -> Running:
        assert self.rules is not None
        given = on, self.limits, self.rules
        return Running(on, output_floors_mw(*given), output_ceilings_mw(*given))

    def was_on(self, on: Mask) -> Mask:
        return on if self.rules is None else earlier_statuses(on, self.rules)

    def starts(self, on: Mask) -> Mask:
        return on & ~self.was_on(on)

    def transitions(self, objective: Objective, on: Mask) -> Floats | float:
        """What the starts and the stops add to the cost or to the emission."""
        if self.rules is None:
            return 0.0
        if objective == "cost":
            return self._costs.totals(on)
        return (
            summed(self.start_emissions, self.starts(on).astype(float)) if self.start_emissions.any() else 0.0
        )

    @cached_property
    def start_emissions(self) -> Floats:
        """Periods by members."""
        return self._machines.case.repeats("emission")[:, None] * self._machines.series("start_emission")

    @cached_property
    def _costs(self) -> TransitionCosts:
        assert self.rules is not None
        return TransitionCosts(self._machines, self.rules)

    def pollutant(self, name: str, mw: Floats, on: Mask) -> Floats:
        hours, repeats = self._machines.hours(name), self._machines.case.repeats(name)
        amounts = np.zeros(mw.shape)
        for const, lin, quad, amp, rate, per_start in np.array(self._machines.pollutant_curves(name))[
            ..., None
        ]:
            amounts += hours[..., None] * on * (const + (lin + quad * mw) * mw + amp * np.exp(rate * mw))
            amounts += repeats[:, None, None] * per_start * self.starts(on)
        return amounts

    def room_mw(self, mw: Floats, on: Mask, way: int, kind: RoomKind) -> Floats:
        """It is negative where a limit is broken."""
        edge_mw, (start_mw, stop_mw) = self._edges_mw[way], self._change_edges_mw[way]
        if self.rules is not None and np.isfinite([start_mw, stop_mw]).any():
            edge_mw = np.minimum(edge_mw, np.where(self.was_on(on), np.inf, start_mw))
            np.minimum(edge_mw[:-1], stop_mw, out=edge_mw[:-1], where=~on[1:])
        room_mw = np.where(on, edge_mw, 0.0) - (mw if way == UP else -mw)
        if kind != "ramp" or not self._has_ramps[way]:
            return room_mw
        return np.fmin(room_mw, self._machines.ramps.step_mw(way)[..., None] - way * self._change_mw(mw, on))

    def excesses(self, mw: Floats, on: Mask) -> Floats:
        """Of the limits and the ramps."""
        return -np.minimum(self.room_mw(mw, on, UP, "ramp"), self.room_mw(mw, on, DOWN, "ramp"))

    def _change_mw(self, mw: Floats, on: Mask) -> Floats:
        """NaN where no ramp counts."""
        machines = self._machines
        before_mw = earlier_mw(mw, machines.ramps)
        if self.rules is None:
            return mw - before_mw
        was_on, idle_mw = self.was_on(on), machines.idle_mw[..., None]
        stopped_mw = np.where(was_on, np.concatenate([idle_mw[:1], idle_mw[:-1]]), idle_mw)
        change_mw = np.where(on, mw, stopped_mw) - np.where(was_on, before_mw, idle_mw)
        if machines.commitment.limits_replace_ramps:
            change_mw[on & ~was_on & machines.waives_ramps("start_limit_mw")[:, None]] = np.nan
            change_mw[was_on & ~on & machines.waives_ramps("stop_limit_mw")[:, None]] = np.nan
        return change_mw
