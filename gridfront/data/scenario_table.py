"""Scenarios as a table: `scenario`, `weight` and `hour`, then a column for each plant and for `load_mw`."""

from itertools import pairwise
from typing import Any

from gridfront.data.errors import bad_input
from gridfront.data.table import Table


def table_scenarios(table: Table) -> list[dict[str, Any]]:
    """Without `weight` all count alike. A scenario's weight stands in its first row, and may be repeated."""
    name, weight, hour, load = table.column("scenario"), *map(table.find, ("weight", "hour", "load_mw"))
    rows: dict[str, list[int]] = {}
    for row, cells in enumerate(table.rows):
        rows.setdefault(cells[name], []).append(row)
    if hour is not None:
        _sort_by_hour(table, hour, rows)
    plants = {
        table.header[c]: table.numbers(c)
        for c in range(len(table.header))
        if c not in (name, weight, hour, load)
    }
    load_mw = None if load is None else table.numbers(load)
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


def _sort_by_hour(table: Table, column: int, rows: dict[str, list[int]]) -> None:
    hours = table.numbers(column)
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
