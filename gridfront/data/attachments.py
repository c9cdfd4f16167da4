"""Tables that a case file points at, read into its draft."""

import json
from pathlib import Path
from typing import Any

from gridfront.data.case import PLANT_SERIES
from gridfront.data.draft import Draft, Origin
from gridfront.data.errors import InputError, bad_input
from gridfront.data.grid_file import attach_grid
from gridfront.data.record import KeyPath
from gridfront.data.scenario_table import table_scenarios
from gridfront.data.table import Table, heading_key, read_table

_RECORD_TABLES: tuple[KeyPath, ...] = (
    ("units",),
    ("plants",),
    ("storage", "stores"),
    ("network", "buses"),
    ("network", "branches"),
)
_LOSS_MATRIX: KeyPath = ("network", "losses", "b_per_mw")
_SCENARIOS: KeyPath = ("uncertainty", "scenarios")
_LIST_FIELDS = (
    "zones_mw",
    "cost_points",
    "cold_start_costs",
    "pollutants",
    "cost_higher_terms",
    "reactive_cost_terms",
)
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def attach_tables(draft: Draft, folder: Path) -> None:
    """Replace each reference to a CSV file or a network file by its contents."""
    for path in _RECORD_TABLES:
        if isinstance(draft.get(path), str):
            _attach_records(draft, path, _open(draft, path, folder))
    attach_grid(draft, folder)
    for path in _series_paths(draft):
        if isinstance(draft.get(path), dict):
            _attach_series(draft, path, folder)
    if isinstance(draft.get(_SCENARIOS), str):
        table = _open(draft, _SCENARIOS, folder)
        draft.put(_SCENARIOS, table_scenarios(table), Origin(table.source, ""))
    if isinstance(draft.get(_LOSS_MATRIX), str):
        _attach_loss_matrix(draft, _open(draft, _LOSS_MATRIX, folder))


def _series_paths(draft: Draft) -> list[KeyPath]:
    plants = draft.get(("plants",))
    count = len(plants) if isinstance(plants, list) else 0
    return [
        ("demand", "load_mw"),
        ("demand", "profile"),
        ("reserve", "requirement_mw"),
        *(("plants", index, key) for index in range(count) for key in PLANT_SERIES),
    ]


def _open(draft: Draft, path: KeyPath, folder: Path) -> Table:
    file = folder / draft.get(path)
    if not file.is_file():
        remedy = "Give the table's path from the folder of the case file"
        raise InputError(draft.fault(path, f"there is no file {str(file)!r}", remedy))
    return read_table(file)


def _attach_records(draft: Draft, path: KeyPath, table: Table) -> None:
    keys = [heading_key(heading) for heading in table.header]
    for key in keys:
        if keys.count(key) > 1:
            raise bad_input(table.source, key, "the column appears twice", "Keep one of them")
    records = [
        {key: _cell(table, row, column) for column, key in enumerate(keys)} for row in range(len(table.rows))
    ]
    records = [
        {k: v for k, v in record.items() if v is not None or k not in _LIST_FIELDS} for record in records
    ]
    draft.put(path, records, Origin(table.source, ""))
    draft.origins |= {
        (*path, row): Origin(table.source, f"line {line}") for row, line in enumerate(table.lines)
    }


def _cell(table: Table, row: int, column: int) -> Any:
    text = table.rows[row][column]
    if not text and heading_key(table.header[column]) not in _LIST_FIELDS:
        return None  # Only a field that can be left open takes this, so a lost figure never becomes 0.
    if heading_key(table.header[column]) in ("name", "kind"):
        return text
    if heading_key(table.header[column]) in _LIST_FIELDS:
        return _list_in(text)
    number = table.number(row, column)
    if number is None:
        return _FLAGS.get(text.lower(), text)
    return int(number) if number.is_integer() else number


def _list_in(text: str) -> Any:
    """A cell such as [[30, 40], [55, 65]]. An empty one is None, which drops the field."""
    try:
        return json.loads(text) if text else None
    except (ValueError, RecursionError):
        return text


def _attach_series(draft: Draft, path: KeyPath, folder: Path) -> None:
    reference = draft.get(path)
    if set(reference) != {"file", "column"} or not all(isinstance(part, str) for part in reference.values()):
        remedy = 'Write { file = "day.csv", column = "load_mw" }, a list or a number'
        raise InputError(draft.fault(path, "is not a reference to a column", remedy))
    table = _open(draft, (*path, "file"), folder)
    column = table.column(reference["column"])
    _require_time_order(table)
    draft.put(path, table.numbers(column), Origin(table.source, table.header[column]))
    draft.origins |= {
        (*path, row): Origin(table.source, table.place(row, column)) for row in range(len(table.rows))
    }


def _require_time_order(table: Table) -> None:
    """A missing or misplaced row would shift every later value to the wrong period."""
    column = table.find("hour")
    hours = [] if column is None else [table.number(row, column) for row in range(len(table.rows))]
    times = [hour for hour in hours if hour is not None]
    if column is None or len(times) < max(2, len(hours)):
        return
    step = times[1] - times[0]
    for row in range(1, len(times)):
        # Clock hours start again each day, and thirds of an hour are written rounded.
        slip = (times[row] - times[row - 1] - step + 12) % 24 - 12
        if step <= 0 or abs(slip) > 0.2 * step:
            problem = f"{times[row]:g} follows {times[row - 1]:g}"
            raise bad_input(
                table.source, table.place(row, column), problem, "List every period once, in order"
            )


def _attach_loss_matrix(draft: Draft, table: Table) -> None:
    """Rows and columns are matched to the units by name, so their order is free."""
    units = draft.get(("units",))
    label_column = table.find("unit") or 0
    labels = [cells[label_column] for cells in table.rows]
    records = [unit for unit in units if isinstance(unit, dict)] if isinstance(units, list) else []
    names: list[Any] = [unit.get("name") for unit in records]
    if not names or not all(isinstance(name, str) for name in names):
        names = labels  # The units are at fault, and their own validation will say how.
    if sorted(labels) != sorted(names) or len(table.header) != len(names) + 1:
        remedy = f"After a first column of names, give a row and a column for each of {', '.join(names)}"
        raise bad_input(
            table.source, table.header[label_column], "the loss matrix does not match the units", remedy
        )
    columns = [table.numbers(table.column(name)) for name in names]
    matrix = [[column[labels.index(name)] for column in columns] for name in names]
    draft.put(_LOSS_MATRIX, matrix, Origin(table.source, "b_per_mw"))
