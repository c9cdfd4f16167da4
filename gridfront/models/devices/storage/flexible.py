"""Flexible loads and vehicles. Each is a store whose limits follow its windows of time."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from gridfront._arrays import Floats
from gridfront.data.record import (
    Changes,
    Conflict,
    Flag,
    KeyPath,
    NonNegative,
    Record,
    Series,
    SeriesOf,
    Share,
    in_period,
)
from gridfront.data.records.device import UP
from gridfront.data.records.member import Member
from gridfront.data.records.setting import Setting
from gridfront.data.records.windows import Instant, Window, windows_of
from gridfront.models.devices.storage.reach import eased, elapsed_h, reachable_soc
from gridfront.models.devices.storage.store import Store

# As a share of the energy. A window that is short by less is left to the solvers.
_CLEARLY = 1e-9


class _Stay(NamedTuple):
    """A window, the share of each period that lies within it, and the first and the last of those periods."""

    window: Window
    shares: Floats
    first: int
    last: int


def _stays(case: Setting, record: Record, keys: tuple[str, str], path: KeyPath) -> list[_Stay]:
    whole = [Window(0.0, case.periods * case.horizon.period_h)]
    stays = []
    for window in whole if getattr(record, keys[0]) is None else windows_of(case, record, keys, path):
        if len(periods := np.flatnonzero(shares := window.shares(case))):
            stays.append(_Stay(window, shares, int(periods[0]), int(periods[-1])))
    for earlier, later in pairwise(stays):
        if earlier.last == later.first:
            problem = f"one window closes and the next opens within {case.period_name(later.first + 1)}"
            raise Conflict(
                (*path, keys[1]), problem, "Give times at which periods begin, or use shorter periods"
            )
    return stays


def _series(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())


class FlexibleLoad(Member):
    """It takes `energy_mwh` within each window, at any power up to `max_mw`."""

    energy_mwh: NonNegative
    max_mw: SeriesOf[NonNegative]
    start: Instant | None = None
    end: Instant | None = None
    served_mwh: NonNegative | None = None
    cost_per_mwh: Series = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise Conflict("end" if self.end is None else "start", "is missing", "Give both start and end")
        if (self.served_mwh or 0.0) > self.energy_mwh:
            raise Conflict("served_mwh", "is above energy_mwh", "Give what its first window has had so far")
        return self

    def as_store(self, case: Setting, path: KeyPath) -> Store:
        """It fills within a window. What is due is drawn from it in the last period, and leaves it empty."""
        hours, most_mw = elapsed_h(case), case.per_period(self.max_mw)
        is_open, drawn_mw, soc_max = np.zeros(case.periods), np.zeros(case.periods), np.ones(case.periods)
        for n, (window, shares, first, last) in enumerate(_stays(case, self, ("start", "end"), path)):
            due_mwh, reach_mwh = self._due_mwh(window, case, is_first=n == 0), float(shares * most_mw @ hours)
            if due_mwh > reach_mwh + _CLEARLY * due_mwh:
                problem = (
                    f"the window that opens in {case.period_name(first + 1)} is too short "
                    f"for {due_mwh:.6g} MWh: at max_mw it takes {reach_mwh:.6g}"
                )
                raise Conflict((*path, "energy_mwh"), problem, "Widen the window, or raise max_mw")
            is_open += shares
            drawn_mw[last], soc_max[last] = due_mwh / hours[last], 0.0
        return Store.model_construct(
            name=self.name,
            carrier=self.carrier,
            bus=self.bus,
            capacity_mwh=self.energy_mwh,
            max_charge_mw=_series(is_open * most_mw),
            max_discharge_mw=0.0,
            inflow_mw=_series(0 - drawn_mw),
            soc_max=_series(soc_max),
            soc_initial=0.0,
            cyclic=False,
            charge_cost_per_mwh=self.cost_per_mwh,
        )

    def _due_mwh(self, window: Window, case: Setting, *, is_first: bool) -> float:
        """Of a window that the horizon cuts, it is a share by time."""
        by_the_end_mwh = self._share_mwh(window, case.periods * case.horizon.period_h)
        return max(by_the_end_mwh - self._served_before_mwh(window, is_first=is_first), 0.0)

    def _share_mwh(self, window: Window, until_h: float) -> float:
        share = (until_h - window.opens_h) / (window.closes_h - window.opens_h)
        return self.energy_mwh * min(max(share, 0.0), 1.0)

    def _served_before_mwh(self, window: Window, *, is_first: bool) -> float:
        return self.served_mwh if is_first and self.served_mwh is not None else self._share_mwh(window, 0.0)

    def served_after_mwh(self, case: Setting, taken_mwh: Floats) -> float | None:
        """What the window that is still open has had, after periods in which the load took so much."""
        now_h = len(taken_mwh) * case.horizon.period_h
        for n, (window, _, first, _) in enumerate(_stays(case, self, ("start", "end"), ())):
            if first < len(taken_mwh) and round(window.closes_h - now_h, 6) > 0:
                served_mwh = self._served_before_mwh(window, is_first=n == 0) + float(taken_mwh[first:].sum())
                return min(max(served_mwh, 0.0), self.energy_mwh)
        return None

    def fixed_window(self, case: Setting, path: KeyPath) -> Changes:
        """A window that is the horizon must stay what it is when the horizon is cut."""
        began_h = case.horizon.elapsed_h
        ends_h = {(*path, "start"): began_h, (*path, "end"): began_h + case.periods * case.horizon.period_h}
        return ends_h if self.start is None else {}


class Vehicle(Store):
    """It is plugged in from `arrives` until it `leaves`."""

    max_discharge_mw: SeriesOf[NonNegative] = 0.0
    cyclic: Flag = False
    arrives: Instant
    leaves: Instant
    soc_leaving: Share = 0.0
    trip_mwh: NonNegative = 0.0

    @model_validator(mode="after")
    def _has_a_state(self) -> Self:
        if self.soc_initial is None:
            raise Conflict(
                "soc_initial", "is missing", "Give its state at the start, or when it first arrives"
            )
        return self

    def as_store(self, case: Setting, path: KeyPath) -> Store:
        stays = _stays(case, self, ("arrives", "leaves"), path)
        plugged = sum((stay.shares for stay in stays), np.zeros(case.periods))
        flows = {field: plugged * getattr(self, field) for field in ("max_charge_mw", "max_discharge_mw")}
        flows["inflow_mw"] = case.per_period(self.inflow_mw)
        for away in (stay.last + 1 for stay in stays if self.trip_mwh and stay.last + 1 < case.periods):
            if plugged[away]:
                problem = f"it is back within {case.period_name(away + 1)}, so its trip has no period"
                raise Conflict((*path, "arrives"), problem, "Use shorter periods")
            flows["inflow_mw"][away] -= self.trip_mwh / elapsed_h(case)[away]
        store = eased(self.model_copy(update={field: _series(mw) for field, mw in flows.items()}), case)
        if not self.capacity_mwh:
            return store
        floor = case.per_period(store.soc_min)
        for stay in stays:
            floor[stay.last] = max(
                floor[stay.last], self.soc_leaving - self._still_to_come(stay.window, case)
            )
        self._require_reach(reachable_soc(store, case, UP), floor, [stay.last for stay in stays], case, path)
        return store.model_copy(update={"soc_min": _series(floor)})

    def leaves_after(self, case: Setting, periods: int) -> bool:
        """Whether it has just left then, so that its trip is not yet drawn."""
        now_h = periods * case.horizon.period_h
        stays = _stays(case, self, ("arrives", "leaves"), ())
        return any(stay.last == periods - 1 and round(stay.window.closes_h - now_h, 6) <= 0 for stay in stays)

    def _still_to_come(self, window: Window, case: Setting) -> float:
        """The most charge that it can gain after the horizon, as a share of its capacity."""
        later_h = max(window.closes_h - case.periods * case.horizon.period_h, 0.0)
        return (
            later_h
            * in_period(self.max_charge_mw, -1)
            * in_period(self.charge_efficiency, -1)
            / self.capacity_mwh
        )

    def _require_reach(
        self, reach: Floats, floor: Floats, lasts: list[int], case: Setting, path: KeyPath
    ) -> None:
        for t in np.flatnonzero(reach < floor - _CLEARLY).tolist():
            when, short = case.period_name(t + 1), f"{(floor[t] - reach[t]) * self.capacity_mwh:.6g} MWh"
            if t in lasts:
                problem = f"the stay that ends in {when} is too short: the charge falls short by {short}"
                raise Conflict((*path, "soc_leaving"), problem, "Lower it, or raise max_charge_mw or soc_max")
            problem = f"in {when} it falls {short} below soc_min, however it is charged"
            raise Conflict((*path, "trip_mwh"), problem, "Shorten the trip, or lengthen the stay before it")
