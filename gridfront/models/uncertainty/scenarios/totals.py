"""The objectives over all scenarios, in Pyomo: means, worst cases, the risk and the CVaR."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from gridfront.models.parts.formulation import Assembly
from gridfront.models.uncertainty.scenarios.inputs import Scenarios

# Under the square root, so that it has a slope where nothing varies. It shrinks with a system below 1 MW.
_LEAST_RISK = 1e-9


class Totals:
    """Terms come as scenarios by periods, for the `counted` scenarios: those that have a say."""

    def __init__(self, assembly: Assembly, scenarios: Scenarios) -> None:
        self._assembly, self._model, self._scenarios = assembly, assembly.block, scenarios
        self.counted = [
            s for s, weight in enumerate(scenarios.weights) if weight or (s and scenarios.total != "mean")
        ]
        self._model.total, self._model.totals = pyo.VarList(), pyo.ConstraintList()

    def total(self, terms: list[list[Any]]) -> Any:
        if self._scenarios.total == "worst by period":
            return sum(self._worst(list(period)) for period in zip(*terms, strict=True))
        if self._scenarios.total == "worst":
            return self._worst([sum(own) for own in terms])
        return sum(
            float(self._scenarios.weights[s]) * sum(own) for s, own in zip(self.counted, terms, strict=True)
        )

    def _worst(self, expressions: list[Any]) -> Any:
        worst = self._variable(expressions)
        for expression in expressions:
            self._model.totals.add(worst >= expression)
        return worst

    def add_spreads(self, costs: list[Any]) -> Any:
        """The risk and the CVaR, if they are asked for. The latter is given, without any shared cost."""
        asked = self._assembly.formulation.objectives
        if "risk" in asked:
            self._add_risk(costs)
        return self._tail_mean(costs) if "cvar" in asked else None

    def _tail_mean(self, costs: list[Any]) -> Any:
        """The least of v + E[max(cost - v, 0)] / tail over all v (Rockafellar and Uryasev 2000)."""
        model, tail, weights = (
            self._model,
            self._assembly.case.uncertainty.tail,
            self._scenarios.weights[self.counted],
        )
        threshold = self._variable(costs)

        def place_threshold() -> None:
            values = np.array([pyo.value(cost) for cost in costs])
            means = values + np.maximum(values - values[:, None], 0) @ weights / tail
            threshold.set_value(float(values[means.argmin()]), skip_validation=True)

        self._assembly.derivations.append(place_threshold)
        beyond = [model.total.add() for _ in costs]
        for cost, excess in zip(costs, beyond, strict=True):
            excess.bounds = 0, None if None in threshold.bounds else threshold.ub - threshold.lb
            model.totals.add(excess >= cost - threshold)
            self._assembly.derive(excess, [cost - threshold, 0.0])
        return threshold + sum(
            weight / tail * excess for weight, excess in zip(weights.tolist(), beyond, strict=True)
        )

    def _add_risk(self, costs: list[Any]) -> None:
        """The standard deviation is the norm of the weighted deviations, which is convex in them."""
        model, weights = self._model, self._scenarios.weights[self.counted].tolist()
        each = [self._equal_to(cost) for cost in costs]
        mean = self._equal_to(sum(weight * cost for weight, cost in zip(weights, each, strict=True)))
        deviations = [
            self._equal_to(math.sqrt(weight) * (cost - mean))
            for weight, cost in zip(weights, each, strict=True)
        ]
        least = _LEAST_RISK * min(self._assembly.case.size_mw, 1.0)
        model.least_risk = pyo.Var(bounds=(least, least), initialize=least)
        model.risk = pyo.Expression(expr=pyo.sqrt(sum(x**2 for x in [*deviations, model.least_risk])))

    def _equal_to(self, expression: Any) -> Any:
        variable = self._variable([expression])
        self._model.totals.add(variable == expression)
        return variable

    def _variable(self, expressions: list[Any]) -> Any:
        """Finite bounds keep an interior point from drifting off where the variable does not count."""
        ranges = np.array([compute_bounds_on_expr(expression) for expression in expressions], dtype=float)
        variable = self._model.total.add()
        # The range is taken for the variable's scale, so the room beyond it shrinks with a small system.
        room = np.fmin(np.abs(ranges).max(), 1.0) or 1.0
        low, high = ranges[:, 0].min() - room, ranges[:, 1].max() + room
        variable.bounds = None if np.isnan(low) else low, None if np.isnan(high) else high
        self._assembly.derive(variable, expressions)
        return variable
