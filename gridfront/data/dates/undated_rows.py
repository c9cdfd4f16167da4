"""The times of a table that has no dates."""

from datetime import timedelta
from itertools import accumulate, pairwise

from gridfront.data.dates.columns import HOURS, MINUTES, PERIODS, REMEDY, Columns
from gridfront.data.dates.stamps import is_month
from gridfront.data.dates.undated import Kind, Undated
from gridfront.data.dates.within_days import with_parts, with_repeated_hours
from gridfront.data.tables.numerals import is_numeral, looks_like_time


def undated_rows(columns: Columns) -> Undated | None:
    """None for a table without times. One whose times cannot be read is refused."""
    if clocks := _clocks(columns):
        return clocks
    for column in columns.mostly(looks_like_time):
        if column not in columns.used and len(set(columns.cells(column))) > 1:
            raise columns.table.fault(0, column, "is not a date or a time that can be read", REMEDY)
    return _hours(columns) or _counts(columns) or _months(columns)


def _found(columns: Columns, column: int, kind: Kind, figures: list[float]) -> Undated:
    marks_ends = kind == "clock" and (24 in figures or columns.marks_ends(column))
    return Undated(columns.origin(column), kind, figures, columns.cells(column), marks_ends)


def _clocks(columns: Columns) -> Undated | None:
    """A time that stands still only labels the rows."""
    for column, clocks in columns.take_clocks():
        hours = [clock.time / timedelta(hours=1) for clock in clocks]
        if len(set(hours)) > 1 or len(hours) == 1:
            return _found(columns, column, "clock", hours)
    return None


def _hours(columns: Columns) -> Undated | None:
    for column in columns.numbers_under(HOURS):
        hours = columns.take_figures(column)
        if (mended := with_repeated_hours(hours)) != hours:
            # Without dates, all that counts is that the repeated hour stands in its place.
            hours = list(
                accumulate([hours[0], *((later - earlier) or 1 for earlier, later in pairwise(mended))])
            )
        return _found(columns, column, "hours", with_parts(columns, hours))
    for column in columns.numbers_under(MINUTES):
        return _found(columns, column, "minutes", columns.take_figures(column))
    return None


def _counts(columns: Columns) -> Undated | None:
    """Under a heading such as period, or first in the table, with most of its figures in even steps."""
    named = columns.numbers_under(PERIODS)
    for column in [*named, *columns.mostly(is_numeral)[:1]]:
        figures = [own for own in columns.figures(column) if own is not None]
        if len(figures) < 2 or not (column in named or column == 0):
            continue
        count = _found(columns, column, "count", figures)
        is_even = 2 * len(count.misplaced_rows()) < len(figures)
        is_numbering = abs(count.usual_step) == 1 and min(figures) in (0, 1) and len(figures) > 2
        if is_even and (column in named or is_numbering):
            return _found(columns, column, "count", columns.take_figures(column))
    return None


def _months(columns: Columns) -> Undated | None:
    for column in columns.mostly(is_month):
        names = columns.cells(column)
        if len(set(names)) == len(names) > 1:
            columns.take(column, [is_month(name) or None for name in names], "a month")
            return _found(columns, column, "months", list(map(float, range(len(names)))))
    return None
