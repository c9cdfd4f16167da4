"""The power balance of a system taken as one bus, with or without loss coefficients."""

from functools import partial
from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.network import LossCoefficients
from gridfront.models.components.demand import balance_slopes


def add_system_balance(model: pyo.ConcreteModel, case: Case, *, relaxed: bool) -> None:
    """With losses the relaxation lets supply exceed demand plus loss, which is convex if B is."""
    load_mw, losses = case.load_mw.tolist(), case.losses
    if losses:
        model.loss_mw = pyo.Expression(
            model.periods, rule=lambda m, t: _kron(losses, [m.unit_mw[g, t] for g in m.units])
        )
        model.loss = pyo.Expression(expr=case.horizon.period_h * sum(model.loss_mw.values()))

    def balance(_: Any, t: int) -> Any:
        supply_mw = (
            sum(model.unit_mw[g, t] for g in model.units)
            + sum(model.plant_mw[w, t] for w in model.plants)
            + sum(model.discharge_mw[s, t] - model.charge_mw[s, t] for s in model.stores)
        )
        if not losses:
            return supply_mw == load_mw[t - 1]
        delivered_mw = supply_mw - model.loss_mw[t]
        return delivered_mw >= load_mw[t - 1] if relaxed else delivered_mw == load_mw[t - 1]

    model.balance = pyo.Constraint(model.periods, rule=balance)
    model.demand_slopes = partial(balance_slopes, model, case)


def _kron(losses: LossCoefficients, mw: list[Any]) -> Any:
    quadratic = sum(
        b * mw[i] * mw[j] for i, row in enumerate(losses.b_per_mw) for j, b in enumerate(row) if b
    )
    return quadratic + sum(b * mw[i] for i, b in enumerate(losses.b0 or ())) + losses.b00_mw
