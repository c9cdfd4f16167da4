"""Dates and times as people and programs write them in a cell. dateutil reads the parts."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

from gridfront.data.dates.zones import split_offset
from gridfront.data.tables.numerals import half_last_digit

_DATE = r"(?:[a-z]+\.?,? )?(?:(?:\d{1,4}|[a-z]+)[-/., ]+(?:\d\d?|[a-z]+)[-/., ]+(?:\d{4}|\d\d?)\.?|\d{8})"
# A long column has few dates and few clock times, so each is read once.
_DATE_AND_CLOCK = re.compile(rf"({_DATE})(?:(?:[t_:, ]+|(?<=\d{{8}}))(\d.*))?")
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?([ap]\.?m\.?|h|uhr)?")
# Of a span such as 00:00 - 01:00, the start counts.
_UNTIL = re.compile(r"( [-\N{EN DASH}~] |(?<=:\d\d)[\N{EN DASH}~]| to ).*")
_TIGHT_SPAN = re.compile(r"^(\d\d?:\d\d)-\d\d?:\d\d$")
_SPREADSHEET_START, _SPREADSHEET_DAYS, _UNIX_S = datetime(1899, 12, 30), (20_000, 80_000), (3e8, 4e9)
_GRIDS_S = 3600, 1800, 900, 600, 300, 60, 1
_NO_DATES = datetime(2000, 1, 1), datetime(2004, 3, 3)


class Clock(NamedTuple):
    """A time of day, which may be 24:00."""

    time: timedelta
    offset: timezone | None


class Stamp(NamedTuple):
    """Its date with the day first and with the month first. Either is None if there is no such day."""

    days: tuple[datetime | None, datetime | None]
    clock: Clock | None

    def at(self, reading: int) -> datetime | None:
        day, clock = self.days[reading], self.clock
        return day.replace(tzinfo=clock.offset) + clock.time if day and clock else day


def parse_stamp(cell: str) -> Stamp | None:
    found = _DATE_AND_CLOCK.fullmatch(_tidied(cell))
    if found is None or not any(days := _days(found[1])):
        return None
    if found[2] is None:
        return Stamp(days, None)
    clock = _clock(found[2])
    return clock and Stamp(days, clock)


def parse_clock(cell: str) -> Clock | None:
    """A time of day that stands alone."""
    text = _TIGHT_SPAN.sub(r"\1", _tidied(cell))
    return _clock(text) if re.match(r"\d\d?(:\d|h\d\d| ?[ap]\.?m)", text) else None


def is_month(cell: str) -> bool:
    """Whether it names a month, with or without its year."""
    if not re.fullmatch(r"\d{4}[-/]\d\d|\d\d?/\d{4}|[a-zA-Z]{3,9}([- ]\d{4})?", cell):
        return False
    first, second = (_parsed(cell, default=default) for default in _NO_DATES)
    return bool(first and second and first.month == second.month)


def _tidied(cell: str) -> str:
    text = cell
    if not cell.isascii():
        text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        text = re.sub(r"[年月] ?", "-", text).replace("日", " ")
    return _UNTIL.sub("", " ".join(text.casefold().split()))


@lru_cache(2**14)
def _days(text: str) -> tuple[datetime | None, datetime | None]:
    """A year that comes first, the name of a month, or points settle the order."""
    numbers = re.fullmatch(r"(?:[a-z]+\.?,? )?(\d\d?)([-/. ]) ?(\d\d?)[-/. ]+\d+\.?", text)
    if numbers is None:
        day = _whole_date(text, is_day_first=False)
        return day, day
    # dateutil would swap the two rather than fail.
    day_first, month_first = (_whole_date(text, is_day_first=own) for own in (True, False))
    day_first = day_first if day_first and day_first.month == int(numbers[3]) else None
    month_first = month_first if month_first and month_first.month == int(numbers[1]) else None
    return day_first, day_first if numbers[2] == "." else month_first


def _whole_date(text: str, *, is_day_first: bool) -> datetime | None:
    """dateutil fills in what is missing, and after a year it would swap the day and the month."""
    text = re.sub(r"[. ]+", " ", text).strip()
    first, second = (_parsed(text, dayfirst=is_day_first, default=default) for default in _NO_DATES)
    if first is None or first != second or not 1000 <= first.year < 9000:
        return None
    month = re.match(r"\d{4}\D+(\d+)", text)
    return first if month is None or first.month == int(month[1]) else None


@lru_cache(2**14)
def _clock(text: str) -> Clock | None:
    text, offset = split_offset(text)
    if (found := _CLOCK.fullmatch(text)) is None:
        return None
    hour, minute, second, half = found.groups("00")
    half = half if half[0] in "ap" else ""
    if (hour, minute, float(second.replace(",", ".")), half) == ("24", "00", 0, ""):
        return Clock(timedelta(hours=24), offset)
    moment = _parsed(f"{hour}:{minute}:{second} {half}", default=_NO_DATES[0])
    if moment is None:
        return None
    # Spreadsheets leave times a moment short of the full minute.
    return Clock(timedelta(seconds=round((moment - _NO_DATES[0]).total_seconds())), offset)


def _parsed(text: str, *, default: datetime, dayfirst: bool = False) -> datetime | None:
    try:
        return parser.parse(text, default=default, dayfirst=dayfirst, ignoretz=True)
    except (ValueError, OverflowError):
        return None


def counted_times(numerals: Sequence[str]) -> list[datetime] | None:
    """From a spreadsheet's count of days, or from Unix time in seconds or milliseconds."""
    counts = list(map(float, numerals))
    least, most = min(counts), max(counts)
    if not all(map(math.isfinite, counts)):
        return None
    for per_s in (1, 1000):
        if _UNIX_S[0] < least / per_s <= most / per_s < _UNIX_S[1]:
            return [datetime.fromtimestamp(round(count / per_s), UTC) for count in counts]
    if not _SPREADSHEET_DAYS[0] < least <= most < _SPREADSHEET_DAYS[1]:
        return None
    # Rounded days are put on the widest grid that their digits allow.
    error_s = max(86400 * min(map(half_last_digit, numerals)) * 1.001, 0.5)
    seconds = [86400 * count for count in counts]
    grid_s = next(
        grid for grid in _GRIDS_S if all(abs(s - grid * round(s / grid)) <= error_s for s in seconds)
    )
    return [_SPREADSHEET_START + timedelta(seconds=grid_s * round(s / grid_s)) for s in seconds]
