"""What every model of a grid shares: the balance of each bus, in per unit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.models.components.demand import balance_slopes

# For each bus number and period, the terms of a sum.
Terms = dict[tuple[int, int], list[Any]]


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


def no_terms(model: pyo.ConcreteModel) -> Terms:
    return {(i, t): [] for i in model.buses for t in model.periods}


def supplies_mw(model: pyo.ConcreteModel, case: Case) -> Iterator[tuple[int, int, Any]]:
    """The bus, the period and the output of each unit, plant and store."""
    for t in model.periods:
        yield from ((unit.bus or 0, t, model.unit_mw[unit.name, t]) for unit in case.units)
        yield from ((plant.bus or 0, t, model.plant_mw[plant.name, t]) for plant in case.plants)
        yield from (
            (s.bus or 0, t, model.discharge_mw[s.name, t] - model.charge_mw[s.name, t]) for s in case.stores
        )


def add_active_balance(model: pyo.ConcreteModel, case: Case, leaving_pu: Terms) -> None:
    supply_pu = no_terms(model)
    for bus, t, mw in supplies_mw(model, case):
        supply_pu[bus, t].append(mw / case.network.base_mva)
    model.balance = balance_rows(
        model, supply_pu, leaving_pu, (case.bus_load_mva.real / case.network.base_mva).tolist()
    )
    model.demand_slopes = partial(balance_slopes, model, case)


def balance_rows(
    model: pyo.ConcreteModel, supply: Terms, leaving: Terms, load: list[list[float]]
) -> pyo.Constraint:
    position = {bus: index for index, bus in enumerate(model.buses)}

    def balance(_: Any, bus: int, t: int) -> Any:
        return sum(supply[bus, t]) - sum(leaving[bus, t]), load[t - 1][position[bus]]

    return pyo.Constraint(model.buses, model.periods, rule=balance)
