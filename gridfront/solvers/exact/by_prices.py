"""Epsilon subproblems for a method that can only minimise weighted sums, by prices on the epsilons."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import linprog

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.minimiser import THOROUGH, Minimiser


class PricedSteps:
    """`minimise` archives what it finds and proves for some weights. It gives the values of its solutions.

    The next prices are those at which the solutions so far seem best, as in Dantzig and Wolfe's method.
    """

    def __init__(self, minimiser: Minimiser[Any], minimise: Callable[[Floats], list[Floats]]) -> None:
        self._minimiser, self._minimise = minimiser, minimise
        self._found: list[Floats] = []
        self._tried: list[tuple[Floats, int]] = []

    def solve(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser."""
        minimiser, budget = self._minimiser, EFFORT.prices
        is_proof = rounds >= THOROUGH
        for _ in range(budget.thorough_solves if is_proof or not minimiser.archive.points else 1):
            weights = self._weights(subproblem)
            if minimiser.deadline.passed or self._is_tried(weights):
                break
            self._found += self._minimise(weights)
            self._tried += [] if minimiser.deadline.passed else [(weights, minimiser.effort)]
            if minimiser.is_settled(subproblem):
                return
        minimiser.is_cut_short |= is_proof and minimiser.effort < budget.most_effort

    @property
    def _values(self) -> Floats:
        return np.vstack([self._minimiser.archive.values, *self._found])

    def _is_tried(self, weights: Floats) -> bool:
        values, effort = self._values, self._minimiser.effort
        spans = np.ptp(values, axis=0) if len(values) > 1 else np.ones(len(weights))
        spans = np.maximum(spans, 1e-9 * self._minimiser.archive.least_sizes)

        def direction(own: Floats) -> Floats:
            return own * spans / (own @ spans)

        return any(
            np.abs(direction(own) - direction(weights)).max() < EFFORT.prices.nearest and spent >= effort
            for own, spent in self._tried
        )

    def _weights(self, subproblem: Subproblem) -> Floats:
        values, objective = self._values, subproblem.objective
        weights, limited = np.eye(values.shape[1])[objective], np.isfinite(subproblem.epsilons)
        limited[objective] = False
        if not (limited.any() and len(values)):
            return weights
        sizes = self._minimiser.archive.size(values).max(axis=0)
        beyond = ((values - subproblem.epsilons) / sizes)[:, limited]
        # The most that can be proven if there are no other solutions: z <= value + prices · beyond, for each.
        found = linprog(
            np.append(np.zeros(limited.sum()), -1.0),
            np.column_stack([-beyond, np.ones(len(values))]),
            values[:, objective] / sizes[objective],
            bounds=[*[(0, EFFORT.prices.steepest)] * limited.sum(), (None, None)],
        )
        weights[limited] = found.x[:-1].clip(min=0) * sizes[objective] / sizes[limited]
        return weights
