"""Large MILPs whose main choices lie on a grid of items by periods: relax, search near, then branch."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._effort import EFFORT
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.exact.bounds.relaxed import Subproblem, SubproblemMemory
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.counts import Statuses
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.large_milp import solve_with_search
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH, Minimiser
from gridfront.solvers.exact.neighbourhoods import widened
from gridfront.solvers.pareto.archive import Bound


class MixedIntegerSolver:
    """`compiled` may be another model than the minimiser's, of the same problem.

    `choices` holds the columns of its integers, as kinds by periods by items; the first kind decides the
    others. `sizes` are those of the items. `complete` turns its solutions into points, and gives back any
    that it has improved.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        choices: Ints,
        sizes: Floats,
        minimiser: Minimiser[Any],
        complete: Callable[[Subproblem, Floats], Floats | None],
    ) -> None:
        self._compiled, self._choices, self._minimiser, self._complete = (
            compiled,
            choices,
            minimiser,
            complete,
        )
        self._statuses = Statuses(choices[0], sizes)
        # Many valve-point terms are left out, as their chords would swamp the MILP and prove little.
        self.is_rough = not minimiser.affordable(QUICK)
        self._lifting, self._touches = self._lifted(), [compiled.current()]
        self._relaxations = 0
        self._relaxed: SubproblemMemory[Floats] = SubproblemMemory()
        self._outer: tuple[Subproblem, OuterApproximation] | None = None

    def relax(self, subproblem: Subproblem) -> None:
        """The LP's bound, and the best solution that keeps what the LP has decided."""
        is_spent = self.is_rough and self._relaxations >= EFFORT.commitment.rough_subproblems
        if is_spent or self._relaxed.recall(subproblem) is not None:
            return
        self._relaxations += 1
        bound, x = self._solve_relaxed(subproblem)
        if bound is None or x is None:
            return
        values = x[self._choices]
        self._relaxed.remember(subproblem, values[0])
        if self.is_rough and np.isinf(self._minimiser.archive.limits).all():
            # An epsilon slows the MILP, and valve points will move the point anyway. Its price will do.
            subproblem = Subproblem(
                subproblem.objective, bound.weights / bound.weights[subproblem.objective], bound.epsilons
            )
        if self.is_rough or not self._minimiser.is_settled(subproblem):
            is_open = (np.abs(values[0] - values[0].round()) > 1e-6) | (values[1:] > 1e-6).any(axis=0)
            self.search_near(subproblem, values.round(), widened(is_open), is_solution=False)

    def search_near(
        self, subproblem: Subproblem, values: Floats, free: Mask, *, is_solution: bool = True
    ) -> None:
        """A small MILP in which only the `free` choices may differ from `values`."""
        start = (self._choices.ravel(), values.ravel()) if is_solution else None
        guide = Guide(
            (self._choices[0][~free], values[0][~free]), start, EFFORT.commitment.neighbourhood_nodes
        )
        while (
            not self._minimiser.deadline.passed
            and self._solve(subproblem, guide, self._minimiser.gap / 2) == "grown"
        ):
            pass

    def branch(self, subproblem: Subproblem, rounds: int, start: Callable[[], Floats | None]) -> None:
        """The whole MILP, from the best choices known, with tangents added until the gap is closed."""
        minimiser, count = self._minimiser, self._choices[0].size
        if self.is_rough:
            # Each end of the front gets one whole MILP, before the search that builds on it.
            is_end = rounds == QUICK and np.isinf(subproblem.epsilons).all()
            rounds = int(is_end or not minimiser.archive.points)
        elif start() is None:
            rounds = max(rounds, 1)
        elif rounds < THOROUGH and self.is_large:
            return
        is_proof = rounds >= THOROUGH
        has_limit = math.isfinite(minimiser.deadline.at_s) and is_proof
        nodes = (
            2**31 - 1
            if has_limit
            else max(
                int(EFFORT.commitment.node_work / count * rounds / THOROUGH),
                EFFORT.commitment.neighbourhood_nodes,
            )
        )
        # What the tangents miss has to fit into the gap too.
        gap = minimiser.gap * (0.5 if self._compiled.program.groups else 0.999)
        while rounds > 0 and not (minimiser.deadline.passed or minimiser.is_settled(subproblem)):
            values = start()
            guide = Guide(None, None if values is None else (self._choices.ravel(), values.ravel()), nodes)
            if is_proof and values is not None and self.is_large and minimiser.milp is solve_highs:
                guide = replace(guide, solver=partial(solve_with_search, self._statuses))
            outcome = self._solve(subproblem, guide, gap)
            minimiser.is_cut_short |= is_proof and self._outer is not None and self._outer[1].is_cut_short
            if outcome == "done":
                return
            rounds -= outcome == "refined"

    @property
    def is_large(self) -> bool:
        return self._choices[0].size > EFFORT.commitment.few_statuses

    def relaxed_choices(self, subproblem: Subproblem) -> Floats | None:
        return self._relaxed.recall(subproblem)

    def _solve_relaxed(self, subproblem: Subproblem) -> tuple[Bound | None, Floats | None]:
        rounds = EFFORT.commitment.cut_rounds - self.is_rough
        while True:
            self._minimiser.solves += 1
            bound, x = self._approximation(subproblem).solve_relaxed(
                self._minimiser.deadline, self._minimiser.gap * EFFORT.dantzig_wolfe.gap_share
            )
            if bound:
                self._minimiser.archive.add_bound(bound)
            rounds -= 1
            if x is None or not (self._grow(x) or (rounds > 0 and self._approximation(subproblem).refine())):
                return bound, x

    def _solve(self, subproblem: Subproblem, guide: Guide, gap: float) -> Literal["done", "refined", "grown"]:
        minimiser, outer = self._minimiser, self._approximation(subproblem)
        minimiser.solves += 1
        gap = max(gap, EFFORT.commitment.rough_gap * self.is_rough)
        floor, program = (
            minimiser.archive.least(subproblem.objective, subproblem.epsilons),
            self._compiled.program,
        )
        # A solution this good closes the gap with the bound that is already known.
        is_plain = not program.groups and np.count_nonzero(subproblem.weights) == 1 and floor > 0
        bound, x = outer.solve(
            minimiser.deadline,
            gap,
            guide=replace(guide, enough=floor * (1 + minimiser.gap) if is_plain else None),
        )
        if bound:
            minimiser.archive.add_bound(bound)
        if x is None:
            return "done"
        is_refined, improved = outer.refine(), self._complete(subproblem, x)
        if improved is not None and self._compiled.program.groups:
            outer.touch(improved)
            self._touches = [*self._touches, improved][-EFFORT.commitment.tangent_points :]
        return "grown" if self._grow(x) else "refined" if is_refined else "done"

    def _lifted(self) -> Lifting:
        program = self._compiled.program
        return Lifting(program.smoothed if self.is_rough else program)

    def _grow(self, x: Floats) -> bool:
        if (program := self._compiled.grow(x)) is not None:
            self._lifting, self._outer = self._lifted(), None
        return program is not None

    def _approximation(self, subproblem: Subproblem) -> OuterApproximation:
        if self._outer is None or self._outer[0] is not subproblem:
            outer = self._minimiser.approximation(self._lifting, subproblem, self._touches[-1])
            for x in self._touches[:-1]:
                outer.touch(x)
            self._outer = subproblem, outer
        return self._outer[1]
