"""Problems that differ from another in one respect."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.evolution.population import Problem

_MIXED, _REPAIRING = ("binary", "prioritised"), ("period_of", "written_back")


class Variant:
    """It has those of the other problem's optional members that it `inherits`."""

    def __init__(self, problem: Problem, inherits: tuple[str, ...] = _MIXED + _REPAIRING) -> None:
        self._problem, self.lower, self.upper = problem, problem.lower, problem.upper
        self.objective_count = problem.objective_count
        vars(self).update({name: getattr(problem, name) for name in inherits if hasattr(problem, name)})

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        return self._problem.evaluate(genomes)


class UnstructuredProblem(Variant):
    """Nothing is written back, and the genes belong to no periods."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, (*_MIXED, "scenario_weights"))

    @property
    def latest_offsets(self) -> Any:
        return getattr(self._problem, "latest_offsets", None)


class LimitedProblem(Variant):
    """Minimises the first objective alone. An excess over a limit counts as a share of that limit."""

    def __init__(self, problem: Problem, limits: Floats) -> None:
        super().__init__(problem)
        self.objective_count, self._limited = 1, np.isfinite(limits)
        self._limits = limits[self._limited]

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        objectives, violations = self._problem.evaluate(genomes)
        excess = np.maximum(objectives[:, self._limited] - self._limits, 0.0)
        shares = excess / np.where(self._limits == 0, 1.0, np.abs(self._limits))
        return objectives[:, :1].copy(), np.hstack([violations, shares])
