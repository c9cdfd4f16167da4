"""The periods of a case: how many, how long, when, and how much each counts."""

import math
from datetime import datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gridfront.data import limits
from gridfront.data.durations import SAME_TIME, Hours, PositiveHours, parse_hours
from gridfront.data.record import Conflict, Count, Flag, NonNegative, Positive, Record, SeriesOf
from gridfront.data.times import Moment, ZoneName, absolute, after, as_moment, as_zone, exists, on_clock


class Horizon(Record):
    """It runs from `start` up to `end`. A weight says how much a period counts, for one purpose."""

    periods: Annotated[Count, Field(le=limits.PERIODS)] | None = None
    period: PositiveHours | None = None
    period_h: PositiveHours = 1.0
    start: Moment | None = None
    end: Moment | None = None
    timezone: ZoneName | None = None
    elapsed_h: Hours = 0.0
    cost_weight: SeriesOf[NonNegative] = 1.0
    emission_weight: SeriesOf[NonNegative] = 1.0
    storage_weight: SeriesOf[Positive] = 1.0
    weights_repeat: Flag = True

    @property
    def is_weighted(self) -> bool:
        return not self.cost_weight == self.emission_weight == self.storage_weight == 1

    @property
    def stated_periods(self) -> int | None:
        return self.periods or (round(self._span_h / self.period_h) if self.start and self.end else None)

    def starts(self, periods: int) -> list[datetime]:
        """When each period begins. There are none without a start."""
        if self.start is None:
            return []
        if periods * self.period_h > limits.DATED_SPAN_H:
            raise Conflict(("horizon", "start"), "cannot go with so long a horizon", "Leave the dates out")
        first = self._moment(self.start)
        return [after(first, timedelta(seconds=round(3600 * self.period_h * t))) for t in range(periods)]

    def _moment(self, text: str) -> datetime:
        zone = as_zone(self.timezone) if self.timezone else as_moment(self.start).tzinfo
        moment = on_clock(as_moment(text), zone)
        return moment.astimezone(zone) if zone else moment

    @property
    def _span_h(self) -> float:
        assert self.start and self.end
        return (absolute(self._moment(self.end)) - absolute(self._moment(self.start))) / timedelta(hours=1)

    @model_validator(mode="before")
    @classmethod
    def _period_gives_the_hours(cls, given: Any) -> Any:
        period = given.get("period") if isinstance(given, dict) else None
        hours = parse_hours(period) if isinstance(period, str) else period
        return {"period_h": period} | given if isinstance(hours, int | float) and hours > 0 else given

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if self.period is not None and not math.isclose(self.period, self.period_h, rel_tol=SAME_TIME):
            problem = f"is {self.period:g} h, but period_h is {self.period_h:g}"
            raise Conflict("period", problem, "Give one of the two")
        return self

    @model_validator(mode="after")
    def _dates_agree(self) -> Self:
        if self.start is None:
            if self.end is not None:
                raise Conflict(
                    "start", "is missing, and no series has timestamps", "Add it, or leave end out"
                )
            return self
        for field, text in ("start", self.start), ("end", self.end or self.start):
            if not exists(self._moment(text)):
                raise Conflict(field, f"the clocks of {self.timezone} skip {text}", "Give another time")
        if self.end is not None:
            if (self._moment(self.end).tzinfo is None) != (self._moment(self.start).tzinfo is None):
                raise Conflict("end", "has an offset, but start has none", "Give both one, or set timezone")
            self._require_whole_periods(self._span_h / self.period_h)
        return self

    def _require_whole_periods(self, count: float) -> None:
        if count <= 0:
            raise Conflict(
                "end", f"is not after start = {self.start}", "Give the time at which the last period ends"
            )
        if abs(count - round(count)) > SAME_TIME * count or count > limits.PERIODS:
            problem = f"lies {count:,.8g} periods of {self.period_h:g} h after the start"
            raise Conflict("end", problem, f"Give a whole number of periods, at most {limits.PERIODS:,}")
        if self.periods not in (None, round(count)):
            problem = f"is {self.periods}, but start and end enclose {round(count)}"
            raise Conflict("periods", problem, "Leave it out")
