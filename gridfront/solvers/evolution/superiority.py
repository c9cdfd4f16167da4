"""Superiority of feasible solutions, with violations normalised as in Biswas et al. (2018), eq. 44."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.evolution.archive import circular_crowded_sorting, updated_archive
from gridfront.solvers.evolution.population import Population


class ViolationScale:
    """Weighs each constraint by one over its largest violation so far."""

    def __init__(self) -> None:
        self._largest = self._weights = np.zeros(0)

    def observe(self, evaluated: Population) -> Floats:
        """Returns the violation of each constraint by each individual."""
        each = evaluated.violation[:, None] if evaluated.each_violation is None else evaluated.each_violation
        if not len(self._largest):
            self._largest = self._weights = np.zeros(each.shape[1])
        if (each > self._largest).any():
            self._largest = np.maximum(self._largest, each.max(axis=0))
            weights = np.divide(1, self._largest, out=np.zeros(each.shape[1]), where=self._largest > 0)
            self._weights = weights / (weights.sum() or 1.0)
        return each

    def totals(self, each_violation: Floats) -> Floats:
        return each_violation @ self._weights


def first_front(population: Population) -> Population:
    return updated_archive(None, population, len(population), circular_crowded_sorting)
