"""A case as a plain function of a vector."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame

from gridfront._arrays import Floats
from gridfront.api.arguments import PathLike, as_schedule
from gridfront.data.errors import bad_input
from gridfront.hybrid.search.extended_problem import with_extension
from gridfront.hybrid.task.options import Task
from gridfront.models.evaluator import batch_evaluator
from gridfront.models.files.schedule_table import schedule_columns
from gridfront.models.verify import Verifier


class VectorFunction:
    """Call it with a vector to get the objective, plus a penalty for what is violated.

    It also takes a matrix with a column for each vector, as SciPy passes with `vectorized=True`.

    Attributes:
        bounds (list): The lower and the upper limit of each variable.
        periods (numpy.ndarray): The period of each variable, counted from 0.
    """

    def __init__(self, task: Task, weights: Mapping[str, float], penalty: float) -> None:
        self._case, self._penalty = task.case, penalty
        self._weights = np.array([weights[name] for name in task.objectives])
        self._evaluator = evaluator = batch_evaluator(task.case, task.model_objectives, task.encoding)
        self._judged = with_extension(evaluator, task)
        self._arguments = task, weights, penalty
        self.bounds = list(zip(evaluator.lower.tolist(), evaluator.upper.tolist(), strict=True))
        self.periods = evaluator.period_of.copy()

    def __call__(self, x: ArrayLike) -> Any:
        objectives, violations = self._judged.evaluate(self._genomes(x))
        values = objectives @ self._weights + self._penalty * violations.sum(axis=1)
        return float(values[0]) if np.ndim(x) == 1 else values

    def decoded(self, x: ArrayLike) -> Floats:
        """A vector that holds what `x` decodes to. A search that keeps it in place of `x` does far better.

        Args:
            x: A vector, or a matrix with a column for each.
        """
        self._evaluator.evaluate(self._genomes(x))
        return self._evaluator.written_back().T.reshape(np.shape(x))

    def schedule(self, x: ArrayLike) -> DataFrame:
        """The schedule table of a vector, as `check`, `repair` and `polish` take it.

        Args:
            x: One vector.
        """
        (schedule,) = self._evaluator.schedules(self._genomes(np.ravel(x)))
        return DataFrame(schedule_columns(self._case, schedule))

    def vector(self, schedule: DataFrame | PathLike) -> Floats:
        """A vector that decodes to a feasible schedule.

        Args:
            schedule: A table with a row for each period, as a DataFrame or a file.
        """
        return self._evaluator.encode(Verifier(self._case).completed(as_schedule(self._case, schedule)))

    def __reduce__(self) -> tuple[Any, ...]:
        """An extension's model is built again, as its rules cannot be pickled."""
        return type(self), self._arguments

    def _genomes(self, x: ArrayLike) -> Floats:
        """Some optimisers step outside their bounds."""
        given, evaluator = np.asarray(x, dtype=float), self._evaluator
        if given.ndim not in (1, 2) or len(given) != len(self.bounds) or not np.isfinite(given).all():
            remedy = f"Give {len(self.bounds)} finite numbers, or a column of them for each vector"
            raise bad_input(self._case.name, "x", f"has the shape {given.shape}", remedy)
        return np.clip(np.atleast_2d(given.T), evaluator.lower, evaluator.upper)
