"""Schedules as tables: a column `hour`, and then those of the devices and the grid."""

import math
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.dates.stamps import parse_stamp
from gridfront.data.errors import bad_input
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.tables.columns import ColumnReader
from gridfront.data.tables.headings import heading_key
from gridfront.data.tables.table import Table, columns_table, read_table
from gridfront.data.times import absolute, moment_text

_TIME = "time"
_VERTICES = ("low", "high")


def time_columns(case: Case) -> dict[str, list[Any]]:
    """`hour` and, if the case has dates, the `time` at which each period begins."""
    return hour_column(case) | ({_TIME: list(map(moment_text, case.times))} if _has_time_column(case) else {})


def _has_time_column(case: Case) -> bool:
    return bool(case.times) and _TIME not in map(heading_key, case.member_names)


def hour_column(case: Case) -> dict[str, list[Any]]:
    """The time at which each period ends."""
    hours = [round((period + 1) * case.horizon.period_h, 9) for period in range(case.periods)]
    return {"hour": [int(hour) if hour.is_integer() else hour for hour in hours]}


def schedule_columns(case: Case, schedule: Schedule) -> dict[str, list[Any]]:
    own = {heading: values for device in case.devices for heading, values in device.columns(schedule).items()}
    # The members' own columns come before those of their further quantities.
    columns = time_columns(case) | {name: own[name] for name in case.member_names if name in own} | own
    for vertex in _VERTICES if case.units_follow else ():
        outputs_mw = schedule.quantities[f"{vertex}_mw"].T.tolist()
        columns |= dict(zip(_vertex_headings(case, vertex), outputs_mw, strict=True))
    for state, headings in _state_headings(case).items():
        columns |= dict(zip(headings, schedule.quantities[state].T.tolist(), strict=True))
    return columns


def _vertex_headings(case: Case, vertex: str) -> list[str]:
    return [f"{name}.{vertex}" for name in case.balancing.names]


def _state_headings(case: Case) -> dict[str, list[str]]:
    """The columns that a grid adds."""
    network = case.network
    angles = {"va_deg": [f"{bus.name}.va_deg" for bus in network.buses]} if network.uses_grid else {}
    if network.kind != "ac":
        return angles
    return {
        "source_mvar": [f"{name}.q_mvar" for name in case.topology.var_sources.names],
        "tap": [f"{network.branches[index].name}.tap" for index in case.topology.tap_branches],
        "vm_pu": [f"{bus.name}.vm_pu" for bus in network.buses],
    } | angles


def schedule_headings(case: Case) -> list[str]:
    return ["hour", *case.member_names]


def read_schedule_file(case: Case, path: Path) -> Schedule:
    return table_schedule(case, read_table(path, schedule_headings(case)))


def period_schedule(case: Case, source: str, values: Mapping[str, float]) -> Schedule:
    """Of a case with one period, from the values by their headings."""
    return table_schedule(
        case, columns_table(source, {heading: [value] for heading, value in values.items()})
    )


def table_schedule(case: Case, table: Table) -> Schedule:
    reader, quantities = ColumnReader(table, _period_order(case, table)), dict[str, Floats]()
    if _has_time_column(case):
        reader.pass_over(_TIME)
    for device in case.devices:
        quantities |= device.read(reader)
    if case.network.uses_grid:
        quantities |= _grid_state(case, reader)
    for vertex in _VERTICES if case.units_follow else ():
        quantities[f"{vertex}_mw"] = reader.take_all(_vertex_headings(case, vertex))
    reader.require_all_taken()
    return case.schedule(quantities)


def _grid_state(case: Case, reader: ColumnReader) -> dict[str, Floats]:
    """Either the whole state, or no angle at all and only the controls."""
    headings = _state_headings(case)
    whole = any(reader.table.find(heading) is not None for heading in headings["va_deg"])
    angles = {"va_deg": reader.take_all(headings["va_deg"])} if whole else {}
    if case.network.kind != "ac":
        return angles
    topology = case.topology
    regulated = np.isin(np.arange(len(topology.island)), topology.regulated_buses)
    return angles | {
        "vm_pu": reader.take_all(headings["vm_pu"], regulated | whole),
        "source_mvar": reader.take_all(headings["source_mvar"], topology.var_sources.is_compensator | whole),
        "tap": reader.take_all(headings["tap"]),
    }


def _order_by_time(case: Case, table: Table, column: int) -> Ints:
    """A spreadsheet may have saved the times in another form, or without their offsets."""
    stamps = [parse_stamp(cells[column]) for cells in table.rows]
    has_offsets = case.times[0].tzinfo and all(stamp and stamp.offset for stamp in stamps)

    def key(time: datetime | None) -> datetime | None:
        return time and (absolute(time) if has_offsets else time.replace(tzinfo=None))

    for order in ("dmy", "mdy"):
        rows: dict[datetime | None, list[int]] = {}
        for row, stamp in enumerate(stamps):
            rows.setdefault(key(stamp and stamp.at(order)), []).append(row)
        found = [own.pop(0) for time in case.times if (own := rows.get(key(time)))]
        if len(found) == case.periods:
            return np.array(found)
    remedy = f"List each period once, from {moment_text(case.times[0])} on, or remove the column"
    raise bad_input(table.source, _TIME, "the times are not those of the case", remedy)


def _period_order(case: Case, table: Table) -> Ints:
    """The rows in order of time. `hour` may count periods or hours, from the start or the end of each."""
    if len(table.rows) != case.periods:
        problem = f"has {len(table.rows)} rows, but the case has {case.periods} periods"
        raise bad_input(table.source, "hour", problem, "Give one row for each period")
    if _has_time_column(case) and (column := table.find(_TIME)) is not None:
        return _order_by_time(case, table, column)
    if case.periods == 1 and table.find("hour") is None:
        return np.zeros(1, dtype=np.int64)
    hours = np.array(table.numbers(table.column("hour"))[0])
    # A rounded period, added up, drifts away from the clock.
    own_h = np.ptp(hours) / max(case.periods - 1, 1)
    for step in (
        1.0,
        case.horizon.period_h,
        *[own_h] * math.isclose(own_h, case.horizon.period_h, rel_tol=0.02),
    ):
        for first in (1, 0):
            if np.allclose(np.sort(hours), (np.arange(case.periods) + first) * step, rtol=0, atol=0.1 * step):
                return np.argsort(hours)
    remedy = f"Number the periods 1 to {case.periods}, each once"
    raise bad_input(table.source, "hour", "the values are not the periods of the case", remedy)
