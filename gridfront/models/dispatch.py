"""The Pyomo view of a case, and the way between its variables and a schedule."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.schedule import Schedule, net_schedule
from gridfront.models.components.balance import add_system_balance
from gridfront.models.components.plants import add_plants
from gridfront.models.components.storage import add_storage, set_storage_state
from gridfront.models.components.thermal import add_thermal_units


def dispatch_model(case: Case, *, relaxed: bool = False) -> pyo.ConcreteModel:
    """Variables and constraints, and an expression named after each objective that the case has."""
    model = pyo.ConcreteModel()
    model.periods = pyo.RangeSet(case.periods)
    add_thermal_units(model, case)
    add_plants(model, case)
    add_storage(model, case)
    add_system_balance(model, case, relaxed=relaxed)
    return model


def read_schedule(model: pyo.ConcreteModel) -> Schedule:
    """The schedule that the variables hold. Stores are read by their net output."""
    periods = len(model.periods)
    store_mw = _read(model.discharge_mw, periods) - _read(model.charge_mw, periods)
    return net_schedule(_read(model.unit_mw, periods), _read(model.plant_mw, periods), store_mw)


def write_schedule(model: pyo.ConcreteModel, case: Case, schedule: Schedule) -> None:
    """Set every variable to the value that it has in the schedule, feasible or not."""
    _write(model.unit_mw, schedule.unit_mw)
    _write(model.plant_mw, schedule.plant_mw)
    _write(model.charge_mw, schedule.charge_mw)
    _write(model.discharge_mw, schedule.discharge_mw)
    set_storage_state(model, case)


def _read(variable: Any, periods: int) -> Floats:
    return np.array([entry.value for entry in variable.values()], dtype=float).reshape(-1, periods).T


def _write(variable: Any, values: Floats) -> None:
    for entry, value in zip(variable.values(), values.T.ravel().tolist(), strict=True):
        entry.set_value(value, skip_validation=True)
