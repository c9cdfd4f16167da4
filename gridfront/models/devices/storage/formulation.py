"""Stores: state of charge, one direction at a time, and at most one cycle a day."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.storage.record import Store, Stores
from gridfront.models.parts.formulation import Block, read_values, write_values

# Charging, discharging and charging again is one cycle, and so is its mirror image.
_REVERSALS_PER_CYCLE = 2
_IDLE_MW = 1e-7


class StorageBlock(Block[Stores]):
    def build(self) -> None:
        model, case, stores = (
            self.model,
            self.assembly.case,
            {store.name: store for store in self.device.members},
        )
        model.stores = pyo.Set(initialize=list(stores))
        index = model.stores, model.periods
        model.charge_mw = pyo.Var(*index, bounds=lambda _, s, t: (0, stores[s].max_charge_mw))
        model.discharge_mw = pyo.Var(*index, bounds=lambda _, s, t: (0, stores[s].max_discharge_mw))
        model.store_mw = pyo.Expression(*index, rule=lambda m, s, t: m.discharge_mw[s, t] - m.charge_mw[s, t])
        _add_energy(model, case, stores)
        _add_direction(model, stores)
        _add_cycle_limit(model, case, stores)

    def total(self, objective: Objective) -> Any:
        model = self.model
        priced = [store for store in self.device.members if store.cost_per_mwh and objective == "cost"]
        return self.device.period_h * sum(
            store.cost_per_mwh * (model.charge_mw[store.name, t] + model.discharge_mw[store.name, t])
            for t in model.periods
            for store in priced
        )

    def reserve_offers_mw(self, needed_mw: dict[int, float]) -> dict[int, list[Any]]:
        stores = self.device.members if self.device.offers_reserve else ()
        return {
            t: [s.max_discharge_mw - self.model.discharge_mw[s.name, t] for s in stores] for t in needed_mw
        }

    @property
    def directions(self) -> list[Any]:
        return [self.model.charging]

    def write(self, schedule: Schedule) -> None:
        write_values(self.model.charge_mw, schedule.charge_mw)
        write_values(self.model.discharge_mw, schedule.discharge_mw)
        for store, *flows_mw in zip(
            self.device.members, schedule.charge_mw.T, schedule.discharge_mw.T, strict=True
        ):
            _set_state(self.model, self.assembly.case, store, *flows_mw)

    @classmethod
    def read(cls, model: pyo.Block, device: Stores) -> Quantities:
        """By the net output alone."""
        periods = device.periods
        return {"store_mw": read_values(model.discharge_mw, periods) - read_values(model.charge_mw, periods)}


def _add_energy(model: pyo.ConcreteModel, case: Case, stores: dict[str, Store]) -> None:
    def limits(_: Any, s: str, t: int) -> tuple[float, float]:
        store = stores[s]
        closes = store.cyclic and t == case.periods
        low, high = (store.soc_initial, store.soc_initial) if closes else (store.soc_min, store.soc_max)
        return low * store.capacity_mwh, high * store.capacity_mwh

    def carry_over(_: Any, s: str, t: int) -> Any:
        store = stores[s]
        before_mwh = model.energy_mwh[s, t - 1] if t > 1 else store.soc_initial * store.capacity_mwh
        inflow_mw = (
            store.charge_efficiency * model.charge_mw[s, t]
            - model.discharge_mw[s, t] / store.discharge_efficiency
        )
        return model.energy_mwh[s, t] == before_mwh + case.horizon.period_h * inflow_mw

    model.energy_mwh = pyo.Var(model.stores, model.periods, bounds=limits)
    model.carry_over = pyo.Constraint(model.stores, model.periods, rule=carry_over)


def _add_direction(model: pyo.ConcreteModel, stores: dict[str, Store]) -> None:
    # A lossless store gains nothing by running both ways at once: only its net output counts.
    directed = [
        name
        for name, store in stores.items()
        if store.charge_efficiency * store.discharge_efficiency < 1 or store.one_cycle_per_day
    ]
    model.directed_stores = pyo.Set(initialize=directed)
    index = model.directed_stores, model.periods
    model.charging = pyo.Var(*index, domain=pyo.Binary)
    model.charge_only = pyo.Constraint(
        *index, rule=lambda m, s, t: m.charge_mw[s, t] <= stores[s].max_charge_mw * m.charging[s, t]
    )
    model.discharge_only = pyo.Constraint(
        *index,
        rule=lambda m, s, t: m.discharge_mw[s, t] <= stores[s].max_discharge_mw * (1 - m.charging[s, t]),
    )


def _add_cycle_limit(model: pyo.ConcreteModel, case: Case, stores: dict[str, Store]) -> None:
    days = case.days.tolist()
    later_periods: dict[int, list[int]] = {}
    for t in range(2, case.periods + 1):
        if days[t - 1] == days[t - 2]:
            later_periods.setdefault(days[t - 1], []).append(t)
    limited = [name for name, store in stores.items() if store.one_cycle_per_day]
    steps = [(s, t) for s in limited for periods in later_periods.values() for t in periods]
    model.reversal = pyo.Var(steps, domain=pyo.Binary)
    model.reversal_seen = pyo.Constraint(
        steps,
        [1, -1],
        rule=lambda m, s, t, sign: m.reversal[s, t] >= sign * (m.charging[s, t] - m.charging[s, t - 1]),
    )
    model.one_cycle = pyo.Constraint(
        limited,
        list(later_periods),
        rule=lambda m, s, day: sum(m.reversal[s, t] for t in later_periods[day]) <= _REVERSALS_PER_CYCLE,
    )


def _set_state(
    model: pyo.ConcreteModel, case: Case, store: Store, charge_mw: Floats, discharge_mw: Floats
) -> None:
    """Gives the energies and directions the values that follow from the charging and discharging."""
    s = store.name
    inflow_mw = store.charge_efficiency * charge_mw - discharge_mw / store.discharge_efficiency
    energy_mwh = store.soc_initial * store.capacity_mwh + case.horizon.period_h * inflow_mw.cumsum()
    days = case.days
    charging = [on for day in np.unique(days) for on in _directions((charge_mw - discharge_mw)[days == day])]
    for t in model.periods:
        model.energy_mwh[s, t].set_value(float(energy_mwh[t - 1]), skip_validation=True)
        if s in model.directed_stores:
            model.charging[s, t].value = charging[t - 1]
        if (s, t) in model.reversal:
            model.reversal[s, t].value = abs(charging[t - 1] - charging[t - 2])


def _directions(intake_mw: Floats) -> list[int]:
    """1 for charging. An idle period keeps the direction before it, so that it adds no reversal."""
    active = intake_mw[np.abs(intake_mw) > _IDLE_MW]
    charging = int(active[0] > 0) if active.size else 1
    directions = []
    for mw in intake_mw:
        charging = int(mw > 0) if abs(mw) > _IDLE_MW else charging
        directions.append(charging)
    return directions
