"""The way between schedules and paths, which is far quicker than through the Pyomo model."""

from collections.abc import Iterable

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.problem import CaseProblem
from gridfront.hybrid.statements.quantity_places import quantity_places
from gridfront.solvers.paths.paths import Paths
from gridfront.solvers.program.structure import NONE


class PathSchedules:
    """For `Problem.view`. It takes the model's way if a supply's column is no quantity of a schedule."""

    def __init__(self, problem: CaseProblem) -> None:
        self._problem = problem
        self._paths = problem.view(Paths)
        columns = self._paths.separation.dispatch.columns
        variables = problem.pyomo.compiled.variables
        supplies = {column: variables[column] for column in columns[columns != NONE].tolist()}
        self._places = quantity_places(problem.case, problem.pyomo.model.pyomo, supplies)

    def paths(self, schedules: Iterable[Schedule]) -> Floats:
        return np.array([self._paths.separation.path(self._variables(schedule)) for schedule in schedules])

    def schedule(self, path: Floats, like: Schedule) -> Schedule:
        """What does not follow from the path is as in the other."""
        problem = self._problem
        x = self._paths.separation.variables(path, self._variables(like))
        if self._places is None or problem.case.network.uses_grid:
            return problem.statement.schedule(
                self._paths.separation.variables(path, problem.variables_of(like))
            )
        quantities = dict(like.quantities)
        for name, (columns, periods, members) in self._places.items():
            quantities[name] = quantities[name].copy()
            quantities[name][periods, members] = x[columns]
        return problem.case.schedule(quantities)

    def _variables(self, schedule: Schedule) -> Floats:
        """Only those of the supplies are right."""
        if self._places is None:
            return self._problem.variables_of(schedule)
        x = self._problem.start.copy()
        for name, (columns, periods, members) in self._places.items():
            x[columns] = schedule.quantities[name][periods, members]
        return x
