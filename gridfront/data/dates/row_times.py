"""The one reader of a table's times, whether they are dates, clock times, hours or numbers of periods."""

from collections.abc import Collection
from dataclasses import dataclass

from gridfront.data.dates.columns import Columns
from gridfront.data.dates.dated_rows import dated_rows
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.undated import Undated
from gridfront.data.dates.undated_rows import undated_rows
from gridfront.data.errors import bad_input
from gridfront.data.tables.table import Table


@dataclass(frozen=True)
class RowTimes:
    """`columns` are those that give them. The index is None for a table without times."""

    index: TimeIndex | Undated | None
    columns: Collection[int]


def row_times(table: Table, value_columns: Collection[int]) -> RowTimes:
    columns = Columns(table, value_columns)
    index = dated_rows(columns) or undated_rows(columns)
    for line in table.empty_lines if len(table.header) == 1 else ():
        problem = "is empty, so the values below it would move up by a period"
        raise bad_input(table.source, f"line {line}", problem, "Give its value, or remove the line")
    return RowTimes(index, columns.used)
