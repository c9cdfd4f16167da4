"""A case's batch evaluator, with what the user has added to the case."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.statements.extension import Extension, lone_extension
from gridfront.hybrid.task.options import Task
from gridfront.models.system.kernel import ROUND_OFF, BatchEvaluator
from gridfront.solvers.evolution.population import Problem
from gridfront.solvers.evolution.variants import Variant

_VOID = 1e30


class ExtendedProblem(Variant):
    """The evaluator gives the extension's `totals`. A violation is in the units of its own constraint.

    An extension that names only the quantities of a schedule is read off the population. For any other,
    each individual has to be written to the Pyomo model, which is far slower.
    """

    def __init__(self, evaluator: BatchEvaluator, extension: Extension) -> None:
        super().__init__(evaluator)
        self._evaluator = evaluator
        self._extension = extension
        self._places = extension.places
        self.objective_count = len(extension.objectives)

    def evaluate(self, genomes: Floats) -> tuple[Floats, Floats]:
        totals, violations = self._evaluator.evaluate(genomes)
        program = self._extension.compiled.program
        with np.errstate(all="ignore"):
            x = self._from_model(genomes, totals) if self._places is None else self._from_quantities(totals)
            rows = program.constant + x @ program.linear.T
            if program.groups:
                rows += np.array([program.terms(own) for own in x]) @ program.coupling.T
            excesses = np.maximum(program.row_lower - rows, rows - program.row_upper)[
                :, : program.objective_rows.start
            ]
        objectives = rows[:, program.objective_rows] * program.objective_scales
        # An individual at which the user's formulas have no value ranks last.
        is_void = ~np.isfinite(rows).all(axis=1, keepdims=True)
        excesses = np.hstack([np.where(is_void | (excesses <= ROUND_OFF), 0.0, excesses), _VOID * is_void])
        return np.where(is_void, _VOID, objectives), np.hstack([violations, excesses])

    def _from_quantities(self, totals: Floats) -> Floats:
        assert self._places is not None
        quantities, x = (
            self._evaluator.latest.quantities,
            np.empty((len(totals), len(self._extension.compiled.variables))),
        )
        x[:, : totals.shape[1]] = totals
        for name, (columns, periods, members) in self._places.items():
            x[:, columns] = quantities[name][periods, members].T
        return x

    def _from_model(self, genomes: Floats, totals: Floats) -> Floats:
        x = []
        for schedule, own in zip(self._evaluator.schedules(genomes), totals, strict=True):
            self._extension.write(schedule)
            self._extension.complete(own)
            x.append(self._extension.compiled.current())
        return np.array(x)


def with_extension(evaluator: BatchEvaluator, task: Task) -> Problem:
    """The evaluator must give the task's `model_objectives`."""
    return ExtendedProblem(evaluator, lone_extension(task)) if task.extend else evaluator
