"""A case for users' own pymoo code."""

from collections.abc import Sequence

import numpy as np
from pandas import DataFrame

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.schedule_table import schedule_columns
from gridfront.models.batch.choice import batch_evaluator
from gridfront.solvers.evolution.pymoo_adapter import PymooProblem


class CaseProblem(PymooProblem):
    def __init__(self, case: Case, objectives: Sequence[Objective]) -> None:
        self._case, self._evaluator = case, batch_evaluator(case, objectives)
        super().__init__(self._evaluator)

    def schedule(self, x: Floats) -> DataFrame:
        """The schedule table of one individual, as `gridfront.check` takes it."""
        (schedule,) = self._evaluator.schedules(np.reshape(x, (1, self.n_var)))
        return DataFrame(schedule_columns(self._case, schedule))
