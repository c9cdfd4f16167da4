"""Objectives that a user gives as functions of NumPy arrays. They can be searched, but not bounded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input
from gridfront.data.records.schedule import Quantities
from gridfront.models.system.kernel import BatchEvaluator
from gridfront.solvers.evolution.population import Problem
from gridfront.solvers.evolution.variants import Variant

# Takes each quantity as individuals by periods by members, and gives a value for each individual.
ArrayObjective = Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True, eq=False)
class OwnObjectives:
    """`names` and `limits` are of all objectives, in order. The `modelled` ones are those of the task."""

    names: tuple[str, ...]
    limits: Floats
    modelled: tuple[str, ...]
    functions: Mapping[str, ArrayObjective]

    def values(self, modelled: Floats, quantities: Quantities) -> Floats:
        """Individuals by all objectives. The quantities are periods by members by individuals."""
        columns = dict(zip(self.modelled, modelled.T, strict=True))
        for name, function in self.functions.items():
            arrays = {key: np.moveaxis(array, -1, 0).copy() for key, array in quantities.items()}
            columns[name] = found = np.asarray(function(arrays), dtype=float)
            if found.shape != (len(modelled),) or not np.isfinite(found).all():
                problem = f"gave an array of shape {found.shape}, not {len(modelled)} finite numbers"
                raise bad_input(
                    "objectives", name, problem, "Return one for each schedule, along the first axis"
                )
        return np.column_stack([columns[name] for name in self.names])

    def problem(self, modelled: Problem, evaluator: BatchEvaluator) -> Problem:
        return _WithOwnObjectives(modelled, evaluator, self)


class _WithOwnObjectives(Variant):
    # A function of the user's need not be a sum over the periods.
    adds_up = False

    def __init__(self, problem: Problem, evaluator: BatchEvaluator, own: OwnObjectives) -> None:
        super().__init__(problem)
        self._evaluator, self._own, self.objective_count = evaluator, own, len(own.names)

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        objectives, violations = self._problem.evaluate(genomes)
        # A power flow that diverges leaves NaN, which is no fault of the user's function.
        quantities = {name: np.nan_to_num(array) for name, array in self._evaluator.latest.quantities.items()}
        return self._own.values(objectives, quantities), violations
