"""The base of every input record, and the field types they share."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
)

# Far above any real quantity, and low enough that squares and sums stay finite.
LARGEST = 1e12
# Figures that differ by less than this share of their range differ only by round-off.
_ROUND_OFF = 1e-9

KeyPath = tuple[str | int, ...]
# New values of keys. None takes a key away.
Changes = Mapping[KeyPath, Any]


class Record(BaseModel):
    # For `once_for_each`. Copies and pickles of a record leave a slot behind.
    __slots__ = ("derived",)

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    # Inherited keys that tables and the manual show after the record's own.
    listed_last: ClassVar[tuple[str, ...]] = ()

    def states(self, quantity: str) -> bool:
        """Whether the input gave any coefficient of `cost` or of `emission`, even a zero."""
        return any(field.startswith(f"{quantity}_") for field in self.model_fields_set)


class Conflict(ValueError):
    """Raised by a validator: the field at `path`, within the record, contradicts another."""

    def __init__(self, path: str | KeyPath, problem: str, remedy: str) -> None:
        super().__init__(f"{problem}. {remedy}")
        self.path: KeyPath = (path,) if isinstance(path, str) else path
        self.problem = problem
        self.remedy = remedy


def require_order(record: Record, low: str, high: str) -> None:
    """Either may be a series. Series of two lengths are left to the rule on the horizon."""
    least, most = getattr(record, low), getattr(record, high)
    remedy, lengths = f"Lower {low} or raise {high}", {len(s) for s in (least, most) if isinstance(s, tuple)}
    if not lengths and least > most:
        raise Conflict(low, f"{_exactly(least)} is above {high} = {_exactly(most)}", remedy)
    for t in np.flatnonzero(np.greater(least, most)).tolist() if len(lengths) == 1 else ():
        above, below = _exactly(in_period(least, t)), _exactly(in_period(most, t))
        problem = f"{above} is above {high} = {below} in period {t + 1}"
        raise Conflict((low, t) if isinstance(least, tuple) else low, problem, remedy)


def _exactly(number: float) -> str:
    """Two figures that differ only in their last digits must not look the same in a message."""
    return repr(number).removesuffix(".0")


def is_within(value: float, least: float, most: float) -> bool:
    """But for round-off."""
    margin = _ROUND_OFF * max(abs(end) for end in (value, least, most) if math.isfinite(end))
    return least - margin <= value <= most + margin


def snapped_into(least: float, most: float) -> BeforeValidator:
    """Takes a figure that passes an end of this range by round-off for that end."""

    def snap(value: Any) -> Any:
        is_near = isinstance(value, float) and math.isfinite(value) and is_within(value, least, most)
        return min(max(value, least), most) if is_near else value

    return BeforeValidator(snap)


def in_period(series: float | tuple[float, ...], t: int) -> float:
    """Periods count from 0."""
    return series[t] if isinstance(series, tuple) else series


def lowest(series: float | tuple[float, ...]) -> float:
    return min(series) if isinstance(series, tuple) else series


def highest(series: float | tuple[float, ...]) -> float:
    return max(series) if isinstance(series, tuple) else series


def _limit(unlimited: float) -> BeforeValidator:
    def read(value: Any) -> Any:
        if value in (unlimited, str(unlimited)):
            return unlimited
        if isinstance(value, int | float) and not abs(value) <= LARGEST:
            raise Conflict(
                (), f"{value} is not a usable limit", f"Give a number, or {unlimited} for no limit"
            )
        return value

    return BeforeValidator(read)


def _plain_text(name: str) -> str:
    if not name.isascii():
        name = "".join(" " if unicodedata.category(mark) == "Zs" else mark for mark in name)
        name = unicodedata.normalize("NFC", name)
    # Persian words and emoji hold joiners.
    if not name or name != name.strip() or not name.replace("\u200c", "").replace("\u200d", "").isprintable():
        raise Conflict((), f"{name!r} is not a usable name", "Use printable text with no space at either end")
    return name


def _switch(value: Any) -> Any:
    if value not in (0, 1):
        raise Conflict(
            (), f"{value!r:.40} is neither 0 nor 1", "For a lower limit, give that limit as a series"
        )
    return float(value)


def series_form(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


Name = Annotated[str, AfterValidator(_plain_text)]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1)]
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Switch = Annotated[float, BeforeValidator(_switch)]
Efficiency = Annotated[float, Field(strict=True, gt=0, le=1)]

# JSON has no infinity, so an open limit is stored as text.
_Limit = Annotated[
    float,
    Field(strict=True, allow_inf_nan=True),
    PlainSerializer(lambda limit: limit if math.isfinite(limit) else str(limit), when_used="json"),
]
LowerLimit = Annotated[_Limit, _limit(-math.inf)]
UpperLimit = Annotated[_Limit, _limit(math.inf)]

IS_SERIES = object()
_Value = TypeVar("_Value")
# One value for every period, or one for each.
SeriesOf = Annotated[
    Annotated[_Value, Tag("<number>")] | Annotated[tuple[_Value, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(series_form),
    IS_SERIES,
]
Series = SeriesOf[Number]
# A list, which needs no brackets if it has a single entry.
Several = Annotated[
    tuple[_Value, ...],
    BeforeValidator(lambda given: (given,) if isinstance(given, str | int | float) else given),
]
