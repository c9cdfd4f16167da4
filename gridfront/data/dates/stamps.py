"""Dates and times as people and programs write them in a column."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

from gridfront.data.tables.numerals import half_last_digit

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?:(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. 年]) ?(?P<b>\d{1,2}|[a-z]{3,9})"
    r"(?:[-/. 月]|, ?) ?(?P<c>\d{4}|\d\d?)[.日]?"
    r"|(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d))"
)
_TIME = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|ces?t)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_STAMP, _CLOCK = re.compile(f"{_DATE}(?:(?:t|_|:|,? +|(?<=\\d{{8}})){_TIME})?"), re.compile(_TIME)
# Of a span such as 00:00 - 01:00, the start counts.
_UNTIL = re.compile(r" [-\N{EN DASH}] .*")
_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2}
_SPREADSHEET_START, _SPREADSHEET_DAYS, _UNIX_S = datetime(1899, 12, 30), (20_000, 80_000), (3e8, 4e9)
_GRIDS_S = 3600, 1800, 900, 600, 300, 60, 1


class Stamp(NamedTuple):
    """The numbers of a date as they stand, and its time if it has one. `order` is empty where it is open."""

    numbers: tuple[int, int, int]
    order: str
    time: timedelta | None
    offset: timezone | None

    def at(self, order: str) -> datetime | None:
        """None if there is no such day. The order is "dmy" or "mdy"."""
        day = dict(zip(self.order or order, self.numbers, strict=True))
        year = day["y"] + (day["y"] < 100) * (2000 if day["y"] < 70 else 1900)
        try:
            midnight = datetime(year, day["m"], day["d"], tzinfo=self.offset)
        except ValueError:
            return None
        return midnight + (self.time or timedelta()) if 1000 <= year < 9000 else None


def parse_stamp(cell: str) -> Stamp | None:
    found = _STAMP.fullmatch(_tidied(cell))
    if found is None:
        return None
    time, offset = _time(found) if found["hour"] else (None, None)
    if found["hour"] and time is None:
        return None
    if found["year"]:
        return Stamp((int(found["year"]), int(found["month"]), int(found["day"])), "ymd", time, offset)
    parts = found["a"], found["b"], found["c"]
    if any(part.isalpha() and part[:3] not in _MONTHS for part in parts):
        return None
    a, b, c = (_MONTHS.index(part[:3]) + 1 if part.isalpha() else int(part) for part in parts)
    is_day_first = parts[1].isalpha() or found["mark"] == "."
    order = "mdy" if parts[0].isalpha() else "ymd" if len(parts[0]) == 4 else "dmy" if is_day_first else ""
    return Stamp((a, b, c), order, time, offset)


def parse_clock(cell: str) -> tuple[timedelta | None, timezone | None]:
    """A time of day that stands alone."""
    found = _CLOCK.fullmatch(_tidied(cell))
    return _time(found) if found and (found["half"] or ":" in cell) else (None, None)


def _tidied(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return _UNTIL.sub("", " ".join(text.casefold().split()))


def _time(found: re.Match[str]) -> tuple[timedelta | None, timezone | None]:
    """Spreadsheets leave times a moment short of the full minute, so they are rounded to seconds."""
    hour, minute, second = (
        int(found["hour"]),
        int(found["minute"] or 0),
        float((found["second"] or "0").replace(",", ".")),
    )
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"][0] == "p") if 1 <= hour <= 12 else 25
    offset_h = _ZONES_H.get(found["zone"], 0) + int(f"{found['sign'] or ''}1") * (
        int(found["hours"] or 0) + int(found["minutes"] or 0) / 60
    )
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or abs(offset_h) > 15:
        return None, None
    offset = timezone(timedelta(hours=offset_h)) if found["zone"] or found["sign"] else None
    return timedelta(hours=hour, minutes=minute, seconds=round(second)), offset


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
