"""Finds the columns of a table that say when each row begins."""

import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from gridfront.data.dates.stamps import Stamp, counted_times, parse_clock, parse_stamp
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.errors import InputError, bad_input, warn
from gridfront.data.raw_document import Origin
from gridfront.data.tables.headings import heading_key
from gridfront.data.tables.table import Table

_TIME_HEADING = re.compile(
    "time|date|datum|zeit|fecha|snapshot|stamp|^day$|^utc|^start|^end|^from$|^index$|^$"
)
_HOURS = "hour", "hours", "hourh", "hr", "he", "hourending", "hourend", "stunde", "hora"
_COUNTS = "period", "interval", "settlementperiod", "tradingperiod"
_PERIODS_A_DAY = 24, 48, 96, 144, 288
_SAMPLE_ROWS = 20


def time_index(table: Table) -> TimeIndex | None:
    """None for a table without dates, or with dates that do not tell its rows apart."""
    parts = [table.find(part) for part in ("year", "month", "day")]
    if found := _stamp_column(table):
        column, stamps = found
        readings = [
            _index(table, column, stamps, order)
            for order in ("dmy", "mdy")[: 2 - all(s.order for s in stamps)]
        ]
        index = _likelier(table, column, stamps, readings)
    elif None not in parts:
        index = _within_days(table, parts[2] or 0, _days(table, [part or 0 for part in parts]))
    else:
        index = _counted_index(table)
    return index if index and 2 * len(set(index.faces)) > len(index.faces) else None


def _origin(table: Table, column: int) -> Origin:
    return Origin(table.source, table.header[column] or "the first column", table.lines)


def _fault(
    table: Table, row: int, column: int, problem: str, remedy: str = 'Write it like "2025-01-06 00:00"'
) -> InputError:
    return bad_input(
        table.source, table.place(row, column), f"{table.rows[row][column]!r:.60} {problem}", remedy
    )


def _stamp_column(table: Table) -> tuple[int, list[Stamp]] | None:
    """Of several, the first that marks starts. A plain number is a date only under a heading that says so."""
    sample, columns = table.rows[:: 1 + len(table.rows) // _SAMPLE_ROWS], []
    for column, heading in enumerate(table.header):
        is_named = _TIME_HEADING.search(heading_key(heading))
        stamps = [parse_stamp(row[column]) for row in sample if is_named or not row[column].isdecimal()]
        if 2 * sum(bool(own and (own.at("dmy") or own.at("mdy"))) for own in stamps) > len(sample):
            columns.append(column)
    if not columns:
        return None
    column, every = min(columns, key=lambda own: _marks_ends(table.header[own])), list[Stamp]()
    for row, cells in enumerate(table.rows):
        if (stamp := parse_stamp(cells[column])) is None or not (stamp.at("dmy") or stamp.at("mdy")):
            raise _fault(table, row, column, "is not a date and time")
        if every and (stamp.offset is None) != (every[0].offset is None):
            raise _fault(
                table, row, column, "differs from the first row in having an offset or not", "Give all one"
            )
        every.append(stamp)
    return column, every


def _marks_ends(heading: str) -> bool:
    return bool(
        re.search(
            r"(?<![a-z])end(ing)?(?![a-z])|end(time|date)|(time|hour|period|interval)end", heading.casefold()
        )
    )


def _index(table: Table, column: int, stamps: list[Stamp], order: str) -> TimeIndex | None:
    faces = [face for stamp in stamps if (face := stamp.at(order))]
    if len(faces) < len(stamps):
        return None
    if not any(stamp.time for stamp in stamps) and len(set(faces)) < len(faces):
        return _within_days(table, column, faces)
    is_last = [stamp.time == timedelta(hours=24) for stamp in stamps]
    return _from_starts(TimeIndex(_origin(table, column), faces), table.header[column], any(is_last))


def _from_starts(index: TimeIndex, heading: str, reaches_24: bool) -> TimeIndex:
    """A time of 24:00 shows that the times mark the ends of the periods, and so may a heading."""
    if re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-])", heading.casefold()) and not index.has_offsets:
        index = replace(index, faces=[face.replace(tzinfo=UTC) for face in index.faces])
    if not (reaches_24 or _marks_ends(heading)) or index.step is None:
        return index
    warn(index.origin.source, f"the times in {index.origin.place} are taken for the ends of the periods.")
    return replace(index, faces=[face - index.step for face in index.faces])


def _likelier(
    table: Table, column: int, stamps: list[Stamp], readings: list[TimeIndex | None]
) -> TimeIndex | None:
    """Day first or month first. If both are dates, only a reading that alone runs evenly counts."""
    possible = [own for own in readings if own]
    if not possible and all(any(stamp.at(order) is None for stamp in stamps) for order in ("dmy", "mdy")):
        row = max(
            next(k for k, stamp in enumerate(stamps) if stamp.at(order) is None) for order in ("dmy", "mdy")
        )
        raise _fault(table, row, column, "has day and month in another order than a row above it")
    if len(possible) < 2 or possible[0].faces == possible[1].faces:
        return next(iter(possible), None)
    widest = [max(own.faces) - min(own.faces) for own in possible]
    even = possible[widest.index(min(widest))]
    # The wrong reading of days that follow one another leaps by a month.
    if max(widest) > 4 * min(widest) and even.step and even.step < timedelta(days=1):
        first = "day" if even is possible[0] else "month"
        warn(
            table.source,
            f"the dates in {even.origin.place} are read {first} first, as only then do they follow on.",
        )
        return even
    row = next(
        k for k, pair in enumerate(zip(*(own.faces for own in possible), strict=True)) if pair[0] != pair[1]
    )
    return replace(
        even, doubt=f"{table.rows[row][column]!r} is ambiguous, as it could have the day or the month first"
    )


