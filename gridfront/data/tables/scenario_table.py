"""Scenarios as a table: `scenario`, `weight` and `hour`, then a column for each plant and for `load_mw`."""

from itertools import pairwise
from typing import Any

from gridfront.data import limits
from gridfront.data.errors import bad_input
from gridfront.data.tables.headings import one_line
from gridfront.data.tables.table import Table
from gridfront.data.tables.time_column import TimeStep, time_step

SCENARIO_HEADINGS = ("scenario", "weight", "hour", "load_mw")


def table_scenarios(table: Table, plant_names: list[str]) -> list[dict[str, Any]]:
    """Without `weight` all count alike. A scenario's weight stands in its first row, and may be repeated."""
    name, weight, hour, load = table.column("scenario"), *map(table.find, SCENARIO_HEADINGS[1:])
    rows: dict[str, list[int]] = {}
    for row, cells in enumerate(table.rows):
        rows.setdefault(one_line(cells[name]), []).append(row)
    if len(rows) > limits.SCENARIOS:
        problem = f"{len(rows):,} scenarios are more than the limit of {limits.SCENARIOS:,}"
        raise bad_input(table.source, "scenario", problem, "Keep fewer")
    columns = [column for column in range(len(table.header)) if column not in (name, weight)]
    series = dict(zip(columns, table.numbers(*columns), strict=True))
    if hour is not None:
        _sort_by_hour(table, hour, series.pop(hour), rows)
    load_mw = None if load is None else series.pop(load)
    spelling = {table.find(plant): plant for plant in plant_names}
    plants = {spelling.get(column, table.header[column]): mw for column, mw in series.items()}
    return [
        {
            "name": scenario,
            "weight": 1 / len(rows) if weight is None else _weight(table, weight, own),
            "plants": [
                {"name": plant, "output_mw": [mw[row] for row in own]} for plant, mw in plants.items()
            ],
        }
        | ({} if load_mw is None else {"load_mw": [load_mw[row] for row in own]})
        for scenario, own in rows.items()
    ]


def scenario_time_step(table: Table) -> TimeStep | None:
    if (hour := table.find("hour")) is None:
        return None
    row_of = {time: row for row, time in enumerate(table.numbers(hour)[0])}
    return time_step(table, [row_of[time] for time in sorted(row_of)])


def _sort_by_hour(table: Table, column: int, hours: list[float], rows: dict[str, list[int]]) -> None:
    every = sorted(set(hours))
    steps = [later - earlier for earlier, later in pairwise(every)]
    for scenario, own in rows.items():
        own.sort(key=hours.__getitem__)
        if [hours[row] for row in own] != every or (steps and max(steps) > 1.2 * min(steps)):
            problem = f"scenario {scenario!r} lacks an hour, or has one twice"
            raise bad_input(table.source, table.place(own[0], column), problem, "List every period once")


def _weight(table: Table, column: int, rows: list[int]) -> float:
    given = {table.number(row, column) for row in rows if table.rows[row][column]}
    weight = given.pop() if len(given) == 1 else None
    if weight is None:
        problem = "the scenario has no single weight"
        raise bad_input(
            table.source, table.place(rows[0], column), problem, "Give one number for all its rows"
        )
    return weight
