"""Tables that a case file points at, read into its raw document."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridfront.data.dates.row_times import row_times
from gridfront.data.dates.series import TimedSeries
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.undated import Undated
from gridfront.data.errors import Faults, InputError, bad_input
from gridfront.data.raw_document import Origin, RawDocument
from gridfront.data.record import Flag, KeyPath, Number, Record
from gridfront.data.schema import record_at, series_in
from gridfront.data.tables.headings import one_line
from gridfront.data.tables.record_table import table_records
from gridfront.data.tables.sheets import Sheet
from gridfront.data.tables.table import Table, read_table, sheet_table
from gridfront.data.times import ZoneName, as_zone
from gridfront.models.case import Case
from gridfront.models.files.grid_file import attach_grid
from gridfront.models.files.scenario_table import SCENARIO_HEADINGS, table_scenarios

RECORD_TABLES: tuple[KeyPath, ...] = (
    ("buses",),
    *(path for kind in Case.kinds for path in (kind.path, *kind.further_lists) if path),
    ("network", "buses"),
    ("network", "branches"),
)
LOSS_MATRIX: KeyPath = ("network", "losses", "b_per_mw")
SCENARIOS: KeyPath = ("uncertainty", "scenarios")


class ColumnReference(Record):
    file: str
    column: str
    scale: Number = 1.0
    timezone: ZoneName | None = None
    by_row: Flag = False


def _column_reference(raw: RawDocument, path: KeyPath) -> ColumnReference:
    given = raw.get(path)
    # A heading may be a number.
    given = given | {"column": str(given["column"])} if type(given.get("column")) is int else given
    if not all(isinstance(given.get(key), str) for key in ("file", "column")):
        remedy = 'Write { file = "day.csv", column = "load_mw" }, a list or a number'
        raise InputError(raw.fault(path, "is not a reference to a column", remedy))
    try:
        return RawDocument(raw.source, given).validated(ColumnReference)
    except InputError as error:
        raise InputError(
            *(raw.fault((*path, own.field), own.problem, own.remedy) for own in error.faults)
        ) from None


class Attachments:
    """The tables of a case: the sheets of its workbook, and files by their path from its folder."""

    def __init__(self, folder: Path, sheets: Mapping[str, Sheet], encoding: str | None) -> None:
        self._folder, self._sheets, self._encoding = folder, sheets, encoding
        self._tables: dict[str, Table] = {}
        self._value_headings: dict[str, set[str]] = {}
        self._indexes: dict[str, TimeIndex | Undated | None] = {}
        self._timed: dict[KeyPath, tuple[TimedSeries, object]] = {}

    def attach(self, raw: RawDocument) -> None:
        """Replace each reference to a table or a network file by its contents."""
        faults = Faults()
        for path in RECORD_TABLES:
            if isinstance(raw.get(path), str):
                with faults.gathered():
                    _attach_records(raw, path, self._open(raw, path, record_at(Case, path).model_fields))
        faults.raise_any()
        attach_grid(raw, self._folder)
        references = {}
        for path in (path for path in series_paths(raw) if isinstance(raw.get(path), dict)):
            with faults.gathered():
                references[path] = reference = _column_reference(raw, path)
                self._value_headings.setdefault(reference.file, set()).add(reference.column)
        for path, reference in references.items():
            with faults.gathered():
                self._attach_series(raw, path, reference)
        if isinstance(raw.get(SCENARIOS), str):
            self._attach_scenarios(raw)
        if isinstance(raw.get(LOSS_MATRIX), str):
            _attach_loss_matrix(raw, self._open(raw, LOSS_MATRIX, ["unit", *_loss_suppliers(raw)]))
        faults.raise_any()

    def _open(self, raw: RawDocument, path: KeyPath, expected: Collection[str]) -> Table:
        name = raw.get(path)
        if name not in self._tables:
            if name in self._sheets:
                self._tables[name] = sheet_table(self._sheets[name], expected)
            elif os.path.isfile(file := self._folder / name):  # noqa: PTH113 (is_file raises on a long name)
                self._tables[name] = read_table(file, expected, encoding=self._encoding)
            else:
                remedy = "Give the table's path from the folder of the case file, or the name of its sheet"
                raise InputError(raw.fault(path, f"there is no file {str(file)!r}", remedy))
        return self._tables[name]

    def _attach_series(self, raw: RawDocument, path: KeyPath, reference: ColumnReference) -> None:
        """A bad cell of a dated table is a fault only within the horizon, which is not yet known."""
        table = self._open(raw, (*path, "file"), ["hour", reference.column])
        column = table.column(reference.column)
        index = None if reference.by_row else self._index(reference.file)
        cells = table.cells(column) if isinstance(index, TimeIndex) else table.numbers(column)[0]
        values = [reference.scale * cell if isinstance(cell, float) else cell for cell in cells]
        raw.put(path, values, Origin(table.source, table.header[column], table.lines))
        if index:
            zone = as_zone(reference.timezone) if reference.timezone else None
            self.time(raw, TimedSeries(path, index, zone))

    def _index(self, name: str) -> TimeIndex | Undated | None:
        if name not in self._indexes:
            table, of_values = self._tables[name], set[int]()
            for heading in self._value_headings[name]:
                with suppress(InputError):
                    of_values.add(table.column(heading))
            self._indexes[name] = row_times(table, of_values).index
        return self._indexes[name]

    def _attach_scenarios(self, raw: RawDocument) -> None:
        plants = _names(raw, "plants")
        table = self._open(raw, SCENARIOS, [*SCENARIO_HEADINGS, *plants])
        scenarios = table_scenarios(table, plants)
        raw.put(SCENARIOS, [scenario.keys for scenario in scenarios], Origin(table.source, ""))
        for s, (keys, index) in enumerate(scenarios):
            paths: list[KeyPath] = [("plants", k, "output_mw") for k in range(len(keys["plants"]))]
            for path in [*paths, *[("load_mw",)] * ("load_mw" in keys)] if index else ():
                assert index is not None
                self.time(raw, TimedSeries((*SCENARIOS, s, *path), index))

    def time(self, raw: RawDocument, series: TimedSeries) -> None:
        """Of a series that the raw document holds whole."""
        self._timed[series.path] = series, raw.get(series.path)

    def timed_series(self, raw: RawDocument) -> list[TimedSeries]:
        """Those that the raw document still holds."""
        return [series for path, (series, values) in self._timed.items() if raw.get(path) is values]


def series_paths(raw: RawDocument) -> list[KeyPath]:
    """Those of scenarios are left out, as they have a table of their own."""
    return [path for path, _ in series_in(Case, raw.values | {SCENARIOS[0]: None})]


def _names(raw: RawDocument, group: str) -> list[str]:
    """None at all where the records are at fault: their own validation will say how."""
    records = raw.get((group,))
    names: list[Any] = (
        [raw.get((group, k, "name")) for k in range(len(records))] if isinstance(records, list) else []
    )
    return names if all(isinstance(name, str) for name in names) else []


def _loss_suppliers(raw: RawDocument) -> list[str]:
    given = raw.get((*LOSS_MATRIX[:-1], "suppliers"))
    if given is None:
        return _names(raw, "units")
    return given if isinstance(given, list) and all(isinstance(name, str) for name in given) else []


def _attach_records(raw: RawDocument, path: KeyPath, table: Table) -> None:
    raw.put(path, table_records(table, record_at(Case, path)), Origin(table.source, ""))
    raw.origins |= {
        (*path, row): Origin(table.source, f"line {line}") for row, line in enumerate(table.lines)
    }


def _attach_loss_matrix(raw: RawDocument, table: Table) -> None:
    """Rows and columns are matched to the units by name, so their order is free."""
    label_column = table.find("unit") or 0
    labels = [one_line(cells[label_column]) for cells in table.rows]
    names = _loss_suppliers(raw) or labels
    if sorted(labels) != sorted(names) or len(table.header) != len(names) + 1:
        remedy = f"After a first column of names, give a row and a column for each of {', '.join(names)}"
        remedy += ". To choose other equipment, set network.losses.suppliers"
        raise bad_input(
            table.source, table.header[label_column], "the loss matrix does not match the units", remedy
        )
    columns, rows = table.numbers(*map(table.column, names)), {label: row for row, label in enumerate(labels)}
    matrix = [[column[rows[name]] for column in columns] for name in names]
    raw.put(LOSS_MATRIX, matrix, Origin(table.source, "b_per_mw"))
