"""Many places of a front at once. The LP gives each epsilon a price, and the MILPs then have no such row.

A bound at a price holds along the whole front. Each job has a relaxation to itself, so they can run side by
side, and their answers are taken in order, whatever the number of cores.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront._threads import side_by_side
from gridfront.hybrid.methods.commitment.counts import Statuses
from gridfront.hybrid.methods.commitment.in_windows import Windows
from gridfront.hybrid.methods.commitment.large_milp import solve_with_search
from gridfront.hybrid.methods.commitment.merged_fleet import MergedFleet
from gridfront.hybrid.methods.commitment.mixed_integer import undecided
from gridfront.hybrid.methods.commitment.settings import SETTINGS
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound, Point
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem, WarmStart
from gridfront.solvers.program.neighbourhoods import Neighbourhood, anywhere, around

_FAR = 1000.0


@dataclass(frozen=True, eq=False)
class Proof:
    """A subproblem, with the point to start from."""

    asked: Subproblem
    start: Point[Any]
    keeps_epsilon: bool = False


@dataclass(eq=False)
class Place:
    """A subproblem at work. `relaxed` has its LP's objectives, and `reached` those of its MILP."""

    asked: Subproblem
    outer: OuterApproximation
    # The choices of a schedule to start from.
    start: Floats | None = None
    keeps_epsilon: bool = False
    priced: Subproblem | None = None
    relaxed: Floats | None = None
    reached: Floats | None = None
    x: Floats | None = None
    bounds: list[Bound | None] = field(default_factory=list)
    solves: int = 0


