"""Stretches of time within a horizon: one, or one for every day."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from gridfront._arrays import Floats
from gridfront.data.durations import SAME_TIME, parse_hours
from gridfront.data.errors import bad_input
from gridfront.data.record import LARGEST, Conflict, KeyPath, Record
from gridfront.data.records.setting import Setting
from gridfront.data.times import absolute, as_moment, moment_text, on_clock

_TIME_OF_DAY = re.compile(r"(([01]?\d|2[0-3]):[0-5]\d|24:00)(:00)?", re.ASCII)
_FORMS = 'Give a time of day such as "18:00", a date and time, or the hours from the start of the horizon'
# They count days from 1900, so this is in 1954.
_DAYS_OF_SPREADSHEETS = 20_000


def _instant(value: Any) -> Any:
    """A number of hours, or text in one of the two other forms."""
    if isinstance(value, time):
        value = value.isoformat()
    if isinstance(value, str) and _TIME_OF_DAY.fullmatch(value.strip()):
        return ":".join(value.strip().split(":")[:2]).zfill(5)
    if isinstance(value, date) or (isinstance(value, str) and re.match(r"\s*\d{4}-", value)):
        return moment_text(as_moment(value))
    hours = parse_hours(value) if isinstance(value, str) and ":" not in value else value
    if isinstance(hours, bool) or not (isinstance(hours, int | float) and abs(hours) <= LARGEST):
        raise Conflict((), f"{value!r:.60} is no time", _FORMS)
    return float(hours)


Instant = Annotated[float | str, BeforeValidator(_instant)]


class Window(NamedTuple):
    """In hours from the start of the horizon. It may reach beyond either end of that."""

    opens_h: float
    closes_h: float

    def shares(self, case: Setting) -> Floats:
        """Of each period, that lie within it."""
        period_h = case.horizon.period_h
        edges = np.clip(np.arange(case.periods + 1), self.opens_h / period_h, self.closes_h / period_h)
        return np.diff(edges).round(9)


def windows_of(case: Setting, record: Record, keys: tuple[str, str], path: KeyPath) -> list[Window]:
    """Between two keys of a record, as far as they overlap the horizon. Times of day give one a day."""
    opens, closes = (getattr(record, key) for key in keys)
    if _is_daily(opens) != _is_daily(closes):
        problem = f"only one of {keys[0]} and {keys[1]} is a time of day"
        raise Conflict((*path, keys[1]), problem, "Give both in the same form")
    if _is_daily(opens):
        found = _daily_windows(case, *(float(parse_hours(clock) or 0.0) for clock in (opens, closes)))
    else:
        found = [Window(*(_hours_in(case, getattr(record, key), (*path, key)) for key in keys))]
        if found[0].closes_h <= found[0].opens_h:
            raise Conflict((*path, keys[1]), f"is not after {keys[0]}", "Give a later time")
    end_h = round(case.periods * case.horizon.period_h, 9)
    if not isinstance(opens, str) and opens >= max(end_h, _DAYS_OF_SPREADSHEETS):
        problem = f"{opens:g} hours lie beyond the horizon, and look like a spreadsheet's date"
        raise Conflict((*path, keys[0]), problem, 'Write a date as in "2025-03-03 22:00"')
    return [window for window in found if window.closes_h > 0 and window.opens_h < end_h]


def periods_in(case: Setting, length: float | str, option: str) -> int:
    """Of a length of time that an option gives."""
    hours = parse_hours(length) if isinstance(length, str) else length
    if hours is None or not 0 <= hours <= LARGEST:
        raise bad_input(
            "options", option, f"{length!r:.60} is no length of time", 'Write it like "24h" or "15min"'
        )
    count = hours / case.horizon.period_h
    if abs(count - round(count)) > SAME_TIME * count:
        problem = f"is {count:.6g} periods of {case.horizon.period_h:g} h"
        raise bad_input("options", option, problem, "Give a whole number of periods")
    return round(count)


def periods_until(case: Setting, time: object, option: str) -> int:
    """How many have ended by a date and time, or after some hours. It is at least one."""
    try:
        instant = _instant(time)
        if _is_daily(instant):
            raise Conflict(
                (), f"{instant} does not say which day", "Give a date and time, or the hours from the start"
            )
        hours = _hours_in(case, instant, ()) if isinstance(instant, str) else instant
    except Conflict as conflict:
        raise bad_input("options", option, conflict.problem, conflict.remedy) from None
    if not 0 < round(hours / case.horizon.period_h, 6) <= case.periods:
        remedy = f"Give the end of a period from {case.period_name(1)} to {case.period_name(case.periods)}"
        raise bad_input("options", option, f"{time} is not within the result", remedy)
    return periods_in(case, hours, option)


def _is_daily(instant: float | str) -> bool:
    return isinstance(instant, str) and bool(_TIME_OF_DAY.fullmatch(instant))


def _daily_windows(case: Setting, opens_h: float, closes_h: float) -> list[Window]:
    """A horizon without dates begins at midnight."""
    closes_h += 24 * (closes_h <= opens_h)
    days = range(-1, int(case.periods * case.horizon.period_h / 24) + 3)
    if not case.times:
        began_h = round(case.horizon.elapsed_h, 6) % 24
        return [Window(24 * day + opens_h - began_h, 24 * day + closes_h - began_h) for day in days]
    midnight = case.times[0].replace(hour=0, minute=0, second=0)
    return [
        Window(*(_elapsed_h(case, midnight + timedelta(day, hours=hours)) for hours in (opens_h, closes_h)))
        for day in days
    ]


def _hours_in(case: Setting, instant: float | str, path: KeyPath) -> float:
    if not isinstance(instant, str):
        return instant - case.horizon.elapsed_h
    if not case.times:
        raise Conflict(path, "is a date, but the horizon has none", "Set horizon.start, or give hours")
    moment = on_clock(as_moment(instant), case.times[0].tzinfo)
    if moment.tzinfo and not case.times[0].tzinfo:
        raise Conflict(
            path, "has an offset, but the horizon has none", "Leave it out, or set horizon.timezone"
        )
    return _elapsed_h(case, moment)


def _elapsed_h(case: Setting, moment: datetime) -> float:
    return (absolute(moment) - absolute(case.times[0])) / timedelta(hours=1)
