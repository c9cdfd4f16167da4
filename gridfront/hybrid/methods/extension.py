"""A user's extension of the model, evaluated at schedules that no solver of that model gave."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import EXTENDED
from gridfront.models.extension import ModelExtension
from gridfront.models.model import CaseModel
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import QUICK, plain_minimiser

_ROUND_OFF = 1e-7


class Extension:
    """`compiled` has its rows alone. Its first columns are the case's own values of the `totals`."""

    def __init__(self, task: Task, model: CaseModel) -> None:
        assert task.extend is not None
        self.totals = tuple(model.formulation.objectives)
        self._added = added = ModelExtension(model.pyomo, self.totals, task.extend)
        self._gap, self._objectives = task.options.gap, [added.objectives[name] for name in task.objectives]
        try:
            self.compiled = CompiledModel(added.alone, self._objectives)
        except ValueError as error:
            raise bad_input(
                "extend", added.name, str(error).rstrip("."), "Use algebraic constraints"
            ) from None
        own = ComponentSet(added.own_variables)
        self._is_own = np.array([variable in own for variable in self.compiled.variables])
        self.keeps_objectives, self.has_variables = added.keeps_objectives, bool(self._is_own.any())
        self.note = (
            f"{EXTENDED} {added.name}. The values and the bounds include that, but the stored case does not."
        )

    def complete(self, totals: Floats) -> bool:
        """Takes the schedule that the model holds, and gives the extension's own variables their best values.

        Returns False if they have none that meets its constraints.
        """
        self._set(totals)
        if not self.has_variables:
            return True
        held, x, program = copy.copy(self.compiled), self.compiled.current(), self.compiled.program
        lower, upper = np.where(self._is_own, program.lower, x), np.where(self._is_own, program.upper, x)
        held.program = replace(program, lower=lower, upper=upper, integer=program.integer & self._is_own)
        weights = 1 / program.objective_scales
        subproblem = Subproblem(0, weights / weights[0], np.full(len(weights), np.inf))
        best = plain_minimiser(held, self._gap).minimise(
            subproblem, QUICK if held.program.integer.any() else 0
        )
        if best is not None:
            self.compiled.store(best.item)
        return best is not None

    def checked(self, totals: Floats, tolerance: float) -> tuple[Floats, float]:
        """The objectives and the largest violation at the model's variables, by Pyomo's own arithmetic.

        The violation is infinite if a row misses by more than both the tolerance and the round-off of its limit.
        """
        self._set(totals)
        excesses = [0.0]
        for row in self._added.alone.rows.values():
            excess = -min(row.lslack(), row.uslack())
            allowed = max(tolerance, *(_ROUND_OFF * abs(side or 0.0) for side in (row.lb, row.ub)))
            excesses.append(excess if excess <= allowed else np.inf)
        for variable in (v for v in self._added.own_variables if v.value is not None):
            value, (low, high) = variable.value, variable.bounds
            excesses += [0.0 if low is None else low - value, 0.0 if high is None else value - high]
            excesses.append(0.0 if variable.is_continuous() else abs(value - round(value)))
        return np.array([pyo.value(objective) for objective in self._objectives]), float(np.max(excesses))

    def _set(self, totals: Floats) -> None:
        variable: Any
        for variable, total in zip(self._added.alone.totals.values(), totals.tolist(), strict=True):
            variable.set_value(total)
