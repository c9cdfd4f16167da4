"""Whether machines may start and stop, and their dynamics in periods."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from gridfront._arrays import Floats
from gridfront.data.record import Flag, Record, lowest
from gridfront.models.machines.member import Machine

# In periods. It keeps 0.3 h from counting as more than three periods of 0.1 h.
_ROUND_OFF = 1e-7


class Commitment(Record):
    """By default commitment is decided where there are data for it.

    PGLib-UC holds a starting or stopping unit to both its limit and its ramp. With `limits_replace_ramps`
    a given limit alone counts, as in PyPSA.
    """

    enabled: Flag | None = None
    limits_replace_ramps: Flag = False


class Reach(NamedTuple):
    """A machine's widest limits and ramps of any period. Ramps are for one period.

    `idle_mw` has, for each period, where a start in it ramps from, and a stop after it ramps to.
    """

    min_mw: float
    max_mw: float
    rise_mw: float
    fall_mw: float
    idle_mw: Floats


def start_cost_after(unit: Machine, off_h: float) -> float:
    return max(
        [
            lowest(unit.start_cost),
            *(cost for hours, cost in unit.cold_start_costs if off_h >= hours - _ROUND_OFF),
        ]
    )


@dataclass(frozen=True)
class Timing:
    """A machine's dynamics in periods. Powers count from its minimum output, and ramps are for one period.

    It keeps its earlier state for the first `held` periods. `before_mw` is None unless it was on at a known
    output. In the first period of a run its output lies from `start_floor_mw` to `start_mw`, and in the last
    from `stop_floor_mw` to `last_mw`. There output plus reserve may reach `stop_mw`. Floors are above zero
    only where they are given, or where the unit can consume.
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
    last_mw: float
    start_floor_mw: float
    stop_floor_mw: float
    # What the start limit alone allows.
    start_room_mw: float

    @property
    def unramped(self) -> "Timing":
        """For a reserve that the ramps do not limit."""
        return replace(self, rise_mw=math.inf, start_mw=self.start_room_mw)

    @property
    def is_fast(self) -> bool:
        """Whether no ramp can bind."""
        before_mw = self.before_mw or 0.0
        return self.rise_mw >= self.span_mw - min(before_mw, 0.0) and self.fall_mw >= max(
            self.span_mw, before_mw
        )


def timing(
    unit: Machine, reach: Reach, period_h: float, periods: int, commitment: Commitment, *, decided: bool
) -> Timing:
    """The widest of any period. The status before the horizon counts only if commitment is `decided`."""

    def whole(count: float) -> int:
        return math.ceil(min(max(count - _ROUND_OFF, 0), periods))

    def periods_to_move(mw: float, ramp_mw: float) -> int:
        return 0 if mw <= 1e-9 else max(1, whole(mw / ramp_mw) if ramp_mw else periods)

    span_mw, status_h = reach.max_mw - reach.min_mw, unit.status_before_h if decided else None
    rise_mw, fall_mw = reach.rise_mw, reach.fall_mw
    first_low, first_high = _beside_idle_mw(reach, unit.start_limit_mw, fall_mw, rise_mw, commitment)
    last_low, last_high = _beside_idle_mw(reach, unit.stop_limit_mw, rise_mw, fall_mw, commitment)
    first_low = max(first_low, (unit.start_min_mw or -math.inf) - reach.min_mw)
    last_low = max(last_low, (unit.stop_min_mw or -math.inf) - reach.min_mw)
    before_mw, held = None if unit.initial_mw is None else unit.initial_mw - reach.min_mw, 0
    if status_h is not None and status_h < 0:
        before_mw, held = None, whole((unit.min_down_h + status_h) / period_h)
    elif status_h is not None:
        held = whole((unit.min_up_h - status_h) / period_h)
        if before_mw is not None:
            held = max(
                held,
                periods_to_move(before_mw - last_high, fall_mw),
                periods_to_move(last_low - before_mw, rise_mw),
            )
    up, down = (max(whole(hours / period_h), 1) for hours in (unit.min_up_h, unit.min_down_h))
    return Timing(
        up,
        down,
        None if status_h is None else status_h > 0,
        held,
        before_mw,
        span_mw,
        rise_mw,
        fall_mw,
        start_mw=min(first_high, span_mw),
        stop_mw=_room_mw(reach, unit.stop_limit_mw),
        last_mw=min(last_high, span_mw),
        start_floor_mw=max(first_low, 0.0),
        stop_floor_mw=max(last_low, 0.0),
        start_room_mw=_room_mw(reach, unit.start_limit_mw),
    )


def _beside_idle_mw(
    reach: Reach,
    limit_mw: float | None,
    below_mw: float,
    above_mw: float,
    commitment: Commitment,
) -> tuple[float, float]:
    """The outputs above the minimum that the unit may have next to a period in which it is off."""
    low_mw, high_mw = float(reach.idle_mw.min()) - below_mw, float(reach.idle_mw.max()) + above_mw
    if limit_mw is not None and commitment.limits_replace_ramps:
        low_mw, high_mw = -abs(limit_mw), abs(limit_mw)
    elif limit_mw is not None:
        low_mw, high_mw = max(low_mw, -abs(limit_mw)), min(high_mw, abs(limit_mw))
    return low_mw - reach.min_mw, high_mw - reach.min_mw


def _room_mw(reach: Reach, limit_mw: float | None) -> float:
    return (reach.max_mw if limit_mw is None else min(abs(limit_mw), reach.max_mw)) - reach.min_mw


def overridden_limits(unit: Machine, reach: Reach) -> list[str]:
    """The start and stop limits that allow more than the ramps do."""
    rise_mw, fall_mw = reach.rise_mw, reach.fall_mw
    both, alone = Commitment(), Commitment(limits_replace_ramps=True)

    def reach_mw(limit_mw: float | None, ramps_mw: tuple[float, float], commitment: Commitment) -> float:
        low_mw, high_mw = _beside_idle_mw(reach, limit_mw, *ramps_mw, commitment)
        return min(high_mw, reach.max_mw - reach.min_mw) - max(low_mw, 0.0)

    given = {
        "start_limit_mw": (unit.start_limit_mw, (fall_mw, rise_mw)),
        "stop_limit_mw": (unit.stop_limit_mw, (rise_mw, fall_mw)),
    }
    return [field for field, own in given.items() if reach_mw(*own, both) < reach_mw(*own, alone) - 1e-9]
