"""The length of a period, as the column of times in a table shows it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from gridfront.data.durations import SAME_TIME, last_digit, parse_hours, whole_time_h
from gridfront.data.errors import bad_input, warn
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.tables.headings import heading_key
from gridfront.data.tables.table import Table

_HOURS_PER_COUNT = {"hour": 1.0, "hours": 1.0, "hourh": 1.0, "timeh": 1.0}
_HOURS_PER_COUNT |= dict.fromkeys(("minute", "minutes", "timemin"), 1 / 60)
_CLOCK_HEADING = re.compile("^(hour|time|date|snapshot|period|interval)")
# The time of day, alone or after a date in any order.
_TIME_OF_DAY = re.compile(r"(?:.*?[ T])?(\d{1,2}:\d\d(?::\d\d)?)(?: ?[AP]M|[.Z+-].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class TimeStep:
    """`error_h` is what the rounding of the cells leaves open. Steps of 1 may only count the periods."""

    hours: float
    error_h: float
    origin: Origin
    may_count_periods: bool = False

    def fits(self, period_h: float) -> bool:
        is_same = abs(self.hours - period_h) <= self.error_h + SAME_TIME * period_h
        # Minutes are often typed under the heading hour.
        return is_same or self.may_count_periods or abs(self.hours - 60 * period_h) < 1e-9


def time_step(table: Table, rows: Sequence[int] | None = None) -> TimeStep | None:
    """From a column of hours or minutes, or else from one of clock times, over the given rows or all."""
    rows = range(len(table.rows)) if rows is None else rows
    for column, heading in enumerate(table.header if len(rows) > 1 else ()):
        origin, counts = Origin(table.source, heading), [table.number(row, column) for row in rows]
        if (hours_per_count := _HOURS_PER_COUNT.get(heading_key(heading))) and None not in counts:
            return _counted_step(table, column, rows, hours_per_count)
        is_clock = column == 0 or _CLOCK_HEADING.search(heading_key(heading))
        if is_clock and (step_h := _clock_step_h([table.rows[row][column] for row in rows])):
            return TimeStep(step_h, 0.0, origin)
    return None


def _counted_step(table: Table, column: int, rows: Sequence[int], hours_per_count: float) -> TimeStep:
    """A missing or misplaced row would shift every later value to the wrong period, so it is refused."""
    (every,) = table.numbers(column)
    counts = [every[row] for row in rows]
    first, day = counts[1] - counts[0], 24 / hours_per_count
    first += day * (first < -day / 2)
    slips = []
    for row, (earlier, later) in zip(rows[1:], pairwise(counts), strict=True):
        # Clock hours start again each day, and twelfths of an hour are written rounded.
        slips.append((later - earlier - first + day / 2) % day - day / 2)
        if first <= 0 or abs(slips[-1]) > 0.2 * first:
            problem = f"{later:g} follows {earlier:g}"
            raise bad_input(
                table.source, table.place(row, column), problem, "List every period once, in order"
            )
    step, digit = first + sum(slips) / len(slips), min(map(last_digit, counts))
    step_h = step * hours_per_count
    error_h = hours_per_count * min(digit / len(slips), step / 10) if any(slips) or digit < 0.01 else 0.0
    minutes_h = round(60 * step_h) / 60
    step_h = minutes_h if abs(step_h - minutes_h) <= error_h else whole_time_h(step_h, max(error_h, 1e-12))
    origin = Origin(table.source, table.header[column])
    return TimeStep(step_h, error_h, origin, may_count_periods=step_h == hours_per_count == 1)


def _clock_step_h(cells: list[str]) -> float | None:
    """The commonest step, as summer time and midnight give others."""
    hours = []
    for cell in cells:
        if not (time := _TIME_OF_DAY.fullmatch(cell)) or (clock_h := parse_hours(time[1])) is None:
            return None
        hours.append(clock_h)
    steps_s = Counter(round(3600 * (later - earlier)) % 86400 for earlier, later in pairwise(hours))
    return steps_s.most_common(1)[0][0] / 3600


def take_period(raw: RawDocument, steps: Sequence[TimeStep]) -> None:
    """Gives a case that states no period the one of its tables."""
    horizon, telling = raw.values.get("horizon", {}), [s for s in steps if not s.may_count_periods]
    if telling and isinstance(horizon, dict) and horizon.keys().isdisjoint(("period", "period_h")):
        step = telling[0]
        if step.hours != 1:
            raw.values["horizon"] = horizon | {"period_h": step.hours}
            text = f"the column {step.origin.place} gives periods of {step.hours:g} h."
            warn(step.origin.source, f"{text} State horizon.period to confirm that.")


def require_period(period_h: float, steps: Sequence[TimeStep]) -> None:
    for step in steps:
        if not step.fits(period_h):
            problem = f"moves in steps of {step.hours:g} h, but the case's periods last {period_h:g} h"
            remedy = "Change horizon.period or the column, or number the periods 1, 2, 3"
            raise bad_input(step.origin.source, step.origin.place, problem, remedy)
