"""Minimum times, limits on starting and stopping units, and what starts and stops cost."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.records.schedule import Schedule
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.timing import status_before_h
from gridfront.models.parts.findings import Excess


class Changes:
    """Periods by units: who starts, who stops, and for how long the state before had lasted."""

    def __init__(self, thermal: ThermalUnits, on: Mask) -> None:
        status_h = np.array([status_before_h(unit) for unit in thermal.members], dtype=float)
        self.was_on: Mask = np.vstack([np.where(np.isnan(status_h), on[0], status_h > 0), on[:-1]])
        self.starts, self.stops = on & ~self.was_on, ~on & self.was_on
        self.lasted_h = np.empty(on.shape)
        self.lasted_h[0] = np.where(np.isnan(status_h), np.inf, np.abs(status_h))
        for t in range(1, len(on)):
            self.lasted_h[t] = thermal.period_h + np.where(
                on[t - 1] == self.was_on[t - 1], self.lasted_h[t - 1], 0
            )


def commitment_excesses(thermal: ThermalUnits, schedule: Schedule) -> Iterator[Excess]:
    if schedule.on is None:
        return
    units, changes, mw = thermal.members, Changes(thermal, schedule.on), schedule.unit_mw
    names = [unit.name for unit in units]
    must_run = thermal.available & [unit.must_run for unit in units]
    yield Excess("must_run", names, np.where(must_run & ~schedule.on, thermal.period_h, 0), "h")
    yield Excess("outage", names, np.where(schedule.on & ~thermal.available, thermal.period_h, 0), "h")
    yield Excess(
        "min_up", names, np.where(changes.stops, [u.min_up_h for u in units] - changes.lasted_h, 0), "h"
    )
    yield Excess(
        "min_down", names, np.where(changes.starts, [u.min_down_h for u in units] - changes.lasted_h, 0), "h"
    )
    first_mw, last_mw = np.abs(mw), np.abs(np.vstack([[u.initial_mw or 0.0 for u in units], mw[:-1]]))
    start_mw, stop_mw = np.abs(
        [unlimited([u.start_limit_mw for u in units]), unlimited([u.stop_limit_mw for u in units])]
    )
    yield Excess("start_limit", names, np.where(changes.starts, first_mw - start_mw, 0))
    yield Excess("stop_limit", names, np.where(changes.stops, last_mw - stop_mw, 0))
    before_mw = np.vstack([np.array([unit.initial_mw for unit in units], dtype=float), mw[:-1]])
    for verb, changed, at_mw in ("start", changes.starts, mw), ("stop", changes.stops, before_mw):
        least_mw = np.array([getattr(unit, f"{verb}_min_mw") or np.nan for unit in units])
        yield Excess(f"{verb}_min", names, np.nan_to_num(least_mw - at_mw) * changed)


def total_transition_cost(thermal: ThermalUnits, schedule: Schedule) -> float:
    if schedule.on is None:
        return 0.0
    changes, start_costs = Changes(thermal, schedule.on), thermal.series("start_cost").copy()
    for g, unit in enumerate(thermal.members):
        for hours, cost in unit.cold_start_costs:
            start_costs[changes.lasted_h[:, g] + 1e-7 >= hours, g] = cost
    costs = start_costs * changes.starts + thermal.series("stop_cost") * changes.stops
    return float(thermal.case.repeats @ costs.sum(axis=1))


def unlimited(limits: list[float | None]) -> Floats:
    return np.array([np.inf if limit is None else limit for limit in limits])
