"""The columns of a table that has a row for each period, taken one by one."""

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.errors import Fault, Faults, choose_from
from gridfront.data.record import LARGEST
from gridfront.data.tables.table import Table


class ColumnReader:
    """Hands out the columns of a table, and gathers what is missing or left over."""

    def __init__(self, table: Table, order: Ints) -> None:
        self.table = table
        self._order = order
        self._asked = ["hour"]
        self._faults = Faults()

    def take(self, heading: str, default: Floats | None = None) -> Floats:
        self._asked.append(heading)
        column = self.table.find(heading)
        if column is not None:
            values = np.zeros(len(self._order))
            with self._faults.gathered():
                values = np.array(self.table.numbers(column)[0])[self._order]
            if np.abs(values).max() > LARGEST:
                self.complain(heading, f"holds a value beyond {LARGEST:g}", "Check the column's unit")
            return values
        if default is None:
            self.complain(heading, "the column is missing", "Add it, with one value for each period")
        return np.zeros(len(self._order)) if default is None else default

    def pass_over(self, heading: str) -> None:
        self._asked.append(heading)

    def take_all(self, headings: list[str], needed: Mask | bool = True) -> Floats:
        """A column that is neither given nor needed is NaN."""
        unknown, musts = np.full(len(self._order), np.nan), np.broadcast_to(needed, len(headings))
        return self.side_by_side(
            [self.take(h, None if must else unknown) for h, must in zip(headings, musts, strict=True)]
        )

    def side_by_side(self, columns: list[Floats]) -> Floats:
        return np.array(columns).reshape(len(columns), len(self._order)).T

    def require_all_taken(self) -> None:
        taken = {self.table.find(heading) for heading in self._asked}
        for column, heading in enumerate(self.table.header):
            if column not in taken:
                names = self._asked[:200] if len(self._faults.found) < 20 else self._asked[:8]
                remedy = f"Remove the column or rename it. {choose_from(heading, names)}"
                self.complain(heading, "nothing in service in the case has this name", remedy)
        self._faults.raise_any()

    def complain(self, heading: str, problem: str, remedy: str) -> None:
        self._faults.found.append(Fault(self.table.source, heading, problem, remedy))
