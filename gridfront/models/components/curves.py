"""What the units cost and emit."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.equipment import Unit


def add_cost(model: pyo.ConcreteModel, case: Case) -> None:
    rates = [_polynomial(model.unit_mw[u.name, t], u.cost_terms) for u in case.units for t in model.periods]
    rates += _piecewise_rates(model, [unit for unit in case.units if unit.cost_points])
    if case.network.kind == "ac":
        rates += [
            _polynomial(model.source_mvar[u.name, t], u.reactive_cost_terms)
            for u in case.units
            for t in model.periods
        ]
    model.cost = pyo.Expression(expr=case.horizon.period_h * sum(rates))


def add_emission(model: pyo.ConcreteModel, case: Case) -> None:
    rates = [_emission_per_h(unit, model.unit_mw[unit.name, t]) for unit in case.units for t in model.periods]
    model.emission = pyo.Expression(expr=case.horizon.period_h * sum(rates))


def set_cost_state(model: pyo.ConcreteModel) -> None:
    """Give the variables of piecewise costs the values that follow from the outputs."""
    for (g, knot_mw, t), beyond in (
        model.beyond_mw.items() if model.component("beyond_mw") is not None else ()
    ):
        beyond.set_value(max(model.unit_mw[g, t].value - knot_mw, 0.0), skip_validation=True)
        if (g, knot_mw, t) in model.passes:
            model.passes[g, knot_mw, t].value = int(beyond.value > 0)


def _emission_per_h(unit: Unit, mw: Any) -> Any:
    rate = _polynomial(
        mw, (unit.emission_const_per_h, unit.emission_lin_per_mwh, unit.emission_quad_per_mw2h)
    )
    if unit.emission_exp_amp_per_h:
        rate += unit.emission_exp_amp_per_h * pyo.exp(unit.emission_exp_rate_per_mw * mw)
    return rate


def _polynomial(x: Any, coefficients: Iterable[float]) -> Any:
    return sum(coefficient * x**power for power, coefficient in enumerate(coefficients) if coefficient)


def _piecewise_rates(model: pyo.ConcreteModel, units: list[Unit]) -> list[Any]:
    """The first piece's line, plus each change of slope times the output beyond its knot.

    Where the slope rises, minimising presses that output down to its true value. Where it falls, if
    only by rounding, a binary holds it there: the curve is taken as given and not made convex.
    """
    rates: list[Any] = []
    turns: dict[tuple[str, float, int], float] = {}
    for unit in units:
        points = unit.cost_points or ()
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
        rates += [
            points[0][1] + slopes[0] * (model.unit_mw[unit.name, t] - points[0][0]) for t in model.periods
        ]
        for (knot_mw, _), (before, after) in zip(points[1:-1], pairwise(slopes), strict=True):
            if knot_mw < unit.pmax_mw and abs(after - before) > 1e-13 * abs(before):
                turns |= {(unit.name, knot_mw, t): after - before for t in model.periods}
    _add_knots(
        model,
        {unit.name: unit for unit in units},
        list(turns),
        [key for key, turn in turns.items() if turn < 0],
    )
    return rates + [turn * model.beyond_mw[key] for key, turn in turns.items()]


def _add_knots(
    model: pyo.ConcreteModel, units: dict[str, Unit], knots: list[Any], falling: list[Any]
) -> None:
    model.beyond_mw = pyo.Var(knots, bounds=lambda _, g, knot, t: (0, units[g].pmax_mw - knot))
    model.passes = pyo.Var(falling, domain=pyo.Binary)
    model.knots = pyo.ConstraintList()
    for g, knot_mw, t in knots:
        beyond_mw, over_mw = model.beyond_mw[g, knot_mw, t], model.unit_mw[g, t] - knot_mw
        if (g, knot_mw, t) in model.passes:
            passes = model.passes[g, knot_mw, t]
            model.knots.add(beyond_mw <= (units[g].pmax_mw - knot_mw) * passes)
            model.knots.add(beyond_mw <= over_mw + max(knot_mw - units[g].pmin_mw, 0) * (1 - passes))
        else:
            model.knots.add(beyond_mw >= over_mw)
