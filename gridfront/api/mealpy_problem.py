"""A case for mealpy's optimisers."""

import numpy as np
from mealpy import FloatVar, Problem
from pandas import DataFrame

from gridfront._arrays import Floats
from gridfront.api.vector_function import VectorFunction


class MealpyProblem(Problem):  # type: ignore[misc]
    def __init__(self, function: VectorFunction) -> None:
        self._function = function
        lower, upper = np.transpose(function.bounds)
        super().__init__(FloatVar(lb=lower, ub=upper), minmax="min", log_to=None)

    def obj_func(self, x: Floats) -> float:
        return self._function(x)

    def correct_solution(self, x: Floats) -> Floats:
        """mealpy keeps what this gives for each new solution."""
        return self._function.decoded(np.nan_to_num(x))

    def schedule(self, x: Floats) -> DataFrame:
        return self._function.schedule(x)
