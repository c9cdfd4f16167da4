"""Tables that a case file points at, read into its draft."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from gridfront.data.case import Case
from gridfront.data.draft import Draft, Origin
from gridfront.data.equipment import PLANT_SERIES
from gridfront.data.errors import Faults, InputError, bad_input
from gridfront.data.grid_file import attach_grid
from gridfront.data.headings import one_line
from gridfront.data.record import KeyPath
from gridfront.data.record_table import table_records
from gridfront.data.scenario_table import SCENARIO_HEADINGS, scenario_time_step, table_scenarios
from gridfront.data.schema import record_at
from gridfront.data.sheets import Sheet
from gridfront.data.table import Table, read_table, sheet_table
from gridfront.data.time_column import TimeStep, time_step

RECORD_TABLES: tuple[KeyPath, ...] = (
    ("units",),
    ("plants",),
    ("storage", "stores"),
    ("network", "buses"),
    ("network", "branches"),
)
LOSS_MATRIX: KeyPath = ("network", "losses", "b_per_mw")
SCENARIOS: KeyPath = ("uncertainty", "scenarios")


class Attachments:
    """The tables of a case: the sheets of its workbook, and files by their path from its folder."""

    def __init__(self, folder: Path, sheets: Mapping[str, Sheet], encoding: str | None) -> None:
        self._folder, self._sheets, self._encoding = folder, sheets, encoding
        self._tables: dict[str, Table] = {}
        self._steps: list[tuple[KeyPath, object, TimeStep | None]] = []

    def attach(self, draft: Draft) -> None:
        """Replace each reference to a table or a network file by its contents."""
        faults = Faults()
        for path in RECORD_TABLES:
            if isinstance(draft.get(path), str):
                with faults.gathered():
                    _attach_records(draft, path, self._open(draft, path, record_at(Case, path).model_fields))
        faults.raise_any()
        attach_grid(draft, self._folder)
        for path in series_paths(draft):
            if isinstance(draft.get(path), dict):
                with faults.gathered():
                    self._attach_series(draft, path)
        if isinstance(draft.get(SCENARIOS), str):
            plants = _names(draft, "plants")
            table = self._open(draft, SCENARIOS, [*SCENARIO_HEADINGS, *plants])
            draft.put(SCENARIOS, table_scenarios(table, plants), Origin(table.source, ""))
            self._steps.append((SCENARIOS, draft.get(SCENARIOS), scenario_time_step(table)))
        if isinstance(draft.get(LOSS_MATRIX), str):
            _attach_loss_matrix(draft, self._open(draft, LOSS_MATRIX, ["unit", *_names(draft, "units")]))
        faults.raise_any()

    def _open(self, draft: Draft, path: KeyPath, expected: Collection[str]) -> Table:
        name = draft.get(path)
        if name not in self._tables:
            if name in self._sheets:
                self._tables[name] = sheet_table(self._sheets[name], expected)
            elif os.path.isfile(file := self._folder / name):  # noqa: PTH113 (is_file raises on a long name)
                self._tables[name] = read_table(file, expected, encoding=self._encoding)
            else:
                remedy = "Give the table's path from the folder of the case file, or the name of its sheet"
                raise InputError(draft.fault(path, f"there is no file {str(file)!r}", remedy))
        return self._tables[name]

    def _attach_series(self, draft: Draft, path: KeyPath) -> None:
        reference = draft.get(path)
        if set(reference) != {"file", "column"} or not all(isinstance(p, str) for p in reference.values()):
            remedy = 'Write { file = "day.csv", column = "load_mw" }, a list or a number'
            raise InputError(draft.fault(path, "is not a reference to a column", remedy))
        table = self._open(draft, (*path, "file"), ["hour", reference["column"]])
        column = table.column(reference["column"])
        draft.put(path, table.numbers(column)[0], Origin(table.source, table.header[column]))
        draft.origins |= {
            (*path, row): Origin(table.source, table.place(row, column)) for row in range(len(table.rows))
        }
        self._steps.append((path, draft.get(path), time_step(table)))

    def time_steps(self, draft: Draft) -> list[TimeStep]:
        """Of the tables whose series the draft still holds."""
        return [step for path, values, step in self._steps if step and draft.get(path) is values]


def series_paths(draft: Draft) -> list[KeyPath]:
    plants = draft.get(("plants",))
    count = len(plants) if isinstance(plants, list) else 0
    return [
        ("demand", "load_mw"),
        ("demand", "profile"),
        ("reserve", "requirement_mw"),
        *(("plants", index, key) for index in range(count) for key in PLANT_SERIES),
    ]


def _names(draft: Draft, group: str) -> list[str]:
    """None at all where the records are at fault: their own validation will say how."""
    records = draft.get((group,))
    names: list[Any] = (
        [draft.get((group, k, "name")) for k in range(len(records))] if isinstance(records, list) else []
    )
    return names if all(isinstance(name, str) for name in names) else []


def _attach_records(draft: Draft, path: KeyPath, table: Table) -> None:
    draft.put(path, table_records(table, record_at(Case, path)), Origin(table.source, ""))
    draft.origins |= {
        (*path, row): Origin(table.source, f"line {line}") for row, line in enumerate(table.lines)
    }


def _attach_loss_matrix(draft: Draft, table: Table) -> None:
    """Rows and columns are matched to the units by name, so their order is free."""
    label_column = table.find("unit") or 0
    labels = [one_line(cells[label_column]) for cells in table.rows]
    names = _names(draft, "units") or labels
    if sorted(labels) != sorted(names) or len(table.header) != len(names) + 1:
        remedy = f"After a first column of names, give a row and a column for each of {', '.join(names)}"
        raise bad_input(
            table.source, table.header[label_column], "the loss matrix does not match the units", remedy
        )
    columns, rows = table.numbers(*map(table.column, names)), {label: row for row, label in enumerate(labels)}
    matrix = [[column[rows[name]] for column in columns] for name in names]
    draft.put(LOSS_MATRIX, matrix, Origin(table.source, "b_per_mw"))
