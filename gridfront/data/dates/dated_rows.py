"""The times of a table that has dates."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from gridfront.data.dates.columns import REMEDY, TIMES, Columns
from gridfront.data.dates.stamps import Clock, Stamp, counted_times, parse_stamp
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.within_days import hours_of_day
from gridfront.data.dates.zones import heading_zones
from gridfront.data.errors import warn
from gridfront.data.tables.numerals import is_numeral

_Dates = Iterator[tuple[int, list[Stamp]]]
_PARTS = "year|jahr|année|año", "month|monat|mois|mes", "day|tag|jour|día"
_DAY = timedelta(days=1)


def dated_rows(columns: Columns) -> TimeIndex | None:
    """None for a table without dates, or with one date that only labels it."""
    found = [*_written_dates(columns)] or [*_counted_dates(columns)] or [*_dates_in_parts(columns)]
    if not found:
        return None
    # A date of issue stands still. Of a start and an end, the start counts.
    column, stamps = max(found, key=lambda own: (len(set(own[1])) > 1, not columns.marks_ends(own[0])))
    unreadable = [next((row for row, own in enumerate(stamps) if not own.days[k]), None) for k in range(2)]
    if None not in unreadable:
        problem = "has day and month in another order than a row above it"
        raise columns.table.fault(max(row or 0 for row in unreadable), column, problem, REMEDY)
    is_ambiguous = any(own.days[0] != own.days[1] for own in stamps)
    orders = [k for k in range(1 + is_ambiguous) if unreadable[k] is None]
    readings = [own for k in orders if (own := _reading(columns, column, stamps, k))]
    index = _likelier(columns, column, readings) if len(readings) > 1 else next(iter(readings), None)
    if index and index.marks_ends:
        warn(index.origin.source, f"the times in {index.origin.place} are taken for the ends of the periods.")
    return index


def _written_dates(columns: Columns) -> _Dates:
    """Of several columns, one with holes is passed over. Digits alone need a heading, or a likely year."""
    candidates = [
        column
        for column in columns.mostly(parse_stamp)
        if columns.is_headed(column, TIMES)
        or all(cell.startswith(("19", "20")) or not cell.isdecimal() for cell in columns.cells(column))
    ]
    read = {column: list(map(parse_stamp, columns.cells(column))) for column in candidates}
    for column in [own for own in candidates if None not in read[own]] or candidates[:1]:
        yield column, columns.take(column, read[column], "a date and time")


def _counted_dates(columns: Columns) -> _Dates:
    """A spreadsheet's days, or Unix time. Under an unknown heading they must move in even steps of time."""
    table = columns.table
    for column in columns.mostly(is_numeral):
        is_named = columns.is_headed(column, TIMES)
        if not (is_named or column == 0):
            continue
        numerals = [table.numeral(row, column) for row in range(len(table.rows))]
        if not any(numerals) or not (faces := counted_times([own for own in numerals if own])):
            continue
        index = TimeIndex(columns.origin(column), faces)
        step = index.step or timedelta()
        is_even = 2 * index.irregularities(faces) < len(faces) - 2 and not step % timedelta(minutes=1)
        # Seconds since midnight can be as large as a count of days, but they take longer steps.
        if step <= 7 * _DAY if is_named else is_even and timedelta() < step < _DAY:
            columns.take(column, numerals, "a date and time")
            yield column, list(map(_as_stamp, faces))


def _as_stamp(face: datetime) -> Stamp:
    day = datetime(face.year, face.month, face.day)
    return Stamp((day, day), Clock(face.replace(tzinfo=None) - day, UTC if face.tzinfo else None))


def _dates_in_parts(columns: Columns) -> _Dates:
    parts = [own for pattern in _PARTS for own in columns.numbers_under(pattern)[:1]]
    if len(parts) == len(_PARTS):
        rows = zip(*map(columns.take_figures, parts), strict=True)
        stamps = [
            parse_stamp(f"{year + 2000 * (year < 100):g}-{month:g}-{day:g}") for year, month, day in rows
        ]
        yield parts[-1], columns.take(parts[-1], stamps, "a day of its month")


def _reading(columns: Columns, column: int, stamps: list[Stamp], order: int) -> TimeIndex | None:
    faces = [face for stamp in stamps if (face := stamp.at(order))]
    clocks = [stamp.clock for stamp in stamps if stamp.clock]
    if any(clock.time for clock in clocks) or len(set(faces)) == len(faces):
        return _in_its_zone(_from_starts(columns, column, faces, clocks))
    for of_clocks, clocks in columns.take_clocks():
        pairs = zip(faces, clocks, strict=True)
        faces = [day.replace(tzinfo=clock.offset or day.tzinfo) + clock.time for day, clock in pairs]
        return _in_its_zone(_from_starts(columns, of_clocks, faces, clocks))
    found = hours_of_day(columns, faces)
    if found is None or not 0 <= min(found.hours) <= max(found.hours) < 25:
        return None if len(set(faces)) == 1 else TimeIndex(columns.origin(column), faces)
    origin = columns.origin(column if found.column is None else found.column)
    times = [day + timedelta(seconds=round(3600 * h)) for day, h in zip(faces, found.hours, strict=True)]
    return _in_its_zone(TimeIndex(origin, times, faces, has_open_step=found.is_open))


def _from_starts(columns: Columns, column: int, faces: list[datetime], clocks: list[Clock]) -> TimeIndex:
    """A time of 24:00 shows that the times mark the ends of the periods, and so may a heading."""
    index = TimeIndex(columns.origin(column), faces)
    if index.step is None or not (columns.marks_ends(column) or any(own.time == _DAY for own in clocks)):
        return index
    return replace(index, faces=[face - index.step for face in faces], marks_ends=True)


def _in_its_zone(index: TimeIndex) -> TimeIndex:
    """That of its heading. CET means winter time throughout if the clocks do not change where they should."""
    zones = [] if index.has_offsets else heading_zones(index.origin.place)
    if not zones:
        return index
    zone = min(zones, key=lambda own: index.irregularities(index.on(own)))
    return replace(index, zone=zone) if isinstance(zone, ZoneInfo) else index.at_offset(zone)


def _likelier(columns: Columns, column: int, readings: list[TimeIndex]) -> TimeIndex:
    """Day first or month first. If both are dates, only a reading that alone runs evenly counts."""
    even, other = sorted(readings, key=_span)
    # The wrong reading of days that follow one another leaps by a month.
    if _span(other) > 4 * _span(even) and even.step and even.step < _DAY:
        first, origin = "day" if even is readings[0] else "month", columns.origin(column)
        warn(
            origin.source,
            f"the dates in {origin.place} are read {first} first, as only then do they follow on.",
        )
        return even
    row = next(k for k, pair in enumerate(zip(even.faces, other.faces, strict=True)) if pair[0] != pair[1])
    doubt = f"{columns.table.rows[row][column]!r} is ambiguous, as it could have the day or the month first"
    return replace(even, swapped=other, doubt=doubt)


def _span(index: TimeIndex) -> timedelta:
    faces = [face.replace(tzinfo=None) for face in index.faces]
    return max(faces) - min(faces)
