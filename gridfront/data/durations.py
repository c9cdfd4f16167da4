"""Lengths of time as people type them: "5min", "1/12", "0:05" or a rounded decimal such as 0.0833."""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from gridfront.data.record import Conflict, NonNegative, Number, Positive

# The context in which a stored result's case is read: its schedules were made for the figures as they stand.
AS_STORED = "as stored"
# Hours that differ by less than this share are the same.
SAME_TIME = 1e-6

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("", "h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_AMOUNT = re.compile(r"(\d{1,12}\.?\d*|\.\d+)(?:\s*/\s*([1-9]\d{0,11}))?\s*([a-z]*)", re.ASCII)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def parse_hours(text: str) -> float | None:
    """None if the text is no length of time."""
    text = text.strip().casefold()
    sign, text = (-1, text[1:].lstrip()) if text.startswith("-") else (1, text)
    if clock := _CLOCK.fullmatch(text):
        return sign * (3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)) / 3600
    if (amount := _AMOUNT.fullmatch(text)) and amount[3] in _SECONDS:
        return sign * float(amount[1]) * _SECONDS[amount[3]] / (3600 * int(amount[2] or 1))
    return None


def last_digit(number: float) -> float:
    """The value of a 1 in the last decimal place that the number needs."""
    return 10.0 ** min(int(Decimal(repr(number)).normalize().as_tuple().exponent), 0)


def whole_time_h(hours: float, error_h: float) -> float:
    """The whole minutes, or else seconds, that lie within the error, if it is too small to fit two."""
    for per_hour in (60, 3600):
        whole_h = round(hours * per_hour) / per_hour
        if whole_h and abs(hours - whole_h) < error_h <= 0.1 / per_hour:
            return whole_h
    return hours


def _hours(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str):
        if (hours := parse_hours(value)) is None:
            remedy = 'Write a number of hours, or text such as "5min", "1/12" or "1:30"'
            raise Conflict((), f"{value!r:.60} is not a length of time", remedy)
        value = hours
    is_rounded = isinstance(value, float) and abs(value) < 1e9 and info.context != AS_STORED
    return whole_time_h(value, max(last_digit(value), 1e-12)) if is_rounded else value


SignedHours = Annotated[Number, BeforeValidator(_hours)]
Hours = Annotated[NonNegative, BeforeValidator(_hours)]
PositiveHours = Annotated[Positive, BeforeValidator(_hours)]
