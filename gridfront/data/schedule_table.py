"""Schedules as tables: a column `hour`, then one for each unit, scheduled plant and store."""

import math
from pathlib import Path

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.case import Case
from gridfront.data.errors import Fault, Faults, bad_input, choose_from
from gridfront.data.record import LARGEST
from gridfront.data.schedule import ANCHORS, AcState, Schedule
from gridfront.data.tables.table import Table, read_table

_IDLE_MW = 1e-6


def hour_column(case: Case) -> dict[str, list[float]]:
    """The time at which each period ends."""
    hours = [round((period + 1) * case.horizon.period_h, 9) for period in range(case.periods)]
    return {"hour": [int(hour) if hour.is_integer() else hour for hour in hours]}


def schedule_columns(case: Case, schedule: Schedule) -> dict[str, list[float]]:
    columns = hour_column(case)
    columns |= {unit.name: mw.tolist() for unit, mw in zip(case.units, schedule.unit_mw.T, strict=True)}
    plants = zip(case.plants, schedule.plant_mw.T, strict=True)
    columns |= {plant.name: mw.tolist() for plant, mw in plants if plant.is_scheduled}
    columns |= {store.name: mw.tolist() for store, mw in zip(case.stores, schedule.store_mw.T, strict=True)}
    if schedule.on is not None:
        # Only where the output does not tell.
        columns |= {
            f"{unit.name}.on": on.astype(int).tolist()
            for unit, on, mw in zip(case.units, schedule.on.T, schedule.unit_mw.T, strict=True)
            if unit.pmin_mw <= 0 <= unit.pmax_mw or np.any(on != (np.abs(mw) > _IDLE_MW))
        }
    for anchor, outputs in zip(
        ANCHORS, () if schedule.anchor_mw is None else schedule.anchor_mw, strict=False
    ):
        columns |= {
            f"{unit.name}.{anchor}": mw.tolist() for unit, mw in zip(case.units, outputs.T, strict=True)
        }
    states = {"va_deg": schedule.va_deg} | (vars(schedule.ac) if schedule.ac else {})
    for state, headings in _state_headings(case).items():
        columns |= dict(zip(headings, np.transpose(np.asarray(states[state])).tolist(), strict=True))
    return columns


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


def table_schedule(case: Case, table: Table) -> Schedule:
    reader = _Columns(table, _period_order(case, table))
    units = [reader.take(unit.name) for unit in case.units]
    plants = [
        reader.take(plant.name, default=None if plant.is_scheduled else forecast_mw)
        for plant, forecast_mw in zip(case.plants, case.forecast_mw.T, strict=True)
    ]
    stores = [_charge_and_discharge(reader, store.name) for store in case.stores]
    va_deg, ac = _grid_state(case, reader) if case.network.uses_grid else (None, None)
    on = _statuses(case, reader, units) if case.decides_commitment else None
    anchors = [
        reader.take_all([f"{u.name}.{anchor}" for u in case.units]) for anchor in ANCHORS if case.units_follow
    ]
    reader.require_all_taken()
    parts = units, plants, [charge for charge, _ in stores], [discharge for _, discharge in stores]
    unit_mw, plant_mw, charge_mw, discharge_mw = map(reader.side_by_side, parts)
    return Schedule(
        unit_mw, plant_mw, charge_mw, discharge_mw, va_deg, ac, on, np.array(anchors) if anchors else None
    )


class _Columns:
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


def _statuses(case: Case, reader: _Columns, unit_mw: list[Floats]) -> Mask:
    """Without a column of its own, a unit is on wherever it has an output, or may run at none and must."""
    columns = []
    for unit, mw in zip(case.units, unit_mw, strict=True):
        runs = (np.abs(mw) > _IDLE_MW) | (unit.must_run and unit.pmin_mw <= 0)
        columns.append(reader.take(f"{unit.name}.on", default=runs.astype(float)))
        if not np.isin(columns[-1].round(4), (0, 1)).all():
            reader.complain(
                f"{unit.name}.on", "holds a value other than 0 and 1", "Write 1 for on and 0 for off"
            )
    return reader.side_by_side(columns) > 0.5


def _grid_state(case: Case, reader: _Columns) -> tuple[Floats | None, AcState | None]:
    """Either the whole state, or no angle at all and only the controls."""
    headings = _state_headings(case)
    whole = any(reader.table.find(heading) is not None for heading in headings["va_deg"])
    va_deg = reader.take_all(headings["va_deg"]) if whole else None
    if case.network.kind != "ac":
        return va_deg, None
    topology = case.topology
    regulated = np.isin(np.arange(len(topology.island)), topology.regulated_buses)
    vm_pu = reader.take_all(headings["vm_pu"], regulated | whole)
    source_mvar = reader.take_all(headings["source_mvar"], topology.var_sources.is_compensator | whole)
    return va_deg, AcState(vm_pu, source_mvar, reader.take_all(headings["tap"]))


def _charge_and_discharge(reader: _Columns, name: str) -> tuple[Floats, Floats]:
    """Other tools keep the two directions apart, and may have both at once."""
    if reader.table.find(name) is None and reader.table.find(f"{name}.charge") is not None:
        return reader.take(f"{name}.charge"), reader.take(f"{name}.discharge")
    net_mw = reader.take(name)
    return np.maximum(-net_mw, 0.0), np.maximum(net_mw, 0.0)


def _period_order(case: Case, table: Table) -> Ints:
    """The rows in order of time. `hour` may count periods or hours, from the start or the end of each."""
    if len(table.rows) != case.periods:
        problem = f"has {len(table.rows)} rows, but the case has {case.periods} periods"
        raise bad_input(table.source, "hour", problem, "Give one row for each period")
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
