"""The columns of a table that may say when its rows begin.

Their content tells them. A heading decides only what a plain number counts, and whether a time is an end.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeVar

from gridfront.data.dates.stamps import Clock, parse_clock
from gridfront.data.dates.undated import BY_ROW
from gridfront.data.raw_document import Origin
from gridfront.data.record import LARGEST
from gridfront.data.tables.headings import heading_key
from gridfront.data.tables.numerals import is_numeral
from gridfront.data.tables.table import Table

_Read = TypeVar("_Read")

# Patterns of whole headings, without their spaces and brackets.
TIMES = ".*(time|date|datum|zeit|fecha|snapshot|stamp).*|(utc|start|end).*|day|from|index|"
HOURS = (
    "(delivery|opr|operating|trading|local)?(hours?|hr|he|h|stunde|heure|hora|ora|uur|час)"
    "(h|ofday|of(the)?year|end|ending|beginning|start|utc|gmt|[a-z][a-z]t)?|timeh"
)
MINUTES = "minutes?|timemin"
PERIODS = "(delivery|settlement|trading|time)?(period|interval|step|slot)|t|time"
REMEDY = f'Write every time like "2025-01-06 00:00", and remove any row of sums or means. {BY_ROW}'

_ENDS = re.compile(r"(?<![a-z])end(ing|e)?(?![a-z])|end(time|date)|(time|hour|period|interval)end|^(to|bis)$")
_SAMPLE_ROWS = 20


class Columns:
    """All but those that hold the values of a series. `used` are those that have been found to give times."""

    def __init__(self, table: Table, of_values: Collection[int]) -> None:
        self.table, self.used = table, set[int]()
        self._free = [column for column in range(len(table.header)) if column not in of_values]
        self._sample = table.rows[:: 1 + len(table.rows) // _SAMPLE_ROWS]

    def mostly(self, test: Callable[[str], object]) -> list[int]:
        """Those in which at least half of the cells pass the test."""
        sample = self._sample
        return [k for k in self._free if 2 * sum(bool(test(row[k])) for row in sample) >= len(sample)]

    def is_headed(self, column: int, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, heading_key(self.table.header[column])))

    def numbers_under(self, pattern: str) -> list[int]:
        return [column for column in self.mostly(is_numeral) if self.is_headed(column, pattern)]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.table.rows]

    def take(self, column: int, read: Sequence[_Read | None], what: str) -> list[_Read]:
        """What was read of each row. A row whose label does not fit is no data."""
        for row, own in enumerate(read):
            if own is None:
                raise self.table.fault(row, column, f"is not {what}", REMEDY)
        self.used.add(column)
        return [own for own in read if own is not None]

    def figures(self, column: int) -> list[float | None]:
        """None for a cell that holds no usable number."""
        numbers = self.table.column_numbers(column)
        return [own if own is not None and abs(own) <= LARGEST else None for own in numbers]

    def take_figures(self, column: int) -> list[float]:
        return self.take(column, self.figures(column), "a number, as the other times are")

    def take_clocks(self) -> Iterator[tuple[int, list[Clock]]]:
        """Of a start and an end, the start comes first."""
        columns = self.mostly(parse_clock)
        self.used.update(columns)
        for column in sorted(columns, key=self.marks_ends):
            yield column, self.take(column, list(map(parse_clock, self.cells(column))), "a time of day")

    def marks_ends(self, column: int) -> bool:
        return bool(_ENDS.search(self.table.header[column].casefold()))

    def origin(self, column: int) -> Origin:
        return Origin(self.table.source, self.table.header[column] or "the first column", self.table.lines)
