"""What the units and plants cost and emit."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.equipment import Unit
from gridfront.data.histogram import Histogram
from gridfront.models.components.pieces import Pieces
from gridfront.models.uncertainty.plant_cost import plant_costs


def add_cost(model: pyo.ConcreteModel, case: Case) -> None:
    pieces = Pieces(model)
    rates = [_fuel_per_h(u, model.unit_mw[u.name, t], pieces) for u in case.units for t in model.periods]
    if case.network.kind == "ac":
        rates += [
            _polynomial(model.source_mvar[u.name, t], u.reactive_cost_terms)
            for u in case.units
            for t in model.periods
        ]
    model.cost = pyo.Expression(expr=case.horizon.period_h * sum(rates + _plant_rates(model, case, pieces)))


def add_emission(model: pyo.ConcreteModel, case: Case) -> None:
    rates = [_emission_per_h(unit, model.unit_mw[unit.name, t]) for unit in case.units for t in model.periods]
    model.emission = pyo.Expression(expr=case.horizon.period_h * sum(rates))


def _fuel_per_h(unit: Unit, mw: Any, pieces: Pieces) -> Any:
    rate = _polynomial(mw, unit.cost_terms)
    if unit.has_valve_points:
        rate += unit.valve_amp_per_h * abs(pyo.sin(unit.valve_freq_rad_per_mw * (unit.pmin_mw - mw)))
    if points := unit.cost_points:
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
        turns = [
            after - before if abs(after - before) > 1e-13 * abs(before) else 0.0
            for before, after in pairwise(slopes)
        ]
        rate += points[0][1] + slopes[0] * (mw - points[0][0])
        rate += pieces.turns(mw, zip((knot_mw for knot_mw, _ in points[1:-1]), turns, strict=True))
    return rate


def _plant_rates(model: pyo.ConcreteModel, case: Case, pieces: Pieces) -> list[Any]:
    rates = []
    for index, (plant, cost) in enumerate(zip(case.plants, plant_costs(case), strict=True)):
        outputs, law = [model.plant_mw[plant.name, t] for t in model.periods], cost.shortfall
        rates += [_polynomial(mw, (cost.const_per_h, cost.lin_per_mwh)) for mw in outputs]
        if isinstance(law, Histogram):
            bins = list(
                zip(law.centres_mw.tolist(), (cost.weight_per_mwh * law.frequencies).tolist(), strict=True)
            )
            rates += [pieces.turns(mw, bins) for mw in outputs]
        elif law is not None:
            shortfall_mw = pyo.ExternalFunction(fgh=law)
            model.add_component(f"expected_shortfall_{index + 1}", shortfall_mw)
            rates += [cost.weight_per_mwh * shortfall_mw(mw) for mw in outputs]
    return rates


def _emission_per_h(unit: Unit, mw: Any) -> Any:
    rate = _polynomial(
        mw, (unit.emission_const_per_h, unit.emission_lin_per_mwh, unit.emission_quad_per_mw2h)
    )
    if unit.emission_exp_amp_per_h:
        rate += unit.emission_exp_amp_per_h * pyo.exp(unit.emission_exp_rate_per_mw * mw)
    return rate


def _polynomial(x: Any, coefficients: Iterable[float]) -> Any:
    return sum(c * x**power if power else c for power, c in enumerate(coefficients) if c)
