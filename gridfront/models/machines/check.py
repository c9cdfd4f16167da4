"""Machines in the checker: minimum times, ramps, limits on starts and stops, and what those cost."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gridfront._arrays import Floats, Mask, floats
from gridfront.data.record import Changes, KeyPath
from gridfront.data.records.device import UP, RoomKind
from gridfront.data.records.setting import Objective
from gridfront.models.machines.record import Machines
from gridfront.models.parts.check import Check, added_up
from gridfront.models.parts.findings import Excess, Readings, by_name

_Machines = TypeVar("_Machines", bound=Machines[Any])

# It keeps a total finite for a schedule far beyond its limits. No valid case reaches it.
LARGEST_EXPONENT = 600
# Longer than any minimum time.
_LONG_H = 1e6


class _Changes:
    """Periods by members: who starts, who stops, and for how long the state before had lasted."""

    def __init__(self, machines: Machines[Any], on: Mask) -> None:
        status_h = floats(own.status_before_h for own in machines.timed)
        self.was_on: Mask = np.vstack([np.where(np.isnan(status_h), on[0], status_h > 0), on[:-1]])
        self.starts, self.stops = on & ~self.was_on, ~on & self.was_on
        self.lasted_h = np.empty(on.shape)
        self.lasted_h[0] = np.where(np.isnan(status_h), np.inf, np.abs(status_h))
        for t in range(1, len(on)):
            is_unchanged = on[t - 1] == self.was_on[t - 1]
            self.lasted_h[t] = machines.period_h + np.where(is_unchanged, self.lasted_h[t - 1], 0)


class MachineCheck(Check[_Machines]):
    @abstractmethod
    def output_excesses(self) -> Iterator[Excess]:
        """Of all but the ramps and the statuses."""

    @abstractmethod
    def rates_per_h(self, objective: Objective) -> Floats:
        """The cost or the emission of each member, were it on."""

    @property
    def on(self) -> Mask:
        status = self.device.status
        return self.schedule.quantities[status] if status else self.device.available

    @cached_property
    def _changes(self) -> _Changes:
        return _Changes(self.device, self.on)

    @property
    def starts(self) -> Mask:
        return self._changes.starts if self.device.status else super().starts

    def _each(self, field: str, missing: float = np.nan) -> Floats:
        return floats((getattr(own, field) for own in self.device.timed), missing)

    def excesses(self) -> Iterator[Excess]:
        yield from self.output_excesses()
        for way, name in (1, "up"), (-1, "down"):
            left_mw = self._allowed_mw(way) - way * np.nan_to_num(self._rise_mw)
            yield Excess(f"ramp_{name}", self.device.names, -left_mw)
        if self.device.status:
            yield from self._status_excesses()

    def _status_excesses(self) -> Iterator[Excess]:
        machines, names, on, changes = self.device, self.device.names, self.on, self._changes
        must_run = machines.available & (self._each("must_run") > 0)
        yield Excess("must_run", names, np.where(must_run & ~on, machines.period_h, 0), "h")
        yield Excess("outage", names, np.where(on & ~machines.available, machines.period_h, 0), "h")
        for name, changed in ("min_up", changes.stops), ("min_down", changes.starts):
            yield Excess(name, names, np.where(changed, self._each(f"{name}_h") - changes.lasted_h, 0), "h")
        before_mw = np.vstack([self._each("initial_mw"), self.level_mw[:-1]])
        for verb, changed, mw in ("start", changes.starts, self.level_mw), ("stop", changes.stops, before_mw):
            beyond_mw = np.nan_to_num(np.abs(mw)) - np.abs(self._each(f"{verb}_limit_mw", np.inf))
            yield Excess(f"{verb}_limit", names, np.where(changed, beyond_mw, 0))
            least_mw = self._each(f"{verb}_min_mw", 0.0)
            yield Excess(f"{verb}_min", names, np.nan_to_num(least_mw - mw) * changed * (least_mw > 0))

    def _allowed_mw(self, way: int) -> Floats:
        return self.device.period_h * self.device.speed_mw_per_h(way)

    @cached_property
    def _rise_mw(self) -> Floats:
        """NaN where no ramp counts. A start or a stop counts from the level nearest to zero."""
        machines, mw = self.device, self.level_mw
        before_mw = np.vstack([self._each("initial_mw"), mw[:-1]])
        if not machines.status:
            is_out = ~machines.available
            is_out[1:] |= ~machines.available[:-1]
            return np.where(is_out, np.nan, mw - before_mw)
        changes, idle_mw = self._changes, machines.idle_mw
        stopped_mw = np.where(changes.stops, np.vstack([idle_mw[:1], idle_mw[:-1]]), idle_mw)
        rise_mw = np.where(self.on, mw, stopped_mw) - np.where(changes.was_on, before_mw, idle_mw)
        if machines.commitment.limits_replace_ramps:
            rise_mw[changes.starts & ~np.isnan(self._each("start_limit_mw"))] = np.nan
            rise_mw[changes.stops & ~np.isnan(self._each("stop_limit_mw"))] = np.nan
        return rise_mw

    def room_mw(self, way: int, kind: RoomKind) -> Floats:
        low_mw, high_mw = self.device.least_mw, self.device.most_mw
        if self.device.status:
            is_last = np.vstack([self._changes.stops[1:], np.zeros_like(self.on[:1])])
            for verb, is_there in ("start", self.starts), ("stop", is_last):
                limit_mw, least_mw = (
                    np.abs(self._each(f"{verb}_limit_mw", np.inf)),
                    self._each(f"{verb}_min_mw", 0.0),
                )
                floor_mw = np.where(least_mw > 0, least_mw, -limit_mw)
                low_mw = np.where(is_there, np.maximum(low_mw, floor_mw), low_mw)
                high_mw = np.where(is_there, np.minimum(high_mw, limit_mw), high_mw)
        room_mw = high_mw - self.level_mw if way == UP else self.level_mw - low_mw
        if kind == "ramp":
            room_mw = np.fmin(room_mw, self._allowed_mw(way) - way * self._rise_mw)
        return np.where(self.on, room_mw, 0.0)

    def amounts(self, objective: Objective) -> Floats:
        return added_up(self.itemised(objective))

    def itemised(self, objective: Objective) -> dict[str, Floats]:
        if objective not in ("cost", "emission"):
            return self._pollutant_amounts(objective)
        amounts = {"running": self.device.hours(objective) * self.rates_per_h(objective) * self.on}
        if self.device.status:
            repeats = self.case.repeats(objective)[:, None]
            per_start = self._start_costs() if objective == "cost" else self._each("start_emission")
            amounts["starts"] = repeats * per_start * self.starts
            if objective == "cost":
                amounts["stops"] = repeats * self.device.series("stop_cost") * self._changes.stops
        return amounts

    def _start_costs(self) -> Floats:
        start_costs = self.device.series("start_cost").copy()
        for k, machine in enumerate(self.device.members):
            for hours, cost in machine.cold_start_costs:
                start_costs[self._changes.lasted_h[:, k] + 1e-7 >= hours, k] = cost
        return start_costs

    def _pollutant_amounts(self, name: str) -> dict[str, Floats]:
        rates, per_start = np.zeros((2, *self.on.shape))
        for k, (machine, mw) in enumerate(zip(self.device.members, self.level_mw.T, strict=True)):
            for own in (own for own in machine.pollutants if own.name == name):
                rates[:, k] += np.polyval([own.quad_per_mw2h, own.lin_per_mwh, own.const_per_h], mw)
                exponent = np.minimum(own.exp_rate_per_mw * mw, LARGEST_EXPONENT)
                rates[:, k] += own.exp_amp_per_h * np.exp(exponent)
                per_start[:, k] += own.per_start
        return {
            "running": self.device.hours("emission") * rates * self.on,
            "starts": self.case.repeats("emission")[:, None] * per_start * self.starts,
        }

    def readings(self) -> Readings:
        changes = (
            {"on": self.on, "start": self.starts, "stop": self._changes.stops} if self.device.status else {}
        )
        statuses = {name: by_name(self.device.names, 1 * is_so) for name, is_so in changes.items()}
        return super().readings() | statuses

    def state(self, k: int, periods: int) -> Changes:
        """Without statuses, no ramp counts from an outage."""
        machines, machine, t = self.device, self.device.members[k], periods - 1
        is_on = bool(self.on[t, k])
        limits_mw = machines.level.least[t, k], machines.level.most[t, k]
        keys: dict[KeyPath, float | None] = {
            ("initial_mw",): float(np.clip(self.level_mw[t, k], *limits_mw)) if is_on else None
        }
        if machines.status and (machines.is_free[k] or machine.must_run):
            is_unchanged = is_on == self._changes.was_on[t, k]
            lasted_h = min(machines.period_h + (self._changes.lasted_h[t, k] if is_unchanged else 0), _LONG_H)
            keys["initial_status_h",] = float(lasted_h if is_on else -lasted_h)
        elif machine.must_run:
            keys["initial_status_h",] = _LONG_H
        return keys

    def measures(self) -> dict[tuple[str, str], float]:
        unit = self.case.labels.emission
        return {(name, unit): self.total(name) for name in self.device.pollutants}
