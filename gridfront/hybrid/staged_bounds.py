"""Bounds for valve points and zones without a grid, from solving the periods apart."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.schedule import net_schedule
from gridfront.hybrid.exact_view import ExactView
from gridfront.hybrid.staged_form import staged_problem
from gridfront.solvers.exact.minimiser import THOROUGH
from gridfront.solvers.exact.relaxed import Goal, GoalMemory
from gridfront.solvers.staged.decomposition import Decomposition

# Priced ramps leave a gap of their own, so finer work on the prices would buy nothing.
_COUPLED_GAP, _COUPLED_ROUNDS = 5e-4, 30
# One objective and no ramps is solved this finely whatever gap was asked for, as that is cheap.
_FINE_GAP = 5e-7
# Prices found this near, as a share of the front's span, serve a goal well enough.
_NEAR = 0.04


class StagedBounds:
    def __init__(self, exact: ExactView) -> None:
        self._exact, case = exact, exact.task.case
        self._plant_mw = case.forecast_mw
        self._decomposition = Decomposition(
            staged_problem(exact.task, self._plant_mw.sum(axis=1)), exact.ledger.add_bound, self._offer
        )
        self._served: list[tuple[int, Floats]] = []
        self._done: GoalMemory[bool] = GoalMemory()

    def bound(self, goal: Goal, rounds: int) -> None:
        """A step of the minimiser."""
        minimiser, decomposition = self._exact.minimiser, self._decomposition
        best = self._exact.ledger.best(goal.weights, goal.caps)
        if (
            best is None
            or (decomposition.is_coupled and rounds < THOROUGH)
            or self._is_served(goal, best.values)
        ):
            return
        if decomposition.is_coupled:
            gap, most_rounds = max(minimiser.gap / 2, _COUPLED_GAP), _COUPLED_ROUNDS
        elif np.isfinite(goal.caps).any():
            gap, most_rounds = minimiser.gap / 2, 4 + rounds
        else:
            gap, most_rounds = min(minimiser.gap, _FINE_GAP), 1
        for point in self._exact.sweep.front(12):
            decomposition.add(point.item.schedule.unit_mw)
        minimiser.solves += 1
        decomposition.bound(goal, best.item.schedule.unit_mw, gap, most_rounds, minimiser.deadline)
        if not minimiser.deadline.passed:
            self._served.append((goal.objective, best.values))
            self._done.remember(goal, rounds >= THOROUGH or most_rounds == 1)

    def _is_served(self, goal: Goal, values: Floats) -> bool:
        if not self._decomposition.is_coupled:
            return bool(self._done.recall(goal))
        reach = _NEAR * np.ptp(self._exact.ledger.values, axis=0)
        return any(
            objective == goal.objective and np.all(np.abs(values - at) <= reach)
            for objective, at in self._served
        )

    def _offer(self, goal: Goal, unit_mw: Floats) -> None:
        exact = self._exact
        schedule = net_schedule(unit_mw, self._plant_mw, np.zeros((len(unit_mw), 0)))
        polished = exact.minimiser.polish(goal, exact.variables(schedule))
        point = exact.checked(schedule)
        if point and (polished is None or np.any(point.values < polished.values)):
            exact.ledger.add_point(point)
