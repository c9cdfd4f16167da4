"""Bounds for an AC grid, from its SOC relaxation."""

from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Ints
from gridfront._effort import EFFORT
from gridfront.hybrid.task.options import Task
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.solvers.exact.bounds.benders import Benders
from gridfront.solvers.exact.bounds.relaxed import RelaxedSolver, Subproblem, SubproblemMemory
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH, Minimiser


class ConeBounds:
    """Its two public methods are steps of the minimiser, which works on the AC model."""

    def __init__(self, task: Task, exact: CompiledModel, minimiser: Minimiser[Any]) -> None:
        self._task, self._exact, self._minimiser = task, exact, minimiser
        self._done: SubproblemMemory[bool] = SubproblemMemory()
        self._futile = 0

    def bound(self, subproblem: Subproblem, rounds: int) -> None:
        """The relaxation with its integers relaxed and its valve points left out."""
        minimiser, is_limited = self._minimiser, bool(np.isfinite(subproblem.epsilons).any())
        if self._relaxed.recall(subproblem) is not None or (
            is_limited and self._futile >= EFFORT.cone.most_futile
        ):
            return
        minimiser.solves += 1
        before = self._gap(subproblem)
        self._relaxed.solve(subproblem, minimiser.deadline)
        if is_limited:
            self._futile = (self._futile + 1) * (
                EFFORT.cone.wide_gap < EFFORT.cone.futile_share * before < self._gap(subproblem)
            )

    def _gap(self, subproblem: Subproblem) -> float:
        best = self._minimiser.archive.best(subproblem.weights, subproblem.epsilons)
        return (
            np.inf
            if best is None
            else self._minimiser.archive.gap(
                subproblem.objective, best.values[subproblem.objective], subproblem.epsilons
            )
        )

    def choose_and_bound(self, subproblem: Subproblem, rounds: int) -> None:
        """Finds the relaxation's best zones and arcs, with a bound, and then solves the AC model on them."""
        minimiser = self._minimiser
        if self._done.recall(subproblem):
            return
        if not rounds or not self._benders.has_cuts_for(subproblem):
            self.bound(subproblem, rounds)
            if self._relaxed.latest:
                self._benders.learn(*self._relaxed.latest)
        # These MILPs are outside the budget of work, so with many valve-point terms a proof gets one round.
        if allowed := rounds if minimiser.affordable(QUICK) else int(rounds >= THOROUGH):
            self._search_choices(
                subproblem, EFFORT.cone.extra_rounds + allowed, is_thorough=rounds >= THOROUGH
            )
        else:
            minimiser.solve_locally(subproblem, rounds)

    def _search_choices(self, subproblem: Subproblem, rounds: int, *, is_thorough: bool) -> None:
        minimiser, (ours, theirs), before = self._minimiser, self._shared, self._benders.solves
        nearest = minimiser.nearest_variables(subproblem)
        start = (self._relaxed.latest[1].x if self._relaxed.latest else self._relaxed.start).copy()
        start[theirs] = nearest[ours]
        choices = self._benders.minimise(subproblem, start, rounds, minimiser.gap, minimiser.deadline)
        minimiser.solves += self._benders.solves - before
        for x in choices.solutions[: EFFORT.cone.polished_choices]:
            chosen = nearest.copy()
            chosen[ours] = x[theirs]
            if minimiser.polish(subproblem, chosen):
                break
        else:
            minimiser.solve_locally(subproblem, rounds)
        if choices.is_exhausted or (is_thorough and not minimiser.deadline.passed):
            self._done.remember(subproblem, True)

    @cached_property
    def _compiled(self) -> CompiledModel:
        model = CaseModel(self._task.case, Formulation(self._task.objectives, relaxed=True))
        return CompiledModel(model.pyomo, model.objectives, model.add_violated)

    @cached_property
    def _relaxed(self) -> RelaxedSolver:
        return RelaxedSolver(self._compiled.program, self._compiled.current(), self._minimiser.archive)

    @cached_property
    def _benders(self) -> Benders:
        return Benders(self._compiled.program, self._minimiser.archive, self._minimiser.milp)

    @cached_property
    def _shared(self) -> Ints:
        """The columns that stand for the same variable, in the AC model and in its relaxation."""
        theirs = {label: column for column, label in enumerate(self._compiled.labels())}
        return np.array(
            [(column, theirs[label]) for column, label in enumerate(self._exact.labels()) if label in theirs]
        ).T
