"""Superiority of feasible solutions, with violations normalised as in Biswas et al. (2018), eq. 44."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.evolution.archive import circular_crowded_sorting, updated_archive
from gridfront.solvers.evolution.population import Population


class ViolationScale:
    """Weighs each constraint by one over its largest violation so far."""

    def __init__(self) -> None:
        self._largest: Floats | float = 0.0

    def observe(self, evaluated: Population) -> Floats:
        """Returns the violation of each constraint by each individual."""
        each = evaluated.violation[:, None] if evaluated.each_violation is None else evaluated.each_violation
        self._largest = np.maximum(self._largest, each.max(axis=0, initial=0.0))
        return each

    def totals(self, each_violation: Floats) -> Floats:
        weights = np.divide(
            1, self._largest, out=np.zeros(each_violation.shape[1]), where=np.greater(self._largest, 0)
        )
        return each_violation @ weights / (weights.sum() or 1.0)


def first_front(population: Population) -> Population:
    return updated_archive(None, population, len(population), circular_crowded_sorting)
