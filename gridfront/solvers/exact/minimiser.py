"""Minimises one objective under caps on the others, and records every point and bound on the way."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Generic
from weakref import WeakKeyDictionary

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.continuous import ContinuousSolver
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.highs import solve_highs
from gridfront.solvers.exact.lifting import Lifting
from gridfront.solvers.exact.matrix_problem import MilpSolver
from gridfront.solvers.exact.outer import OuterApproximation
from gridfront.solvers.exact.program import Program
from gridfront.solvers.exact.relaxed import Goal, RelaxedSolver, Source, source_of
from gridfront.solvers.exact.rounding import fit_integers
from gridfront.solvers.exact.subproblem import Anchor, pose
from gridfront.solvers.pareto.ledger import RESOLUTION, Item, Ledger, Point

# No bound is sought more finely than the ledger tells points apart.
_FINEST_GAP = 2 * RESOLUTION
_FEASIBLE = 1e-6
_FEW_RIPPLES = 45
# Even a few ripples can take hours to prove. Without a time limit they get this much work, about 30 s.
_RIPPLE_WORK = 2e8
# MILP rounds for a point of a sweep, and for one that is to be proven.
QUICK, THOROUGH = 2, 25


class Minimiser(Generic[Item]):
    """`judge` turns variable values into a point, or gives None if they are not feasible.

    Nothing enters the ledger as a point on a solver's word alone. `steps` are what is tried on each goal,
    in order, until it is settled. A caller that knows more of the problem's structure can change them.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        judge: Callable[[Floats], Point[Item] | None],
        ledger: Ledger[Item],
        gap: float,
    ) -> None:
        self._compiled, self.ledger, self.gap = compiled, ledger, max(gap, _FINEST_GAP)
        self.deadline = Deadline()
        self.solves = self._milp_work = 0
        self.milp: MilpSolver = solve_highs
        self.steps: list[Callable[[Goal, int], None]] = [self.solve_locally, self.approximate]
        self._judge = judge
        self._relaxation = RelaxedSolver(compiled.program, compiled.current(), ledger)
        self._adopt(compiled.program)
        self._sources: WeakKeyDictionary[Point[Item], Source] = WeakKeyDictionary()

    def _adopt(self, program: Program) -> None:
        self.program, self._lifting = program, cache(partial(Lifting, program))
        self._relaxation.renew(program)
        self._continuous = ContinuousSolver(program) if len(program.ripples) else self._relaxation.continuous

    def _until_whole(self, solve: Callable[[], Source | None]) -> Source | None:
        """Solves again for as long as a lazy model finds constraints that the solution violates."""
        while True:
            self.solves += 1
            source = solve()
            if source is None or self.deadline.passed or not (program := self._compiled.grow(source.x)):
                return source
            self._adopt(program)

    def minimise(self, goal: Goal, rounds: int) -> Point[Item] | None:
        """`rounds` is how many MILPs a step may spend."""
        for index, step in enumerate(self.steps):
            if not self.deadline.passed and (index == 0 or not self.is_settled(goal)):
                step(goal, rounds)
        return self.ledger.best(goal.weights, goal.caps)

    def affordable(self, rounds: int) -> int:
        """With many ripples one MILP is slow and closes little, so only a thorough goal gets one."""
        is_cheap = len(self.program.ripples) <= _FEW_RIPPLES and not self.is_out_of_work
        return rounds if is_cheap else int(rounds >= THOROUGH)

    @property
    def is_out_of_work(self) -> bool:
        """Whether the MILPs on ripples have had what they get in a run without a time limit."""
        is_budgeted = 0 < len(self.program.ripples) <= _FEW_RIPPLES and self.deadline.at_s == np.inf
        return is_budgeted and self._milp_work > _RIPPLE_WORK

    def polish(self, goal: Goal, x: Floats) -> Point[Item] | None:
        """The local optimum that keeps the integers and the arcs of `x`."""
        return self._offer(self.local_minimum(goal, x))

    def polish_across(self, goal: Goal, x: Floats) -> Point[Item] | None:
        """Polish, and then let the variables that come to rest on kinks try the neighbouring arcs."""
        point = self.polish(goal, x)
        if point is None or not len(self.program.ripples):
            return point
        crossed = self.polish(goal, self.program.ripples.crossed(self._sources[point].x))
        return crossed if crossed and crossed.values @ goal.weights < point.values @ goal.weights else point

    def nearest_variables(self, goal: Goal) -> Floats:
        """The variables of a point near the goal, or else the usual start."""
        known = [point for point in self.ledger.points if point in self._sources]
        capped = np.isfinite(goal.caps)

        def distance(point: Point[Item]) -> float:
            return float((np.abs(point.values - goal.caps) / self.ledger.size(point.values))[capped].sum())

        return self._sources[min(known, key=distance)].x if known else self._relaxation.start

    def project(self, x: Floats) -> Point[Item] | None:
        """The feasible point nearest to `x`, with the integers of `x` if they allow one."""
        point = self._offer(self._nearest(x, choices_from=x))
        if point is None and self.program.integer.any():
            relaxed = self._nearest(x, choices_from=None)
            fitted = None if relaxed is None else fit_integers(self.program, relaxed.x, self.deadline)
            point = None if fitted is None else self._offer(self._nearest(x, choices_from=fitted))
        return point

    def source(self, point: Point[Item]) -> Source | None:
        """None for a point that no solve gave."""
        return self._sources.get(point)

    def record(self, point: Point[Item], source: Source | None) -> None:
        self.ledger.add_point(point)
        if source:
            self._sources[point] = source

    @property
    def may_be_unbounded(self) -> bool:
        """Whether a variable has no limit, and nothing bounds some objective."""
        limits, ledger = np.array(self.program.implied_limits), self.ledger
        floors = [ledger.least(j, ledger.limits) for j in np.flatnonzero(np.isinf(ledger.limits)).tolist()]
        return bool(np.isinf(limits).any() and -np.inf in floors)

    def is_settled(self, goal: Goal) -> bool:
        """Whether the best point under the caps is within the gap, or it is proven that there is none."""
        best = self.ledger.best(goal.weights, goal.caps)
        if best is None:
            return self.ledger.excludes(goal.caps)
        return self.ledger.gap(goal.objective, best.values[goal.objective], goal.caps) <= self.gap

    def solve_locally(self, goal: Goal, rounds: int) -> None:
        """Solve the relaxation, and make what choices it leaves open from its solution."""
        if self._relaxation.recall(goal) is not None:
            return
        relaxed = self._until_whole(lambda: self._relaxation.solve(goal, self.deadline))
        point = self._offer(relaxed)
        if (
            relaxed is not None
            and self.program.integer.any()
            and not self._is_as_good(point, relaxed.x, goal)
        ):
            fitted = fit_integers(self.program, relaxed.x, self.deadline)
            point = None if fitted is None else self._offer(replace(relaxed, x=fitted))
            if fitted is not None and not self._is_as_good(point, relaxed.x, goal):
                point = self.polish(goal, fitted)
        elif relaxed is not None and len(self.program.ripples) and not self.is_settled(goal):
            point = self.polish(goal, relaxed.x)
        # In a nonconvex problem the best point known may lead somewhere that the usual start did not.
        best = self.ledger.best(goal.weights, goal.caps)
        is_new = point is not None and best is not None and self._is_as_good_as(point, best.values, goal)
        if best is not None and best in self._sources and not is_new and not self.is_settled(goal):
            self.polish(goal, self._sources[best].x)

    def _is_as_good(self, point: Point[Item] | None, x: Floats, goal: Goal) -> bool:
        return point is not None and self._is_as_good_as(point, self.program.smoothed.objectives(x), goal)

    def _is_as_good_as(self, point: Point[Item], values: Floats, goal: Goal) -> bool:
        size = self.ledger.size(point.values)
        within_caps = np.all(point.values <= goal.caps + RESOLUTION * size)
        return bool(within_caps and (point.values - values - self.gap / 10 * size)[goal.objective] <= 0)

    def approximate(self, goal: Goal, rounds: int) -> None:
        """Outer approximation: a MILP gives a bound and new choices, and a local solve gives them a point."""
        if not (rounds := self.affordable(rounds)):
            return
        centre = self._relaxation.recall(goal)
        centre = self.nearest_variables(goal) if centre is None else centre
        # Points count as within a cap up to the ledger's resolution, so the bound must reach as far.
        caps = goal.caps + RESOLUTION * self.ledger.size(goal.caps)
        program = None
        for done in range(rounds):
            if done and self.is_out_of_work:
                return
            if program is not self.program:
                program, outer = (
                    self.program,
                    OuterApproximation(self._lifting(), goal.weights, caps, centre, self.milp),
                )
            self.solves += 1
            bound, relaxed = outer.solve(self.deadline, self.gap / 4)
            self._milp_work += outer.last_work
            if bound:
                self.ledger.add_bound(bound)
            if relaxed is None or self.is_settled(goal):
                return
            if grown := self._compiled.grow(relaxed):
                self._adopt(grown)
            local = self.local_minimum(goal, relaxed)
            if local is not None and self._offer(local):
                outer.touch(local.x)
            else:
                self._offer(Source(relaxed))
            if self.deadline.passed or self.is_settled(goal) or not (outer.refine() or grown):
                return

    def local_minimum(self, goal: Goal, x: Floats) -> Source | None:
        """With the integers and the arcs of `x`. It is not offered to the ledger."""

        def solve() -> Source | None:
            problem = pose(self.program, goal.weights, goal.caps, choices_from=x)
            solution = None if problem is None else self._continuous.solve(problem, x, self.deadline)
            return source_of(self.program, goal, solution)

        return self._until_whole(solve)

    def _nearest(self, x: Floats, choices_from: Floats | None) -> Source | None:
        return self._until_whole(lambda: self._solve_anchored(x, choices_from))

    def _solve_anchored(self, x: Floats, choices_from: Floats | None) -> Source | None:
        program = self.program
        problem = pose(program, np.zeros(len(self.ledger.limits)), self.ledger.limits, choices_from)
        if problem is None:
            return None
        width = program.upper - program.lower
        stiffness = np.where(program.integer, 0.0, 1 / np.where(np.isfinite(width) & (width > 0), width, 1.0))
        solution = self._continuous.solve(replace(problem, anchor=Anchor(x, stiffness)), x, self.deadline)
        return None if solution is None else Source(solution.x)

    def _offer(self, source: Source | None) -> Point[Item] | None:
        point = self._judge(source.x) if source is not None and np.all(np.isfinite(source.x)) else None
        if point is not None:
            self.record(point, source)
        return point


def plain_minimiser(compiled: CompiledModel, gap: float) -> Minimiser[Floats]:
    """For a model that has no checker of its own: a point is any x that meets the model's constraints."""

    def judge(x: Floats) -> Point[Floats] | None:
        program = compiled.program
        return Point(program.objectives(x), x) if program.violation(x) <= _FEASIBLE else None

    return Minimiser(compiled, judge, Ledger(compiled.program.objective_scales), gap)
