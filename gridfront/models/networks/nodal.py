"""What every model of a grid shares: the balance of each bus, in per unit."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront._roles import Role, tagged
from gridfront.data.records.case import Case
from gridfront.models.parts.formulation import Terms, write_values

# For each bus number and period, the terms of a sum.
NodalTerms = dict[tuple[int, int], list[Any]]


def add_buses(model: pyo.ConcreteModel, case: Case) -> None:
    model.buses = pyo.Set(initialize=[bus.id for bus in case.network.buses])


def add_angles(model: pyo.ConcreteModel, case: Case) -> None:
    references = {case.network.buses[index].id for index in case.topology.reference_buses}
    model.va_rad = pyo.Var(
        model.buses,
        model.periods,
        initialize=0.0,
        bounds=lambda _, i, t: (0, 0) if i in references else (None, None),
    )


def no_terms(model: pyo.ConcreteModel) -> NodalTerms:
    return {(i, t): [] for i in model.buses for t in model.periods}


def write_angles(model: pyo.Block, case: Case, va_deg: Floats) -> None:
    references = case.topology.reference_buses[case.topology.island]
    write_values(model.va_rad, np.radians(va_deg - va_deg[:, references]))


def add_active_balance(
    model: pyo.ConcreteModel, case: Case, supplies_mw: Terms, leaving_pu: NodalTerms
) -> None:
    supply_pu = no_terms(model)
    for place, own_mw in zip(case.topology.supply_bus.tolist(), supplies_mw, strict=True):
        for t, mw in enumerate(own_mw, start=1):
            supply_pu[case.network.buses[place].id, t].append(mw / case.network.base_mva)
    model.balance = balance_rows(
        model, supply_pu, leaving_pu, (case.bus_load_mva.real / case.network.base_mva).tolist()
    )
    tagged(model.balance, Role.GRID_BALANCE)


def balance_rows(
    model: pyo.ConcreteModel, supply: NodalTerms, leaving: NodalTerms, load: list[list[float]]
) -> pyo.Constraint:
    position = {bus: index for index, bus in enumerate(model.buses)}

    def balance(_: Any, bus: int, t: int) -> Any:
        return sum(supply[bus, t]) - sum(leaving[bus, t]), load[t - 1][position[bus]]

    return pyo.Constraint(model.buses, model.periods, rule=balance)
