"""The objectives, each as an expression of its own name. Under uncertainty they total the scenarios."""

import math
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from gridfront.data.case import Case, Objective
from gridfront.data.scenarios import Scenarios, follower_case
from gridfront.models.components.curves import emissions, fuel_costs, other_costs
from gridfront.models.components.evidence import following_cost
from gridfront.models.components.pieces import Pieces

# Under the square root, so that it has a slope where nothing varies.
_LEAST_RISK = 1e-9


def add_objectives(
    model: pyo.ConcreteModel,
    case: Case,
    objectives: Collection[Objective],
    counts: Sequence[int],
    scenarios: Scenarios | None,
    *,
    in_perspective: bool,
) -> None:
    totals = _Totals(model, case, scenarios) if scenarios else None
    if "cost" in objectives or "risk" in objectives:
        pieces = Pieces(model)
        fuel = fuel_costs(model, case, pieces, in_perspective=in_perspective)
        if case.has_evidence:
            running = following_cost(model, case, fuel, in_perspective=in_perspective)
        else:
            running = (
                totals.cost(fuel, pieces, with_risk="risk" in objectives) if totals else sum(chain(*fuel))
            )
        model.cost = pyo.Expression(expr=running + other_costs(model, case, pieces, counts))
    if "emission" in objectives:
        emitted = emissions(model, case, in_perspective=in_perspective)
        model.emission = pyo.Expression(expr=totals.emission(emitted) if totals else sum(chain(*emitted)))
    model.loss_shares = [(None, 1.0, model)]
    for name in ("loss", "voltage_deviation"):
        if totals and name in objectives:
            model.component(name).expr = totals.of_network(name)


def set_total_state(model: pyo.ConcreteModel) -> None:
    """Give the variables that stand for a worst or a deviation the values that follow from the others."""
    for variable, expressions in model.total_states:
        variable.set_value(max(map(pyo.value, expressions)), skip_validation=True)


class _Totals:
    """Terms come as scenarios by periods. A scenario that has no say in a mean has no terms."""

    def __init__(self, model: pyo.ConcreteModel, case: Case, scenarios: Scenarios) -> None:
        self._model, self._case, self._scenarios = model, case, scenarios
        self._slack = case.slack_units.tolist()
        self._counted = [
            s for s, weight in enumerate(scenarios.weights) if weight or (s and scenarios.total != "mean")
        ]
        model.total, model.totals = pyo.VarList(), pyo.ConstraintList()

    def cost(self, fuel: list[list[Any]], pieces: Pieces, *, with_risk: bool) -> Any:
        case, scenarios = self._case, self._scenarios
        prices = [plant.cost_lin_per_mwh * case.horizon.period_h for plant in case.plants]
        surplus_costs = ((scenarios.plant_mw - scenarios.plant_mw[0]) @ prices).tolist()
        terms = []
        for s in self._counted:
            own = (
                fuel_costs(self._model.scenario[s].follower, follower_case(case), pieces)
                if s
                else [fuel[g] for g in self._slack]
            )
            terms.append([sum(parts) for parts in zip(*own, surplus_costs[s], strict=True)])
        if with_risk:
            self._add_risk([sum(own) for own in terms])
        return self._total(terms) + self._shared(fuel)

    def emission(self, emitted: list[list[Any]]) -> Any:
        terms = []
        for s in self._counted:
            own = (
                emissions(self._model.scenario[s].follower, follower_case(self._case))
                if s
                else [emitted[g] for g in self._slack]
            )
            terms.append([sum(parts) for parts in zip(*own, strict=True)])
        return self._total(terms) + self._shared(emitted)

    def of_network(self, name: str) -> Any:
        blocks = [self._model.scenario[s] if s else self._model for s in self._counted]
        if self._scenarios.total == "worst by period":
            return self._total(
                [[self._case.horizon.period_h * mw for mw in block.loss_mw.values()] for block in blocks]
            )
        total = self._total([[block.component(name).expr] for block in blocks])
        if name == "loss" and self._scenarios.total == "mean":
            weights = self._scenarios.weights[self._counted].tolist()
            self._model.loss_shares = [(None, *pair) for pair in zip(weights, blocks, strict=True)]
        elif name == "loss":
            rows = list(self._model.totals.values())[-len(blocks) :]
            self._model.loss_shares = [(row, 1.0, block) for row, block in zip(rows, blocks, strict=True)]
        return total

    def _shared(self, by_unit: list[list[Any]]) -> Any:
        return sum(chain(*(terms for g, terms in enumerate(by_unit) if g not in self._slack)))

    def _total(self, terms: list[list[Any]]) -> Any:
        if self._scenarios.total == "worst by period":
            return sum(self._worst(list(period)) for period in zip(*terms, strict=True))
        if self._scenarios.total == "worst":
            return self._worst([sum(own) for own in terms])
        return sum(
            float(self._scenarios.weights[s]) * sum(own) for s, own in zip(self._counted, terms, strict=True)
        )

    def _worst(self, expressions: list[Any]) -> Any:
        worst = self._variable(expressions)
        for expression in expressions:
            self._model.totals.add(worst >= expression)
        return worst

    def _add_risk(self, costs: list[Any]) -> None:
        """The standard deviation is the norm of the weighted deviations, which is convex in them."""
        model, weights = self._model, self._scenarios.weights[self._counted].tolist()
        each = [self._equal_to(cost) for cost in costs]
        mean = self._equal_to(sum(weight * cost for weight, cost in zip(weights, each, strict=True)))
        deviations = [
            self._equal_to(math.sqrt(weight) * (cost - mean))
            for weight, cost in zip(weights, each, strict=True)
        ]
        model.least_risk = pyo.Var(bounds=(_LEAST_RISK, _LEAST_RISK), initialize=_LEAST_RISK)
        model.risk = pyo.Expression(expr=pyo.sqrt(sum(x**2 for x in [*deviations, model.least_risk])))

    def _equal_to(self, expression: Any) -> Any:
        variable = self._variable([expression])
        self._model.totals.add(variable == expression)
        return variable

    def _variable(self, expressions: list[Any]) -> Any:
        """Finite bounds keep an interior point from drifting off where the variable does not count."""
        ranges = np.array([compute_bounds_on_expr(expression) for expression in expressions], dtype=float)
        variable = self._model.total.add()
        low, high = ranges[:, 0].min() - 1, ranges[:, 1].max() + 1
        variable.bounds = None if np.isnan(low) else low, None if np.isnan(high) else high
        self._model.total_states.append((variable, expressions))
        return variable
