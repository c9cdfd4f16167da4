"""Whether units may start and stop, and the reserve that they must hold."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

from gridfront.data.equipment import Unit
from gridfront.data.record import Conflict, Flag, KeyPath, NonNegative, Record, Series

_COMMITMENT_FIELDS = (
    "initial_status_h",
    "must_run",
    "min_up_h",
    "min_down_h",
    "start_limit_mw",
    "stop_limit_mw",
    "start_cost",
    "cold_start_costs",
    "stop_cost",
)
# In periods. It keeps 0.3 h from counting as more than three periods of 0.1 h.
_ROUND_OFF = 1e-7


class Commitment(Record):
    """By default commitment is decided if any unit has data for it."""

    enabled: Flag | None = None


class Reserve(Record):
    """Spinning reserve: `share` of the load plus `requirement_mw`, from the thermal units that are on.

    With `from_stores`, a store offers the discharging power that it does not use.
    """

    share: NonNegative = 0.0
    requirement_mw: Series = 0.0
    within_ramps: Flag = True
    from_stores: Flag = False


def has_commitment_data(given_fields: Collection[str]) -> bool:
    return any(field in given_fields for field in _COMMITMENT_FIELDS)


def status_before_h(unit: Unit) -> float | None:
    """How long the unit has been on, or if negative off. None leaves the state before the horizon open."""
    if unit.initial_status_h is not None or unit.initial_mw is None:
        return unit.initial_status_h
    return math.inf if unit.initial_mw else -math.inf


def start_cost_after(unit: Unit, off_h: float) -> float:
    return max(
        [unit.start_cost, *(cost for hours, cost in unit.cold_start_costs if off_h >= hours - _ROUND_OFF)]
    )


@dataclass(frozen=True)
class Timing:
    """A unit's dynamics in periods. Powers count from its minimum output, and ramps are for one period.

    It keeps its earlier state for the first `held` periods. `before_mw` is None where it is not known.
    """

    up: int
    down: int
    was_on: bool | None
    held: int
    before_mw: float | None
    span_mw: float
    rise_mw: float
    fall_mw: float
    start_mw: float
    stop_mw: float

    @property
    def is_fast(self) -> bool:
        """Whether no ramp can bind."""
        before_mw = self.before_mw or 0.0
        return self.rise_mw >= self.span_mw - min(before_mw, 0.0) and self.fall_mw >= max(
            self.span_mw, before_mw
        )


def timing(unit: Unit, period_h: float, periods: int) -> Timing:
    def whole(count: float) -> int:
        return math.ceil(min(max(count - _ROUND_OFF, 0), periods))

    span_mw, status_h = unit.pmax_mw - unit.pmin_mw, status_before_h(unit)
    rise_mw, fall_mw = (
        math.inf if r is None else r * period_h for r in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
    )
    start_mw, stop_mw = (
        span_mw if limit is None else min(limit - unit.pmin_mw, span_mw)
        for limit in (unit.start_limit_mw, unit.stop_limit_mw)
    )
    before_mw, held = None if unit.initial_mw is None else unit.initial_mw - unit.pmin_mw, 0
    if status_h is not None and status_h < 0:
        before_mw, held = 0.0, whole((unit.min_down_h + status_h) / period_h)
    elif status_h is not None:
        held = whole((unit.min_up_h - status_h) / period_h)
        last_mw = min(fall_mw, math.inf if unit.stop_limit_mw is None else unit.stop_limit_mw - unit.pmin_mw)
        if before_mw is not None and before_mw > last_mw + 1e-9:
            held = max(held, 1, whole((before_mw - last_mw) / fall_mw) if fall_mw else periods)
    up, down = (max(whole(hours / period_h), 1) for hours in (unit.min_up_h, unit.min_down_h))
    was_on = None if status_h is None else status_h > 0
    return Timing(
        up, down, was_on, held, before_mw, span_mw, rise_mw, fall_mw, min(start_mw, rise_mw), stop_mw
    )


def unramped(ramped: Timing, unit: Unit) -> Timing:
    """For a reserve that the ramps do not limit."""
    start_mw = (
        ramped.span_mw
        if unit.start_limit_mw is None
        else min(unit.start_limit_mw - unit.pmin_mw, ramped.span_mw)
    )
    return replace(ramped, rise_mw=math.inf, start_mw=start_mw)


def require_committable(unit: Unit, path: KeyPath) -> None:
    def refuse(field: str, problem: str, remedy: str) -> Conflict:
        return Conflict((*path, field), problem, remedy)

    if math.isinf(unit.pmax_mw - unit.pmin_mw):
        raise refuse("pmax_mw", "commitment needs finite limits", "Give pmin_mw and pmax_mw")
    for verb, limit_mw in ("start", unit.start_limit_mw), ("stop", unit.stop_limit_mw):
        if limit_mw is not None and limit_mw < unit.pmin_mw:
            problem = f"{limit_mw:g} is below pmin_mw = {unit.pmin_mw:g}, so the unit can never {verb}"
            raise refuse(f"{verb}_limit_mw", problem, "Raise it to the minimum output at least")
    steps = pairwise([(0.0, unit.start_cost), *unit.cold_start_costs])
    if any(later[0] <= earlier[0] or later[1] < earlier[1] for earlier, later in steps):
        remedy = "List [hours off, cost] by rising hours, with no cost below start_cost or an earlier one"
        raise refuse("cold_start_costs", "the hours or the costs fall", remedy)
    status_h = unit.initial_status_h
    if status_h == 0:
        raise refuse(
            "initial_status_h", "0 is neither on nor off", "Give the hours on, or minus the hours off"
        )
    if status_h is not None and status_h < 0 and unit.initial_mw:
        raise refuse(
            "initial_mw", "is not 0, but the unit is off", "Leave it out, or change initial_status_h"
        )
    if status_h is not None and unit.must_run and 0 < -status_h < unit.min_down_h:
        raise refuse("must_run", "the unit's minimum down time keeps it off", "Change one of the two")
