"""Large MILPs whose main choices lie on a grid of items by stages: relax, search near, then branch."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.lifting import Lifting
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH, Minimiser
from gridfront.solvers.exact.outer import Guide, OuterApproximation
from gridfront.solvers.exact.relaxed import Goal, GoalMemory
from gridfront.solvers.pareto.ledger import RESOLUTION, Bound

_CUT_ROUNDS = 3
_NEAR_NODES = 50
# Up to so many choices, a whole MILP is cheap enough for every point of a sweep.
_FEW_CHOICES = 400
# Nodes times choices for a proof that has no time limit.
_NODE_WORK = 2e7
_TOUCHES_KEPT = 3
# Blind to the ripples, a few goals give all the bounds and choices that are to be had.
_ROUGH_GAP, _ROUGH_GOALS = 5e-3, 12


class MixedIntegerSolver:
    """`compiled` may be another model than the minimiser's, of the same problem.

    `choices` holds the columns of its integers, as kinds by stages by items; the first kind decides the
    others. `complete` turns its solutions into points, and gives back any that it has improved.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        choices: Ints,
        minimiser: Minimiser[Any],
        complete: Callable[[Goal, Floats], Floats | None],
    ) -> None:
        self._compiled, self._choices, self._minimiser, self._complete = (
            compiled,
            choices,
            minimiser,
            complete,
        )
        # Many ripples are left out, as their chords would swamp the MILP and prove little.
        self._is_rough = not minimiser.affordable(QUICK)
        self._lifting, self._touches = self._lifted(), [compiled.current()]
        self._relaxations = 0
        self._relaxed: GoalMemory[Floats] = GoalMemory()
        self._outer: tuple[Goal, OuterApproximation] | None = None

    def relax(self, goal: Goal) -> None:
        """The LP's bound, and the best solution that keeps what the LP has decided."""
        is_spent = self._is_rough and self._relaxations >= _ROUGH_GOALS
        if is_spent or self._relaxed.recall(goal) is not None:
            return
        self._relaxations += 1
        bound, x = self._solve_relaxed(goal)
        if bound is None or x is None:
            return
        values = x[self._choices]
        self._relaxed.remember(goal, values[0])
        if self._is_rough and np.isinf(self._minimiser.ledger.limits).all():
            # A cap makes the MILP slow, and the ripples will move the point anyway. Its price serves as well.
            goal = Goal(goal.objective, bound.weights / bound.weights[goal.objective], bound.caps)
        if self._is_rough or not self._minimiser.is_settled(goal):
            is_open = (np.abs(values[0] - values[0].round()) > 1e-6) | (values[1:] > 1e-6).any(axis=0)
            self.search_near(goal, values.round(), _widened(is_open), is_solution=False)

    def search_near(self, goal: Goal, values: Floats, free: Mask, *, is_solution: bool = True) -> None:
        """A small MILP in which only the `free` choices may differ from `values`."""
        start = (self._choices.ravel(), values.ravel()) if is_solution else None
        guide = Guide((self._choices[0][~free], values[0][~free]), start, _NEAR_NODES)
        while (
            not self._minimiser.deadline.passed
            and self._solve(goal, guide, self._minimiser.gap / 2) == "grown"
        ):
            pass

    def branch(self, goal: Goal, rounds: int, start: Callable[[], Floats | None]) -> None:
        """The whole MILP, from the best choices known, with tangents added until the gap is closed."""
        minimiser, count = self._minimiser, self._choices[0].size
        if self._is_rough:
            # Each end of the front gets one whole MILP, before the search that builds on it.
            is_end = rounds == QUICK and np.isinf(goal.caps).all()
            rounds = int(is_end or not minimiser.ledger.points)
        elif start() is None:
            rounds = max(rounds, 1)
        elif rounds < THOROUGH and count > _FEW_CHOICES:
            return
        has_limit = math.isfinite(minimiser.deadline.at_s) and rounds >= THOROUGH
        nodes = 2**31 - 1 if has_limit else max(int(_NODE_WORK / count * rounds / THOROUGH), _NEAR_NODES)
        # What the tangents miss has to fit into the gap too.
        gap = minimiser.gap * (0.5 if self._compiled.program.groups else 0.999)
        while rounds > 0 and not (minimiser.deadline.passed or minimiser.is_settled(goal)):
            values = start()
            guide = Guide(None, None if values is None else (self._choices.ravel(), values.ravel()), nodes)
            outcome = self._solve(goal, guide, gap)
            if outcome == "done":
                return
            rounds -= outcome == "refined"

    def relaxed_choices(self, goal: Goal) -> Floats | None:
        return self._relaxed.recall(goal)

    def _solve_relaxed(self, goal: Goal) -> tuple[Bound | None, Floats | None]:
        rounds = _CUT_ROUNDS - self._is_rough
        while True:
            self._minimiser.solves += 1
            bound, x = self._approximation(goal).solve_relaxed(self._minimiser.deadline)
            if bound:
                self._minimiser.ledger.add_bound(bound)
            rounds -= 1
            if x is None or not (self._grow(x) or (rounds > 0 and self._approximation(goal).refine())):
                return bound, x

    def _solve(self, goal: Goal, guide: Guide, gap: float) -> Literal["done", "refined", "grown"]:
        minimiser, outer = self._minimiser, self._approximation(goal)
        minimiser.solves += 1
        gap = max(gap, _ROUGH_GAP * self._is_rough)
        floor, program = minimiser.ledger.least(goal.objective, goal.caps), self._compiled.program
        # A solution this good closes the gap with the bound that is already known.
        is_plain = not program.groups and np.count_nonzero(goal.weights) == 1 and floor > 0
        bound, x = outer.solve(
            minimiser.deadline,
            gap,
            guide=replace(guide, enough=floor * (1 + minimiser.gap) if is_plain else None),
        )
        if bound:
            minimiser.ledger.add_bound(bound)
        if x is None:
            return "done"
        is_refined, improved = outer.refine(), self._complete(goal, x)
        if improved is not None and self._compiled.program.groups:
            outer.touch(improved)
            self._touches = [*self._touches, improved][-_TOUCHES_KEPT:]
        return "grown" if self._grow(x) else "refined" if is_refined else "done"

    def _lifted(self) -> Lifting:
        program = self._compiled.program
        return Lifting(program.smoothed if self._is_rough else program)

    def _grow(self, x: Floats) -> bool:
        if (program := self._compiled.grow(x)) is not None:
            self._lifting, self._outer = self._lifted(), None
        return program is not None

    def _approximation(self, goal: Goal) -> OuterApproximation:
        if self._outer is None or self._outer[0] is not goal:
            caps = goal.caps + RESOLUTION * self._minimiser.ledger.size(goal.caps)
            outer = OuterApproximation(
                self._lifting, goal.weights, caps, self._touches[-1], self._minimiser.milp
            )
            for x in self._touches[:-1]:
                outer.touch(x)
            self._outer = goal, outer
        return self._outer[1]


def _widened(mask: Mask) -> Mask:
    """By one stage to either side."""
    padded = np.pad(mask, ((1, 1), (0, 0)))
    return padded[:-2] | mask | padded[2:]
