"""The search phase of the hybrid: evolution, repair and local search take turns on one front."""

import time
from collections.abc import Callable

import moocore
import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._effort import EFFORT
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.search.allocation import Allocation
from gridfront.hybrid.search.evolution import Evolution
from gridfront.hybrid.search.operators import Polisher, repair
from gridfront.hybrid.search.path_search import PathSearch
from gridfront.hybrid.strategy import further_starts, has_paths
from gridfront.hybrid.task.steps import Step, Steps
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.evolution.archive import circular_crowded_sorting
from gridfront.solvers.pareto.archive import Point
from gridfront.solvers.pareto.spread import even_subset
from gridfront.solvers.progress import Progress

_Found = list[Point[Checked]]


class HybridSearch:
    """Every feasible schedule met on the way is offered to the exact solver's archive.

    What the other operators find goes into the population at the next turn of the evolution.
    """

    def __init__(self, exact: ExactSolver, steps: Steps, progress: Progress) -> None:
        self._exact, self._steps, self._progress = exact, steps, progress
        self._rng = np.random.default_rng([exact.task.options.seed, 1])
        self._evolution = Evolution(exact, exact.minimiser.deadline, paced=False)
        self._polisher, self._paths = Polisher(exact, self._rng), PathSearch(exact, self._rng)
        self._newcomers, self._population = exact.sweep.front(exact.task.points), list[Schedule]()
        self._near_misses: list[Schedule] = []
        self._starts: list[Schedule] | None = None
        self._operators: dict[Step, Callable[[], _Found]] = {"search": self._evolve, "repair": self._repair}
        if steps.polish:
            self._operators["polish"] = lambda: self._polisher.polish_next() or self._start_afresh()
            if has_paths(exact.task):
                self._operators["path search"] = lambda: self._paths.visit(self._population)
            elif exact.search_between:
                self._operators["commitment search"] = self._search_between
            elif exact.task.points > 2:
                self._operators["fill"] = lambda: self._kept_by(exact.sweep.probe_widest_opening)
        self._allocation = Allocation(self._operators)
        self._passes = 0

    def run(self, deadline: Deadline, *, goes_on: bool) -> bool:
        """One pass with its budget of turns or, if it `goes_on`, passes until they cease to gain.

        Returns whether it gained anything.
        """
        self._exact.minimiser.deadline, is_timed, budget = deadline, deadline.at_s < np.inf, EFFORT.search
        most_idle = budget.idle_turns_with_time if goes_on else budget.idle_turns
        turns_left, idle, has_gained = self._begin_pass(), 0, False
        while not deadline.passed or not self._evolution.search.evaluations:
            if goes_on and idle < most_idle and (turns_left <= 0 or self._is_evolution_spent):
                turns_left = self._begin_pass()
            if not (ready := self._ready(turns_left * (idle < most_idle))):
                break
            name = self._allocation.choose(ready)
            gain, seconds = self._take_turn(name)
            turns_left -= name != "search"
            is_gain = gain > budget.least_gain
            # Evolution alone cannot show that the others have nothing left to find.
            idle, has_gained = (
                0 if is_gain else idle + (name != "search" or ready == [name]),
                has_gained or is_gain,
            )
            # A run without a time limit must not depend on the clock.
            self._allocation.record(name, gain, seconds if is_timed else 1.0, ready)
        return has_gained

    @property
    def _is_evolution_spent(self) -> bool:
        return self._evolution.search.share_done >= 1

    def _begin_pass(self) -> int:
        """Gives the turns of all operators but evolution. A budget that the user has set is never renewed."""
        exact, self._passes = self._exact, self._passes + 1
        budget = self._evolution.budget * (1 if exact.task.options.evaluations else self._passes)
        self._evolution.search.allow(budget, exact.minimiser.deadline)
        # Where a MILP or a local solve will settle each point afterwards, a good start is all that is needed.
        program = exact.minimiser.program
        is_easy = (
            exact.minimiser.affordable(rounds=1) if len(program.valve_terms) else not program.integer.any()
        )
        if has_paths(exact.task) and not is_easy:
            return EFFORT.search.turns_with_paths
        return EFFORT.search.turns_before_milp if is_easy or exact.search_between else EFFORT.search.turns

    def _ready(self, turns_left: int) -> list[Step]:
        search = self._evolution.search
        if not search.evaluations:
            return ["search"]
        has_work = {
            "search": self._steps.search and not self._is_evolution_spent,
            "repair": turns_left > 0 and bool(self._near_misses),
            "polish": turns_left > 0 and bool(self._starts or self._exact.archive.points),
        }
        return [
            name
            for name in self._operators
            if has_work.get(name, turns_left > 0 and self._exact.archive.points)
        ]

    def _take_turn(self, name: Step) -> tuple[float, float]:
        """Gives its gain, and its seconds."""
        archive, began_s = self._exact.archive, time.monotonic()
        before, kept = archive.values, archive.points_kept
        with self._exact.step(name):
            self._newcomers += self._operators[name]()
        gain = _gain(before, archive.values, archive.least_sizes) if archive.points_kept > kept else 0.0
        if len(archive.points) > (most := max(EFFORT.search.kept_points, self._exact.task.points)):
            archive.points = [archive.points[k] for k in circular_crowded_sorting(archive.values, most)]
        return gain, time.monotonic() - began_s

    def _evolve(self) -> _Found:
        exact, evolution = self._exact, self._evolution
        evolution.advance(0.0)
        if self._starts is None:
            # From the first generation, before it has gathered around the points that are known.
            count = further_starts(exact.task)
            others = evolution.search.latest_infeasible()[: max(count - 1, 0)]
            self._starts = [evolution.latest_schedule(), *evolution.schedules(others)] if count else []
        if self._steps.search:
            kept = set(exact.archive.points)
            evolution.adopt(
                [p.item.schedule for p in self._newcomers if p in kept or p.item.found_by == "repair"]
            )
            share = 1 / (EFFORT.search.slices * (1 if exact.task.options.evaluations else self._passes))
            evolution.advance(min(evolution.search.share_done + share, 1.0), self._progress)
        self._newcomers = []
        self._harvest()
        return []

    def _harvest(self) -> None:
        """Only an individual that would improve the front is worth a check, or a repair."""
        exact, evolution = self._exact, self._evolution
        best, infeasible = evolution.search.algorithm.best(), evolution.search.latest_infeasible()
        best = best[best.violation == 0]
        self._population = evolution.schedules(best)
        better = np.flatnonzero(self._is_promising(best.objectives))
        for k in better[even_subset(best.objectives[better], EFFORT.search.harvested)] if len(better) else ():
            if point := exact.checked(self._population[k]):
                exact.archive.add_point(point)
        if self._steps.repair:
            promising = infeasible[self._is_promising(infeasible.objectives)]
            self._near_misses = evolution.schedules(promising[: EFFORT.search.near_misses])

    def _is_promising(self, objectives: Floats) -> Mask:
        archive = self._exact.archive
        if self._exact.task.options.limit:
            return objectives[:, 0] < archive.values[:, 0].min(initial=np.inf)
        return archive.would_keep(objectives)

    def _repair(self) -> _Found:
        """The nearest feasible schedule is seldom good, so the periods that moved are polished at once."""
        point, periods = repair(self._exact, self._near_misses.pop(0))
        if point is None:
            return []
        return (self._steps.polish and self._polisher.polish(point, periods)) or [point]

    def _start_afresh(self) -> _Found:
        """A local solve from an individual, for the first objective. It may end in another optimum."""
        exact = self._exact
        if not self._starts:
            return []
        subproblem = exact.sweep.subproblem(exact.archive.limits)
        start = exact.variables(self._starts.pop(0))
        return self._kept_by(lambda: exact.minimiser.polish(subproblem, start))

    def _search_between(self) -> _Found:
        """For the point with the widest gap."""
        exact, search = self._exact, self._exact.search_between
        assert search is not None
        widest = max(exact.sweep.front(exact.task.points), key=exact.sweep.gap_of)
        subproblem = exact.sweep.subproblem(exact.sweep.epsilons_of(widest))
        return self._kept_by(lambda: search(subproblem, self._evolution.latest_schedule(), self._rng))

    def _kept_by(self, solve: Callable[[], object]) -> _Found:
        known = set(self._exact.archive.points)
        solve()
        return [point for point in self._exact.archive.points if point not in known]


def _gain(before: Floats, after: Floats, least_sizes: Floats) -> float:
    """The share by which the hypervolume has grown or, for a lone point, the first objective has fallen."""
    if not len(before):
        return 1.0
    if after.shape[1] == 1 or len(before) == len(after) == 1:
        return float((before[0, 0] - after[0, 0]) / max(abs(after[0, 0]), least_sizes[0]))
    both = np.vstack([before, after])
    reference = both.max(axis=0) + 0.1 * np.ptp(both, axis=0) + 1e-9 * least_sizes
    return float(1 - moocore.hypervolume(before, ref=reference) / moocore.hypervolume(after, ref=reference))
