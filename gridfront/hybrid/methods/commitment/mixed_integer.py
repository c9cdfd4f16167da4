"""The MILP of a fleet: relax, search near the LP, then branch."""

from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any, Protocol

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.hybrid.methods.commitment.counts import Statuses
from gridfront.hybrid.methods.commitment.large_milp import solve_with_search
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget, Depth
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.program.from_pyomo import CompiledModel
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.neighbourhoods import around, differ, widened

_MET = 1e-7


class Fleet(Protocol):
    """`choices` has the columns of on, start and stop, by periods by units."""

    compiled: CompiledModel
    choices: Ints
    sizes_mw: Floats

    def best_counts(self, subproblem: Subproblem, record: Record[Any]) -> Floats | None: ...

    def complete(
        self, subproblem: Subproblem, x: Floats, deadline: Deadline, record: Record[Any]
    ) -> Floats | None: ...


class _Change(Enum):
    """What a solve has done to the MILP."""

    NONE = auto()
    TANGENTS = auto()
    ROWS = auto()


def undecided(values: Floats) -> Mask:
    """The statuses near those that an LP leaves in part on, or that it changes."""
    return widened(differ(values[0], values[0].round()) | differ(values[1:], 0 * values[1:]).any(axis=0))


class MixedIntegerSolver:
    def __init__(self, fleet: Fleet, *, is_rough: bool) -> None:
        """If it `is_rough`, valve points are left out. Their chords would swamp the MILP and prove little."""
        self._fleet = fleet
        self._compiled = fleet.compiled
        self._choices = fleet.choices
        self.is_rough = is_rough
        self._lifting = self._lifted()
        self._touches = [fleet.compiled.current()]
        self._relaxations = 0
        self._relaxed: SubproblemMemory[Floats] = SubproblemMemory()
        self._outer: tuple[Subproblem, OuterApproximation] | None = None

    @property
    def is_large(self) -> bool:
        return self._choices[0].size > SETTINGS.few_statuses

    def relaxed_statuses(self, subproblem: Subproblem) -> Floats | None:
        return self._relaxed.recall(subproblem)

    def relax(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> None:
        """The LP's bound, and the best solution that keeps what the LP has decided."""
        is_spent = self.is_rough and self._relaxations >= SETTINGS.rough_subproblems
        if is_spent or self._relaxed.recall(subproblem) is not None:
            return
        self._relaxations += 1
        bound, x = self._solve_relaxed(subproblem, budget.deadline, record)
        if bound is None or x is None:
            return
        values = x[self._choices]
        self._relaxed.remember(subproblem, values[0])
        if self.is_rough and np.isinf(record.archive.limits).all():
            # An epsilon slows the MILP, and valve points will move the point anyway. Its price will do.
            weights = bound.weights / bound.weights[subproblem.objective]
            subproblem = Subproblem(subproblem.objective, weights, bound.epsilons)
        if self.is_rough or not record.is_settled(subproblem):
            self.search_near(subproblem, values.round(), undecided(values), budget, record, is_solution=False)

    def search_near(
        self,
        subproblem: Subproblem,
        values: Floats,
        free: Mask,
        budget: Budget,
        record: Record[Any],
        *,
        is_solution: bool = True,
    ) -> None:
        """A small MILP in which only the `free` statuses may differ from `values`."""
        neighbourhood = around(self._choices[0], values[0], free, SETTINGS.neighbourhood_nodes)
        guide = Guide(neighbourhood, self._start(values) if is_solution else None)
        change = _Change.ROWS
        while change is _Change.ROWS and not budget.is_spent:
            change = self._solve(subproblem, guide, record.gap / 2, budget.deadline, record)

    def branch(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> bool:
        """The whole MILP, from the best statuses known, with tangents added until the gap is closed.

        Gives whether a proof ran out of nodes.
        """
        rounds = self._rounds(subproblem, budget, record)
        is_proof = rounds >= Depth.THOROUGH
        share = SETTINGS.node_work / self._choices[0].size * rounds / Depth.THOROUGH
        nodes = 2**31 - 1 if is_proof and budget.is_timed else max(int(share), SETTINGS.neighbourhood_nodes)
        # What the tangents miss has to fit into the gap too.
        gap = record.gap * (0.5 if self._compiled.program.groups else 0.999)
        has_own_search = is_proof and self.is_large and record.problem.milp_solver == "highs"
        is_cut_short = False
        while rounds > 0 and not (budget.is_spent or record.is_settled(subproblem)):
            values = self._fleet.best_counts(subproblem, record)
            guide = Guide(start=None if values is None else self._start(values), nodes=nodes)
            if has_own_search and values is not None:
                statuses = Statuses(self._choices[0], self._fleet.sizes_mw)
                guide = replace(guide, solver=partial(solve_with_search, statuses))
            change = self._solve(subproblem, guide, gap, budget.deadline, record)
            is_cut_short |= is_proof and self._outer is not None and self._outer[1].is_cut_short
            if change is _Change.NONE:
                break
            rounds -= change is _Change.TANGENTS
        return is_cut_short

    def _rounds(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> int:
        if self.is_rough:
            # Each end of the front gets one whole MILP, before the search that builds on it.
            is_end = budget.depth is Depth.QUICK and not subproblem.has_epsilons
            return int(is_end or not record.archive.points)
        if record.best(subproblem) is None:
            return max(budget.depth, 1)
        return 0 if self.is_large and not budget.is_proof else budget.depth

    def _start(self, values: Floats) -> tuple[Ints, Floats]:
        return self._choices.ravel(), values.ravel()

    def _solve_relaxed(
        self, subproblem: Subproblem, deadline: Deadline, record: Record[Any]
    ) -> tuple[Bound | None, Floats | None]:
        rounds = SETTINGS.cut_rounds - self.is_rough
        while True:
            record.solves += 1
            outer = self._approximation(subproblem, record)
            bound, x = outer.solve_relaxed(deadline, record.gap * SETTINGS.lp_gap_share)
            record.prove(bound)
            rounds -= 1
            if x is None or not (self._grow(x) or (rounds > 0 and outer.refine())):
                return bound, x

    def _solve(
        self, subproblem: Subproblem, guide: Guide, gap: float, deadline: Deadline, record: Record[Any]
    ) -> _Change:
        outer = self._approximation(subproblem, record)
        is_curved = bool(self._compiled.program.groups)
        floor = record.least(subproblem)
        if not is_curved and np.count_nonzero(subproblem.weights) == 1 and floor > 0:
            # A solution this good closes the gap with the bound that is already known.
            guide = replace(guide, enough=floor * (1 + record.gap))
        record.solves += 1
        bound, x = outer.solve(deadline, max(gap, SETTINGS.rough_gap * self.is_rough), guide=guide)
        record.prove(bound)
        if x is None:
            return _Change.NONE
        is_refined = outer.refine()
        improved = self._fleet.complete(subproblem, x, deadline, record)
        if improved is not None and is_curved:
            outer.touch(improved)
            self._touches = [*self._touches, improved][-SETTINGS.tangent_points :]
        if self._grow(x):
            return _Change.ROWS
        return _Change.TANGENTS if is_refined else _Change.NONE

    def _lifted(self) -> Lifting:
        program = self._compiled.program
        return Lifting(program.smoothed if self.is_rough else program)

    def _grow(self, x: Floats) -> bool:
        if self._compiled.grow(x) is None:
            return False
        self._lifting = self._lifted()
        self._outer = None
        return True

    def breaks_late_rows(self, x: Floats, outer: OuterApproximation) -> bool:
        """Whether the model has rows that this relaxation lacked, and that its solution x breaks."""
        self._grow(x)
        program = self._compiled.program
        late = slice(outer.program.objective_rows.start, program.objective_rows.start)
        if late.start == late.stop:
            return False
        rows = program.rows(x)[late]
        return bool(np.any(np.maximum(program.row_lower[late] - rows, rows - program.row_upper[late]) > _MET))

    def approximation(self, subproblem: Subproblem, record: Record[Any]) -> OuterApproximation:
        """A new one, with tangents at the latest solutions."""
        outer = record.approximation(self._lifting, subproblem, self._touches[-1])
        for x in self._touches[:-1]:
            outer.touch(x)
        return outer

    def _approximation(self, subproblem: Subproblem, record: Record[Any]) -> OuterApproximation:
        if self._outer is None or self._outer[0] is not subproblem:
            self._outer = subproblem, self.approximation(subproblem, record)
        return self._outer[1]
