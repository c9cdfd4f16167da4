"""Bounds for an AC grid, from its SOC relaxation."""

from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Ints
from gridfront.hybrid.options import Task
from gridfront.models.dispatch import dispatch_model
from gridfront.solvers.exact.benders import Benders
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import THOROUGH, Minimiser
from gridfront.solvers.exact.relaxed import Goal, GoalMemory, RelaxedSolver

# A round of the small master costs far less than one of a whole outer approximation.
_EXTRA_ROUNDS = 2
# After so many solves in a row have each left this share of a wide gap, the bounds already known must serve.
_MOST_FUTILE, _FUTILE_SHARE, _WIDE_GAP = 4, 0.8, 5e-3


class ConeView:
    """Its two public methods are steps of the minimiser, which works on the AC model."""

    def __init__(self, task: Task, exact: CompiledModel, minimiser: Minimiser[Any]) -> None:
        self._task, self._exact, self._minimiser = task, exact, minimiser
        self._done: GoalMemory[bool] = GoalMemory()
        self._futile = 0

    def bound(self, goal: Goal, rounds: int) -> None:
        """The relaxation with its integers relaxed and its valve points left out."""
        minimiser, is_capped = self._minimiser, bool(np.isfinite(goal.caps).any())
        if self._relaxed.recall(goal) is not None or (is_capped and self._futile >= _MOST_FUTILE):
            return
        minimiser.solves += 1
        before = self._gap(goal)
        self._relaxed.solve(goal, minimiser.deadline)
        if is_capped:
            self._futile = (self._futile + 1) * (_WIDE_GAP < _FUTILE_SHARE * before < self._gap(goal))

    def _gap(self, goal: Goal) -> float:
        best = self._minimiser.ledger.best(goal.weights, goal.caps)
        return (
            np.inf
            if best is None
            else self._minimiser.ledger.gap(goal.objective, best.values[goal.objective], goal.caps)
        )

    def choose_and_bound(self, goal: Goal, rounds: int) -> None:
        """Finds the relaxation's best zones and arcs, with a bound, and then solves the AC model on them."""
        minimiser = self._minimiser
        if self._done.recall(goal):
            return
        if not rounds or not self._benders.has_cuts_for(goal):
            self.bound(goal, rounds)
            if self._relaxed.latest:
                self._benders.learn(*self._relaxed.latest)
        if allowed := minimiser.affordable(rounds):
            self._search_choices(goal, _EXTRA_ROUNDS + allowed, is_thorough=rounds >= THOROUGH)
        else:
            minimiser.solve_locally(goal, rounds)

    def _search_choices(self, goal: Goal, rounds: int, *, is_thorough: bool) -> None:
        minimiser, (ours, theirs), before = self._minimiser, self._shared, self._benders.solves
        nearest = minimiser.nearest_variables(goal)
        start = (self._relaxed.latest[1].x if self._relaxed.latest else self._relaxed.start).copy()
        start[theirs] = nearest[ours]
        choices = self._benders.minimise(goal, start, rounds, minimiser.gap, minimiser.deadline)
        minimiser.solves += self._benders.solves - before
        for x in choices.solutions[:3]:
            chosen = nearest.copy()
            chosen[ours] = x[theirs]
            if minimiser.polish(goal, chosen):
                break
        else:
            minimiser.solve_locally(goal, rounds)
        if choices.is_exhausted or (is_thorough and not minimiser.deadline.passed):
            self._done.remember(goal, True)

    @cached_property
    def _compiled(self) -> CompiledModel:
        model = dispatch_model(self._task.case, self._task.objectives, relaxed=True)
        return CompiledModel(model, [model.component(name) for name in self._task.objectives])

    @cached_property
    def _relaxed(self) -> RelaxedSolver:
        return RelaxedSolver(self._compiled.program, self._compiled.current(), self._minimiser.ledger)

    @cached_property
    def _benders(self) -> Benders:
        return Benders(self._compiled.program, self._minimiser.ledger, self._minimiser.milp)

    @cached_property
    def _shared(self) -> Ints:
        """The columns that stand for the same variable, in the AC model and in its relaxation."""
        theirs = {label: column for column, label in enumerate(self._compiled.labels())}
        return np.array(
            [(column, theirs[label]) for column, label in enumerate(self._exact.labels()) if label in theirs]
        ).T
