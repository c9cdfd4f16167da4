"""Minimises one objective under epsilons on the others, and records every point and bound on the way."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Generic, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._effort import EFFORT
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.bounds.continuous import ContinuousSolver
from gridfront.solvers.exact.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.exact.bounds.relaxed import RelaxedSolver, Source, Subproblem, source_of
from gridfront.solvers.exact.bounds.rounding import fit_integers, nearest_integers
from gridfront.solvers.exact.compile.continuous_problem import ContinuousProblem, ProximalTerm, Solution, pose
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.compile.matrix_problem import MilpSolver
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.exact.compile.scaling import least_sizes
from gridfront.solvers.pareto.archive import RESOLUTION, Archive, Item, Point

# No bound is sought more finely than the archive tells points apart.
_FINEST_GAP = 2 * RESOLUTION
_FEASIBLE = 1e-6
# MILP rounds for a point of a sweep, and for one that is to be proven.
QUICK, THOROUGH = EFFORT.milp.quick_rounds, EFFORT.milp.thorough_rounds


class Compiled(Protocol):
    """A program, the values that its variables start from, and the rows that a lazy one gains."""

    program: Program

    def current(self) -> Floats: ...

    def grow(self, x: Floats, changed: Ints | None = None) -> Program | None: ...


class Minimiser(Generic[Item]):
    """`judge` turns variable values into a point, or gives None if they are not feasible.

    Nothing enters the archive as a point on a solver's word alone. `steps` are tried on each subproblem,
    in order, until it is settled. A caller that knows more of the problem's structure can change them.

    `effort` multiplies the budgets of a proof. A step that stops for want of budget sets `is_cut_short`.
    """

    def __init__(
        self,
        compiled: Compiled,
        judge: Callable[[Floats], Point[Item] | None],
        archive: Archive[Item],
        gap: float,
    ) -> None:
        self._compiled, self.archive, self.gap = compiled, archive, max(gap, _FINEST_GAP)
        self.deadline = Deadline()
        self.solves = self._milp_work = 0
        self.effort, self.is_cut_short = 1, False
        self.milp: MilpSolver = solve_highs
        self.steps: list[Callable[[Subproblem, int], None]] = [self.solve_locally, self.approximate]
        self._judge = judge
        self._relaxation = RelaxedSolver(compiled.program, compiled.current(), archive)
        self._adopt(compiled.program)
        self._sources: WeakKeyDictionary[Point[Item], Source] = WeakKeyDictionary()

    @property
    def ledger(self) -> Archive[Item]:
        """The name under which released programs read the archive."""
        return self.archive

    def _adopt(self, program: Program) -> None:
        self.program, self._lifting = program, cache(partial(Lifting, program))
        self._relaxation.renew(program)
        self._continuous = (
            ContinuousSolver(program) if len(program.valve_terms) else self._relaxation.continuous
        )

    def _until_whole(self, solve: Callable[[], Source | None]) -> Source | None:
        """Solves again for as long as a lazy model finds constraints that the solution violates."""
        while True:
            self.solves += 1
            source = solve()
            if source is None or self.deadline.passed or not self.grow(source.x):
                return source

    def grow(self, x: Floats, changed: Ints | None = None) -> bool:
        """Whether a lazy model has gained constraints that x violates. `changed` is all that is new in x."""
        if program := self._compiled.grow(x, changed):
            self._adopt(program)
        return program is not None

    def minimise(self, subproblem: Subproblem, rounds: int) -> Point[Item] | None:
        """`rounds` is how many MILPs a step may spend."""
        for index, step in enumerate(self.steps):
            if not self.deadline.passed and (index == 0 or not self.is_settled(subproblem)):
                step(subproblem, rounds)
        return self.archive.best(subproblem.weights, subproblem.epsilons)

    def affordable(self, rounds: int) -> int:
        """With many valve-point terms a MILP is slow, so only a proof gets any.

        Under a time limit each proof first gets one, so that none takes the time of all the others.
        """
        if len(self.program.valve_terms) <= EFFORT.milp.few_valve_terms and not self._is_out_of_work:
            return rounds
        is_rationed = self._is_out_of_work or (self.effort == 1 and self.deadline.at_s < np.inf)
        return 0 if rounds < THOROUGH else 1 if is_rationed else rounds

    @property
    def _is_out_of_work(self) -> bool:
        """Whether the MILPs on valve-point terms have had what they get in a run without a time limit."""
        is_budgeted = len(self.program.valve_terms) > 0 and self.deadline.at_s == np.inf
        return is_budgeted and self._milp_work > EFFORT.milp.valve_work

    def polish(self, subproblem: Subproblem, x: Floats, free: Mask | None = None) -> Point[Item] | None:
        """The local optimum that keeps the integers and the arcs of `x`. Only the `free` variables move."""
        return self.offer(self.local_minimum(subproblem, x, free))

    def polish_across(
        self, subproblem: Subproblem, x: Floats, free: Mask | None = None
    ) -> Point[Item] | None:
        """Polish, and then let the variables that come to rest on kinks try the neighbouring arcs."""
        point = self.polish(subproblem, x, free)
        if point is None or not len(self.program.valve_terms):
            return point
        x = self._sources[point].x
        crossed = self.polish(
            subproblem, np.where(True if free is None else free, self.program.valve_terms.crossed(x), x), free
        )
        return (
            crossed
            if crossed and crossed.values @ subproblem.weights < point.values @ subproblem.weights
            else point
        )

    def nearest_variables(self, subproblem: Subproblem) -> Floats:
        """The variables of a point near the subproblem, or else the usual start."""
        known = [point for point in self.archive.points if point in self._sources]
        limited = np.isfinite(subproblem.epsilons)

        def distance(point: Point[Item]) -> float:
            return float(
                (np.abs(point.values - subproblem.epsilons) / self.archive.size(point.values))[limited].sum()
            )

        return self._sources[min(known, key=distance)].x if known else self._relaxation.start

    def centre(self, subproblem: Subproblem) -> Floats:
        """Where an outer approximation lays its first tangents: at the relaxation's solution, if known."""
        relaxed = self._relaxation.recall(subproblem)
        return self.nearest_variables(subproblem) if relaxed is None else relaxed

    def project(self, x: Floats, free: Mask | None = None) -> Point[Item] | None:
        """The feasible point nearest to `x`, with the integers and the arcs of `x` if they allow one.

        If some variables are `free`, only they move.
        """
        point = self.offer(self._nearest(x, x, free))
        if point is not None or free is not None or self.deadline.passed:
            return point
        if not self.program.integer.any():
            return self.offer(self._nearest(x, None)) if len(self.program.valve_terms) else None
        relaxed = self._nearest(x, None)
        fitted = None if relaxed is None else fit_integers(self.program, relaxed.x, self.deadline)
        if fitted is None or (point := self.offer(self._nearest(x, fitted))):
            return point
        # Rounding holds the other variables, and a commitment may need them to move with it.
        chosen = nearest_integers(self.program, x, self.deadline)
        return None if chosen is None else self.offer(self._nearest(x, chosen))

    def source(self, point: Point[Item]) -> Source | None:
        """None for a point that no solve gave."""
        return self._sources.get(point)

    def record(self, point: Point[Item], source: Source | None) -> None:
        self.archive.add_point(point)
        if source:
            self._sources[point] = source

    @property
    def may_be_unbounded(self) -> bool:
        """Whether a variable has no limit, and nothing bounds some objective."""
        limits, archive = np.array(self.program.implied_limits), self.archive
        floors = [archive.least(j, archive.limits) for j in np.flatnonzero(np.isinf(archive.limits)).tolist()]
        return bool(np.isinf(limits).any() and -np.inf in floors)

    def is_settled(self, subproblem: Subproblem) -> bool:
        """Whether the best point under the epsilons is within the gap, or it is proven that there is none."""
        if self.archive.best(subproblem.weights, subproblem.epsilons) is None:
            return self.archive.excludes(subproblem.epsilons)
        return self.gap_of(subproblem) <= self.gap

    def gap_of(self, subproblem: Subproblem) -> float:
        """That of the best point under the epsilons. It is infinite without one."""
        best, objective = self.archive.best(subproblem.weights, subproblem.epsilons), subproblem.objective
        return self.archive.gap(objective, best.values[objective], subproblem.epsilons) if best else np.inf

    def solve_locally(self, subproblem: Subproblem, rounds: int) -> None:
        """Solve the relaxation, and make what choices it leaves open from its solution."""
        if self._relaxation.recall(subproblem) is not None:
            return
        relaxed = self._until_whole(lambda: self._relaxation.solve(subproblem, self.deadline))
        point = self.offer(relaxed)
        if (
            relaxed is not None
            and self.program.integer.any()
            and not self._is_as_good(point, relaxed.x, subproblem)
        ):
            fitted = fit_integers(self.program, relaxed.x, self.deadline)
            point = None if fitted is None else self.offer(replace(relaxed, x=fitted))
            if fitted is not None and not self._is_as_good(point, relaxed.x, subproblem):
                point = self._with_integers_of(subproblem, fitted)[0]
        elif relaxed is not None and len(self.program.valve_terms) and not self.is_settled(subproblem):
            point = self.polish(subproblem, relaxed.x)
        # In a nonconvex problem the best point known may lead somewhere that the usual start did not.
        best = self.archive.best(subproblem.weights, subproblem.epsilons)
        is_new = (
            point is not None and best is not None and self._is_as_good_as(point, best.values, subproblem)
        )
        if best is not None and best in self._sources and not is_new and not self.is_settled(subproblem):
            self.polish(subproblem, self._sources[best].x)

    def _is_as_good(self, point: Point[Item] | None, x: Floats, subproblem: Subproblem) -> bool:
        return point is not None and self._is_as_good_as(
            point, self.program.smoothed.objectives(x), subproblem
        )

    def _is_as_good_as(self, point: Point[Item], values: Floats, subproblem: Subproblem) -> bool:
        size = self.archive.size(point.values)
        within_epsilons = np.all(point.values <= subproblem.epsilons + RESOLUTION * size)
        return bool(
            within_epsilons and (point.values - values - self.gap / 10 * size)[subproblem.objective] <= 0
        )

    def approximation(self, lifting: Lifting, subproblem: Subproblem, centre: Floats) -> OuterApproximation:
        epsilons = self.archive.eased(subproblem.epsilons)
        return OuterApproximation(lifting, subproblem.weights, epsilons, centre, self.milp)

    def approximate(self, subproblem: Subproblem, rounds: int) -> None:
        """Outer approximation: a MILP gives a bound and new choices, and a local solve gives them a point."""
        if not (allowed := self.affordable(rounds)):
            return
        centre, program = self.centre(subproblem), None
        for done in range(allowed * self.effort if rounds >= THOROUGH else allowed):
            if done and self._is_out_of_work:
                break
            if program is not self.program:
                program, outer = self.program, self.approximation(self._lifting(), subproblem, centre)
            self.solves += 1
            deadline = self.deadline.share(EFFORT.time.milp)
            bound, relaxed = outer.solve(deadline, self.gap / 4, guide=Guide(effort=self.effort))
            self._milp_work += outer.last_work
            if bound:
                self.archive.add_bound(bound)
            self.is_cut_short |= rounds >= THOROUGH and outer.is_cut_short
            if relaxed is None or self.is_settled(subproblem):
                return
            # First, as a local solve may end at the same place, and its knot would then not count as new.
            is_refined = outer.refine() | self.grow(relaxed)
            point, local = self._with_integers_of(subproblem, relaxed)
            if point is not None and local is not None:
                outer.touch(local.x)
            else:
                self.offer(Source(relaxed))
            if deadline.passed or self.is_settled(subproblem) or not is_refined:
                return
        self.is_cut_short |= rounds >= THOROUGH

    def _with_integers_of(
        self, subproblem: Subproblem, x: Floats
    ) -> tuple[Point[Item] | None, Source | None]:
        """Polishes x. If its arcs allow no solution, those of the optimum without valve points are tried."""
        local = self.local_minimum(subproblem, x)
        if (point := self.offer(local)) or not len(self.program.valve_terms) or self.deadline.passed:
            return point, local
        program = self.program
        problem = pose(
            program.smoothed,
            subproblem.weights,
            subproblem.epsilons,
            held=np.where(program.integer, x.round(), np.nan),
        )
        self.solves += 1
        smooth = problem and self._relaxation.continuous.solve(problem, x, self.deadline)
        local = self.local_minimum(subproblem, smooth.x) if smooth and smooth.converged else None
        return self.offer(local), local

    def local_minimum(self, subproblem: Subproblem, x: Floats, free: Mask | None = None) -> Source | None:
        """With the integers and the arcs of `x`. It is not offered to the archive."""

        def solve() -> Source | None:
            problem = pose(self.program, subproblem.weights, subproblem.epsilons, x, _held(x, free))
            return source_of(self.program, subproblem, self._solve(problem, x, free) if problem else None)

        return self._until_whole(solve)

    def _nearest(self, x: Floats, choices_from: Floats | None, free: Mask | None = None) -> Source | None:
        def solve() -> Source | None:
            program, limits = self.program, self.archive.limits
            problem = pose(program, np.zeros(len(limits)), limits, choices_from, _held(x, free))
            if problem is None:
                return None
            width = program.upper - program.lower
            stiffness = np.where(
                program.integer, 0.0, 1 / np.where(np.isfinite(width) & (width > 0), width, 1.0)
            )
            solution = self._solve(replace(problem, proximal=ProximalTerm(x, stiffness)), x, free)
            return None if solution is None else Source(solution.x)

        return self._until_whole(solve)

    def _solve(self, problem: ContinuousProblem, x: Floats, free: Mask | None) -> Solution | None:
        if free is None:
            return self._continuous.solve(problem, x, self.deadline)
        return self._continuous.solve_part(problem, x, free, self.deadline)

    def offer(self, source: Source | None) -> Point[Item] | None:
        if source is None or not np.all(np.isfinite(source.x)):
            return None
        # A solver may pass a limit by its tolerance, which a penalty would turn into a gain.
        point = self._judge(np.clip(source.x, self.program.lower, self.program.upper))
        if point is not None:
            self.record(point, source)
        return point


def _held(x: Floats, free: Mask | None) -> Floats | None:
    return None if free is None else np.where(free, np.nan, x)


def plain_minimiser(compiled: Compiled, gap: float) -> Minimiser[Floats]:
    """For a model that has no checker of its own: a point is any x that meets the model's constraints."""

    def judge(x: Floats) -> Point[Floats] | None:
        program = compiled.program
        return Point(program.objectives(x), x) if program.violation(x) <= _FEASIBLE else None

    program = compiled.program
    reach = np.maximum(-program.lower, program.upper)[~program.integer].max(initial=0.0)
    return Minimiser(compiled, judge, Archive(least_sizes(program) * min(reach or 1.0, 1.0)), gap)
