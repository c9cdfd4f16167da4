"""The time of day, from hours or periods that are counted beside a date."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from gridfront.data.dates.columns import HOURS, MINUTES, PERIODS, Columns
from gridfront.data.tables.numerals import is_numeral

_PERIODS_A_DAY = 24, 48, 96, 144, 288
_PARTS_OF_AN_HOUR = 2, 4, 6, 12


class HoursOfDay(NamedTuple):
    """Since midnight. If no column gives them, and only their number shows their length, that `is_open`."""

    column: int | None
    hours: list[float]
    is_open: bool = False


def hours_of_day(columns: Columns, days: Sequence[datetime]) -> HoursOfDay | None:
    of_hours = columns.numbers_under(HOURS)
    counters = [own for own in columns.mostly(is_numeral) if _counts_within(columns, own, days)]
    for column in sorted(
        {*of_hours, *counters}, key=lambda own: (own not in counters, own not in of_hours, own)
    ):
        figures = columns.take_figures(column)
        if column in of_hours:
            hours = with_parts(columns, _clock_hours(days, with_repeated_hours(figures)))
            return HoursOfDay(column, hours)
        counted = _counted_hours(days, with_repeated_hours(figures) if max(figures) == 25 else figures)
        return None if counted is None else HoursOfDay(column, counted)
    return _by_their_order(days)


def _counts_within(columns: Columns, column: int, days: Sequence[datetime]) -> bool:
    """Whether it tells most rows of a day apart, and mostly moves by one from near zero."""
    figures = columns.figures(column)
    rows = [(day, own) for day, own in zip(days, figures, strict=True) if own is not None]
    if 2 * len(set(rows)) <= len(days) or column in columns.used:
        return False
    steps = [later[1] - earlier[1] for earlier, later in pairwise(sorted(rows)) if earlier[0] == later[0]]
    begins_low = min(own for _, own in rows) in (0, 1) or columns.is_headed(column, f"{PERIODS}|{HOURS}")
    return begins_low and 2 * steps.count(1) > len(steps)


def with_parts(columns: Columns, hours: list[float]) -> list[float]:
    """Adds a column of minutes, or one that numbers the parts of each hour."""
    if 2 * sum(earlier == later for earlier, later in pairwise(hours)) < len(hours) - 1:
        return hours
    for column in columns.numbers_under(f"{MINUTES}|min"):
        return [hour + own % 1440 / 60 for hour, own in zip(hours, columns.take_figures(column), strict=True)]
    for column in columns.numbers_under(PERIODS):
        numbers = set(columns.figures(column))
        if any(numbers == {*range(1, count + 1)} for count in _PARTS_OF_AN_HOUR):
            parts = zip(hours, columns.take_figures(column), strict=True)
            return [hour + (number - 1) / len(numbers) for hour, number in parts]
    return hours


def with_repeated_hours(hours: list[float]) -> list[float]:
    """Some markets number the hour that the clocks repeat 25, and list it where it happens: 1, 2, 25, 3."""
    mended = list(hours)
    for row, (before, own, after) in enumerate(zip(hours, hours[1:], hours[2:], strict=False), start=1):
        if own == 25 and after == before + 1 and before <= 3:
            mended[row] = before
    return mended


def _clock_hours(days: Sequence[datetime], hours: list[float]) -> list[float]:
    """Hours that run up to 24, or that begin each day at 1, mark the ends of the periods."""
    least = min(hours)
    step = least if len(set(days)) > 1 else min(least, 1)
    return [hour - step for hour in hours] if least > 0 and (max(hours) >= 24 or least == 1) else hours


def _counted_hours(days: Sequence[datetime], counts: list[float]) -> list[float] | None:
    """The whole days tell how long a period is. One of 23 or 25 hours has a few periods less or more."""
    first, last = float(min(counts) > 0), dict[datetime, float]()
    for day, count in zip(days, counts, strict=True):
        last[day] = max(last.get(day, 0), count + 1 - first)
    whole = [count for day, count in last.items() if day != max(last)]
    usual = Counter(whole or last.values()).most_common(1)[0][0]
    a_day = next((n for n in _PERIODS_A_DAY if abs(usual - n) <= n / 24), usual if whole else 0)
    return [24 / a_day * (count - first) for count in counts] if a_day > 0 else None


def _by_their_order(days: Sequence[datetime]) -> HoursOfDay | None:
    """With nothing but its date, a row has its place among those of that day."""
    seen, places = Counter[datetime](), []
    for day in days:
        places.append(float(seen[day]))
        seen[day] += 1
    hours = _counted_hours(days, places) if list(days) == sorted(days) else None
    return None if hours is None else HoursOfDay(None, hours, is_open=abs(max(seen.values()) - 24) > 1)
