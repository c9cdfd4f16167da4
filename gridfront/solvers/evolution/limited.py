"""Limits on objectives, as constraints of a problem."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.evolution.population import MixedProblem, Problem


class LimitedProblem:
    """Minimises the first objective alone. An excess over a limit counts as a share of that limit."""

    objective_count = 1

    def __init__(self, problem: Problem, limits: Floats) -> None:
        self.lower, self.upper = problem.lower, problem.upper
        self._problem, self._limited = problem, np.isfinite(limits)
        self._limits = limits[self._limited]
        if isinstance(problem, MixedProblem):
            self.binary, self.prioritised = problem.binary, problem.prioritised

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        objectives, violations = self._problem.evaluate(genomes)
        excess = np.maximum(objectives[:, self._limited] - self._limits, 0.0)
        shares = excess / np.where(self._limits == 0, 1.0, np.abs(self._limits))
        return objectives[:, :1].copy(), np.hstack([violations, shares])