def _as_an_lp(problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
    return solve_highs(replace(problem, integer=None), deadline)


class PricedPlaces:
    def __init__(self, fleet: MergedFleet, record: Record[Any], deadline: Deadline) -> None:
        self._fleet = fleet
        self._record = record
        self._jobs = record.problem.jobs
        self._deadline = deadline
        self._windows: Windows | None = None

    def relax(self, subproblems: Sequence[Subproblem], rounds: int | None = None) -> list[Place]:
        """Only their LPs, with so many rounds of tangents."""
        return self._work("relaxation", partial(self._relax, rounds=rounds), subproblems)

    def commit(self, subproblems: Sequence[Subproblem]) -> list[Place]:
        """For each, a schedule near the solution of its LP."""
        return self._work("front", self._round, subproblems)

    def dispatch(self, proofs: Sequence[Proof]) -> list[Place]:
        """The statuses of their starts, under their epsilons."""
        return self._work("front", self._dispatch, proofs)

    def meet(self, subproblem: Subproblem) -> None:
        """A schedule that keeps the epsilons, and comes up to them."""
        aimed = subproblem
        for _ in range(SETTINGS.aims):
            place = next(iter(self.commit([aimed])), None)
            if place is None or place.x is None or place.reached is None or not subproblem.has_epsilons:
                return
            self._fleet.complete(subproblem, place.x, self._deadline, self._record)
            missed = np.where(np.isfinite(subproblem.epsilons), place.reached - subproblem.epsilons, 0.0)
            if self._record.is_settled(subproblem) or not np.any(missed > 0):
                return
            aimed = replace(aimed, epsilons=aimed.epsilons - missed.clip(min=0))

    def improve(self, proofs: Sequence[Proof], effort: int) -> list[Place]:
        """Their starts, window by window."""
        return self._work("windows", partial(self._improve, effort), proofs)

    def prove(self, proofs: Sequence[Proof], effort: int) -> list[Place]:
        """By whole MILPs or, on a long horizon, by windows."""
        return self._work("bounds", partial(self._prove, effort), proofs)

    def _work(
        self, step: str, job: Callable[[Place], Place], subproblems: Sequence[Subproblem | Proof]
    ) -> list[Place]:
        """A place is worked on again if its answer breaks a row that its model lacked."""
        fleet = self._fleet
        done: dict[int, Place] = {}
        while (left := [k for k in range(len(subproblems)) if k not in done]) and not self._deadline.passed:
            fleet.refresh()
            self._windows = Windows(fleet.period_of, fleet.choices) if fleet.is_long else None
            posed = [self._posed(subproblems[k]) for k in left]
            for k, place in zip(left, self._answers(job, posed), strict=True):
                self._jobs.progress(step, len(done) / len(subproblems))
                if self._take(place):
                    done[k] = place
        return [done[k] for k in sorted(done)]

    def _answers(self, job: Callable[[Place], Place], posed: list[Place]) -> Iterator[Place]:
        # Pyomo's interfaces to other solvers cannot run in threads.
        return side_by_side(job, posed) if self._record.problem.milp_solver == "highs" else map(job, posed)

    def _posed(self, given: Subproblem | Proof) -> Place:
        solver = self._fleet.solver
        if isinstance(given, Subproblem):
            return Place(given, solver.approximation(given, self._record))
        counts = self._fleet.counts(given.start.item.schedule)
        return Place(
            given.asked, solver.approximation(given.asked, self._record), counts, given.keeps_epsilon
        )

    def _take(self, place: Place) -> bool:
        record = self._record
        record.solves += place.solves
        for bound in place.bounds:
            record.prove(bound)
        if place.x is None:
            return True
        if place.reached is not None and place.priced and self._is_wanted(place.asked, place.reached):
            self._fleet.complete(place.priced, place.x, self._deadline, record)
        return not (self._fleet.solver.breaks_late_rows(place.x, place.outer) or self._fleet.is_outdated)

    def _is_wanted(self, asked: Subproblem, reached: Floats) -> bool:
        """The least of a later objective may come at any cost, so it must gain more than the gap."""
        best = self._record.best(asked)
        if best is None or not asked.objective:
            return True
        known = best.values[asked.objective]
        return bool(reached[asked.objective] < known - self._record.gap * abs(known))

    def _relax(self, place: Place, rounds: int | None = None) -> Place:
        """Tangents are added for as long as they raise the bound."""
        outer = place.outer
        warm = WarmStart()
        self._start_at_price(place, warm)
        least = -np.inf
        for _ in range(rounds or SETTINGS.priced_cut_rounds):
            if self._deadline.passed:
                break
            place.solves += 1
            bound, x = outer.solve_relaxed(self._deadline, self._record.gap * SETTINGS.lp_gap_share, warm)
            place.bounds.append(bound)
            if bound is None or x is None:
                break
            place.x = x
            place.relaxed = outer.values
            place.priced = self._at_price(place.asked, bound)
            gain = place.asked.weights @ place.relaxed - least
            least = float(place.asked.weights @ place.relaxed)
            enough = SETTINGS.cut_gain_share * self._record.gap * abs(place.relaxed[place.asked.objective])
            if gain <= enough or not outer.refine():
                break
        return place

    def _start_at_price(self, place: Place, warm: WarmStart) -> None:
        """The row of an epsilon makes each pivot slow. So bisection on its price first brings the LP near it.

        It ends at a price that is too low, and the epsilon then makes up the rest.
        """
        asked = place.asked
        is_priced = np.isfinite(asked.epsilons) & (asked.weights > 0)
        if not is_priced.any() or place.keeps_epsilon or asked.objective:
            return
        too_low, too_high = 0.0, np.inf
        factor = 1.0
        for turn in range(SETTINGS.price_steps):
            weights = np.where(is_priced, factor * asked.weights, asked.weights)
            place.outer.aim(weights, asked.epsilons + _FAR * np.abs(asked.epsilons))
            place.solves += 1
            if self._deadline.passed or place.outer.solve_relaxed(self._deadline, warm=warm)[1] is None:
                break
            if np.any((place.outer.values > asked.epsilons) & is_priced):
                too_low = factor
            else:
                too_high = factor
            if too_high <= SETTINGS.near_price * too_low:
                break
            step = SETTINGS.near_price ** (2 ** (turn + 1))
            factor = too_high / step if not too_low else min(too_low * step, (too_low * too_high) ** 0.5)
        place.asked = replace(asked, weights=np.where(is_priced, too_low * asked.weights, asked.weights))
        place.outer.aim(place.asked.weights, self._record.archive.eased(asked.epsilons))

    def _at_price(self, asked: Subproblem, bound: Bound) -> Subproblem:
        """Limits of objectives that are not traded stay as they are."""
        archive = self._record.archive
        is_priced = np.arange(len(archive.limits)) < archive.traded if archive.traded > 1 else True
        weights = np.where(is_priced, bound.weights / bound.weights[asked.objective], asked.weights)
        return Subproblem(asked.objective, weights, np.where(is_priced, np.inf, asked.epsilons))

    def _round(self, place: Place) -> Place:
        if (x := self._relax(place).x) is None or (relaxed := place.outer.solution) is None:
            return place
        choices = self._fleet.choices
        if self._windows:
            start = np.arange(len(relaxed)), relaxed
            guide = Guide(anywhere(1), start, solver=self._windows.solver("round", 1, self._jobs))
            if self._solve(place, guide, SETTINGS.rough_window_gap_share).reached is not None:
                return place
        near = around(choices[0], x[choices[0]].round(), undecided(x[choices]), SETTINGS.rough_nodes)
        return self._solve(place, Guide(near, role="search"), SETTINGS.rough_gap_share)

    def _dispatch(self, place: Place) -> Place:
        assert place.start is not None
        held = Neighbourhood(self._fleet.choices.ravel(), place.start.ravel(), SETTINGS.rough_nodes)
        place.solves += 1
        _, place.x = place.outer.solve(
            self._deadline, self._record.gap / 10, guide=Guide(held, solver=_as_an_lp)
        )
        if place.x is not None:
            place.priced = place.asked
            place.reached = place.outer.values
        return place

    def _improve(self, effort: int, place: Place) -> Place:
        assert self._windows is not None
        guide = Guide(
            anywhere(1), self._start(place), solver=self._windows.solver("improve", effort, self._jobs)
        )
        return self._solve(self._relax(place), guide, SETTINGS.fine_window_gap_share)

    def _prove(self, effort: int, place: Place) -> Place:
        self._relax(place)
        if self._windows:
            guide = Guide(solver=self._windows.solver("bound", effort, self._jobs))
            return self._solve(place, guide, SETTINGS.fine_window_gap_share)
        if place.keeps_epsilon:
            place.priced = place.asked
        guide = Guide(start=self._start(place), nodes=min(SETTINGS.priced_nodes * effort, 2**30))
        if self._record.problem.milp_solver == "highs":
            statuses = Statuses(self._fleet.choices[0], self._fleet.sizes_mw)
            guide = replace(guide, solver=partial(solve_with_search, statuses))
        # What the tangents miss has to fit into the gap too.
        return self._solve(place, guide, 0.6 if place.outer.program.groups else 0.95)

    def _start(self, place: Place) -> tuple[Any, Floats]:
        assert place.start is not None
        return self._fleet.choices.ravel(), place.start.ravel()

    def _solve(self, place: Place, guide: Guide, gap_share: float) -> Place:
        """The gap is a share of one objective, and so a smaller share of the weighted sum."""
        if place.priced is None or place.relaxed is None or self._deadline.passed:
            return place
        priced = place.priced
        sizes = priced.weights * np.abs(place.relaxed)
        gap = gap_share * self._record.gap * sizes[priced.objective] / (sizes.sum() or 1.0)
        place.outer.aim(priced.weights, self._record.archive.eased(priced.epsilons))
        place.solves += 1
        bound, x = place.outer.solve(self._deadline, gap, guide=guide)
        place.bounds.append(bound)
        if x is not None:
            place.x = x
            place.reached = place.outer.values
        return place
