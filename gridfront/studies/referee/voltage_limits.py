"""How high the voltages of an AC grid must be allowed to rise, for a figure that its limits rule out."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from gridfront.data.records.case import Case
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Task
from gridfront.models.files.claims import Figure
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.front.archive import Archive

# Of buses times periods.
_MOST_SIZE = 400
_LEVELS_PU = (1 + np.arange(41) / 200).tolist()


class VoltageLimits:
    """For a single objective. At each level, every upper limit below it is raised to it."""

    def __init__(self, task: Task, deadline: Deadline) -> None:
        self._task, self._deadline = task, deadline
        self._archive_at = cache(self._solved)

    def needed_for(self, figure: Figure) -> str:
        """In words, or nothing where higher voltages would not help."""
        case, highest = self._task.case, np.array([sum(figure)])
        if not case.network.has_voltages or len(case.network.buses) * case.periods > _MOST_SIZE:
            return ""
        own_pu = min(bus.vmax_pu for bus in case.network.buses)
        levels = [level for level in _LEVELS_PU if level > own_pu + 1e-9]

        def reaches(level_pu: float) -> bool:
            return bool((self._archive_at(level_pu).values <= highest).any())

        if not levels or not reaches(levels[-1]):
            return ""
        first = bisect_left(levels, True, key=reaches)
        words = (
            f"The case limits some voltages to {own_pu:g} p.u. A checked schedule reaches the figure if they "
            f"may rise to {levels[first]:g} p.u."
        )
        doubt = case.unconfirmed_cost * (self._task.objectives[0] == "cost")
        if first and self._archive_at(levels[first - 1]).excludes(highest + doubt):
            words += f" Up to {levels[first - 1]:g} p.u. it is proven impossible."
        return words

    def _solved(self, level_pu: float) -> Archive[Checked]:
        solver = Solver(replace(self._task, case=_raised(self._task.case, level_pu)))
        solver.sweep.find_extremes(Depth.LOCAL, self._deadline)
        return solver.archive


def _raised(case: Case, level_pu: float) -> Case:
    buses = tuple(
        bus.model_copy(update={"vmax_pu": max(bus.vmax_pu, level_pu)}) for bus in case.network.buses
    )
    return case.model_copy(update={"network": case.network.model_copy(update={"buses": buses})})