def _days(table: Table, columns: list[int]) -> list[datetime]:
    days = []
    for row, numbers in enumerate(zip(*table.numbers(*columns), strict=True)):
        year, month, day = map(int, numbers)
        if (
            (year, month, day) != numbers
            or max(numbers) > 9999
            or not (midnight := Stamp((year, month, day), "ymd", None, None).at(""))
        ):
            raise _fault(
                table,
                row,
                columns[2],
                f"is no day of month {numbers[1]:g} in {numbers[0]:g}",
                "Mend the date",
            )
        days.append(midnight)
    return days


def _within_days(table: Table, column: int, days: list[datetime]) -> TimeIndex | None:
    """The time of day is in a column of its own: a clock, hours with or without minutes, or a count."""
    for own, heading in enumerate(table.header):
        if own != column and parse_clock(table.rows[0][own])[0] is not None:
            return _with_clock(table, own, heading, days)
    keys = [heading_key(heading) for heading in table.header]
    counted = next((keys.index(key) for key in (*_COUNTS, *_HOURS) if key in keys), None)
    if counted is None:
        return TimeIndex(_origin(table, column), days)
    minute = next((k for k, key in enumerate(keys) if key in ("minute", "minutes", "min")), None)
    (counts,) = table.numbers(counted)
    hours = _counted_hours(days, counts) if keys[counted] in _COUNTS else _clock_hours(days, counts)
    if hours is None or not 0 <= min(hours) <= max(hours) < 25:
        return None
    if minute is not None and keys[counted] in _HOURS:
        hours = [
            hour + minutes % 1440 / 60 for hour, minutes in zip(hours, table.numbers(minute)[0], strict=True)
        ]
    faces = [day + timedelta(seconds=round(3600 * hour)) for day, hour in zip(days, hours, strict=True)]
    return TimeIndex(_origin(table, counted), faces, days)


def _with_clock(table: Table, column: int, heading: str, days: list[datetime]) -> TimeIndex:
    faces, clocks = [], [parse_clock(cells[column]) for cells in table.rows]
    for row, (day, (time, offset)) in enumerate(zip(days, clocks, strict=True)):
        if time is None or (offset is None) != (clocks[0][1] is None):
            raise _fault(table, row, column, "is not a time of day like the first", "Write it like 13:00")
        faces.append(day.replace(tzinfo=offset) + time)
    reaches_24 = any(time == timedelta(hours=24) for time, _ in clocks)
    return _from_starts(TimeIndex(_origin(table, column), faces), heading, reaches_24)


def _clock_hours(days: list[datetime], hours: list[float]) -> list[float]:
    """Hours that run up to 24, or that begin each day at 1, mark the ends of the periods."""
    least = min(hours)
    step = least if len(set(days)) > 1 else min(least, 1)
    return [hour - step for hour in hours] if least > 0 and (max(hours) >= 24 or least == 1) else hours


def _counted_hours(days: list[datetime], counts: list[float]) -> list[float] | None:
    """The whole days tell how long a period is. One of 23 or 25 hours has a few periods less or more."""
    first, last = float(min(counts) > 0), dict[datetime, float]()
    for day, count in zip(days, counts, strict=True):
        last[day] = max(last.get(day, 0), count + 1 - first)
    whole = [count for day, count in last.items() if day != max(last)]
    usual = Counter(whole or last.values()).most_common(1)[0][0]
    a_day = next((n for n in _PERIODS_A_DAY if abs(usual - n) <= n / 24), usual if whole else 0)
    return [24 / a_day * (count - first) for count in counts] if a_day > 0 else None


def _counted_index(table: Table) -> TimeIndex | None:
    for column in (k for k, heading in enumerate(table.header) if _TIME_HEADING.search(heading_key(heading))):
        numerals = [table.numeral(row, column) for row in range(len(table.rows))]
        sample = [numeral for numeral in numerals if numeral]
        if 2 * len(sample) <= len(numerals) or not (faces := counted_times(sample)):
            continue
        if None in numerals:
            raise _fault(table, numerals.index(None), column, "is not a date and time")
        if 2 * len(set(faces)) <= len(faces):
            return _within_days(table, column, faces)
        index = _from_starts(TimeIndex(_origin(table, column), faces), table.header[column], reaches_24=False)
        # Seconds since midnight can be as large as a count of days, but they take longer steps.
        return index if index.step is None or index.step <= timedelta(days=7) else None
    return None
