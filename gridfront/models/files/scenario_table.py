"""Scenarios as a table: `scenario`, `weight` and the times, then a column per plant and `load_mw`."""

from datetime import timedelta
from typing import Any, NamedTuple

from gridfront.data import limits
from gridfront.data.dates.row_times import row_times
from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.undated import Undated
from gridfront.data.errors import bad_input
from gridfront.data.tables.headings import one_line
from gridfront.data.tables.table import Table

SCENARIO_HEADINGS = ("scenario", "weight", "hour", "load_mw")


class TableScenario(NamedTuple):
    """Its keys, and the times of its series."""

    keys: dict[str, Any]
    times: TimeIndex | Undated | None


def table_scenarios(table: Table, plant_names: list[str]) -> list[TableScenario]:
    """Without `weight` all count alike. A scenario's weight stands in its first row, and may be repeated."""
    name, weight, load = table.column("scenario"), table.find("weight"), table.find("load_mw")
    parts = _by_scenario(table, name)
    spelling = {table.find(plant): plant for plant in plant_names}
    known = {column for column in (name, weight, load, *spelling) if column is not None}
    times = {scenario: row_times(part, known) for scenario, part in parts.items()}
    of_times = {column for own in times.values() for column in own.columns}
    columns = [column for column in range(len(table.header)) if column not in {name, weight, *of_times}]
    table.numbers(*columns)
    indexes, scenarios = _alike([own.index for own in times.values()], list(parts)), []
    for (scenario, part), index in zip(parts.items(), indexes, strict=True):
        series = dict(zip(columns, part.numbers(*columns), strict=True))
        keys = {"name": scenario, "weight": 1 / len(parts) if weight is None else _weight(part, weight)}
        keys |= {} if load is None else {"load_mw": series.pop(load)}
        plants = [{"name": spelling.get(k, table.header[k]), "output_mw": mw} for k, mw in series.items()]
        scenarios.append(TableScenario(keys | {"plants": plants}, index))
    return scenarios


def _by_scenario(table: Table, column: int) -> dict[str, Table]:
    """Rows that are numbered by the hour may stand in any order."""
    rows: dict[str, list[int]] = {}
    for row, cells in enumerate(table.rows):
        rows.setdefault(one_line(cells[column]), []).append(row)
    if len(rows) > limits.SCENARIOS:
        problem = f"{len(rows):,} scenarios are more than the limit of {limits.SCENARIOS:,}"
        raise bad_input(table.source, "scenario", problem, "Keep fewer")
    hours = [] if (hour := table.find("hour")) is None else table.column_numbers(hour)
    for own in rows.values() if hours and None not in hours else ():
        if len({hours[row] for row in own}) == len(own):
            own.sort(key=lambda row: hours[row] or 0.0)
    return {scenario: table.only(own) for scenario, own in rows.items()}


def _alike(indexes: list[TimeIndex | Undated | None], names: list[str]) -> list[TimeIndex | Undated | None]:
    """Scenarios that are past days have dates of their own, and then only their times of day count."""
    dated = [index for index in indexes if isinstance(index, TimeIndex)]
    if len(dated) == len(indexes) and len({index.faces[0].date() for index in dated}) == 1:
        return indexes
    undated = [_times_of_day(index) if isinstance(index, TimeIndex) else index for index in indexes]
    first = next(filter(None, undated), None)
    for name, index in zip(names, undated, strict=True):
        if first and index and (len(index.figures), index.first_h) != (len(first.figures), first.first_h):
            problem = f"the scenarios {names[undated.index(first)]!r} and {name!r} have different times"
            raise index.fault(index.first_row, problem, "List every period once in each")
    return list(undated)


def _times_of_day(index: TimeIndex) -> Undated:
    midnights = [face.replace(hour=0, minute=0, second=0) for face in index.faces]
    hours = [
        (face - midnight) / timedelta(hours=1) for face, midnight in zip(index.faces, midnights, strict=True)
    ]
    return Undated(index.origin, "clock", hours, [f"{face:%H:%M}" for face in index.faces])


def _weight(table: Table, column: int) -> float:
    given = {table.number(row, column) for row, cells in enumerate(table.rows) if cells[column]}
    weight = given.pop() if len(given) == 1 else None
    if weight is None:
        problem = "the scenario has no single weight"
        raise bad_input(table.source, table.place(0, column), problem, "Give one number for all its rows")
    return weight
