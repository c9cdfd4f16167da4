"""Thermal units: output limits, ramps, fuel cost and emission."""

from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.equipment import Unit


def add_thermal_units(model: pyo.ConcreteModel, case: Case) -> None:
    units = {unit.name: unit for unit in case.units}
    period_h = case.horizon.period_h
    model.units = pyo.Set(initialize=list(units))
    model.unit_mw = pyo.Var(
        model.units, model.periods, bounds=lambda _, g, t: (units[g].pmin_mw, units[g].pmax_mw)
    )

    def ramp(_: Any, g: str, t: int) -> Any:
        up, down = units[g].ramp_up_mw_per_h, units[g].ramp_down_mw_per_h
        before_mw = model.unit_mw[g, t - 1] if t > 1 else units[g].initial_mw
        if before_mw is None or (up is None and down is None):
            return pyo.Constraint.Skip
        change_mw = model.unit_mw[g, t] - before_mw
        return None if down is None else -down * period_h, change_mw, None if up is None else up * period_h

    model.ramp = pyo.Constraint(model.units, model.periods, rule=ramp)
    outputs = [(units[g], mw) for (g, _), mw in model.unit_mw.items()]
    model.cost = pyo.Expression(expr=period_h * sum(_cost_per_h(unit, mw) for unit, mw in outputs))
    if "emission" in case.available_objectives:
        model.emission = pyo.Expression(
            expr=period_h * sum(_emission_per_h(unit, mw) for unit, mw in outputs)
        )


def _cost_per_h(unit: Unit, mw: Any) -> Any:
    return _polynomial(mw, unit.cost_const_per_h, unit.cost_lin_per_mwh, unit.cost_quad_per_mw2h)


def _emission_per_h(unit: Unit, mw: Any) -> Any:
    rate = _polynomial(mw, unit.emission_const_per_h, unit.emission_lin_per_mwh, unit.emission_quad_per_mw2h)
    if unit.emission_exp_amp_per_h:
        rate += unit.emission_exp_amp_per_h * pyo.exp(unit.emission_exp_rate_per_mw * mw)
    return rate


def _polynomial(mw: Any, *coefficients: float) -> Any:
    return sum(coefficient * mw**power for power, coefficient in enumerate(coefficients) if coefficient)
