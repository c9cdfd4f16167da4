"""One solve from start to end, by the exact method, the hybrid or an algorithm alone."""

import platform
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path

import numpy as np
from pyomo.common.gc_manager import PauseGC
from threadpoolctl import threadpool_limits

from gridfront._arrays import Floats
from gridfront._building import BuildingStopped, building_until
from gridfront._effort import EFFORT
from gridfront.data.errors import bad_input
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.appraisal import appraised, cheapest_outside_the_tail, has_idle_scenarios, needs_time
from gridfront.hybrid.certificate import caveats, certified, notes_on_the_input
from gridfront.hybrid.infeasibility import UNEXPLAINED, Explanation, explain_failure
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.prices import Pricing
from gridfront.hybrid.shared_sweep import farm_out
from gridfront.hybrid.strategy import exact_solver
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Effort, Outcome, Status
from gridfront.hybrid.task.steps import ALL_STEPS, Steps
from gridfront.hybrid.uncertainty_notes import evidence_note
from gridfront.models.verify import Verifier
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH
from gridfront.solvers.pareto.archive import Archive, Point
from gridfront.solvers.pareto.decision import DECISION_METHODS
from gridfront.solvers.pareto.spread import even_subset
from gridfront.solvers.progress import Progress, silent
from gridfront.solvers.windows.jobs import Jobs

_PACKAGES = "gridfront pyomo highspy cyipopt-wheels cyipopt clarabel casadi numba numpy scipy pymoo"
_CHECKPOINTS = 20
# A small model is always finished, so that even the briefest run can check schedules.
_LEAST_BUILDING_S = 2.0


def run(
    task: Task,
    deadline: Deadline,
    progress: Progress = silent,
    steps: Steps = ALL_STEPS,
    workers: Executor | None = None,
    checkpoints: Path | None = None,
) -> Outcome:
    began_s = time.monotonic()
    with working(deadline):
        try:
            return Run(task, deadline, progress, steps, workers, checkpoints).solve()
        except BuildingStopped:
            cause = (
                "The run was interrupted" if deadline.interrupted.is_set() else "The time limit ended the run"
            )
    notes = UNEXPLAINED, f"{cause} while its model was built.", *notes_on_the_input(task.case)
    effort = Effort(0, 0, time.monotonic() - began_s)
    return Outcome(
        task.case, task.options, "unknown", task.objectives, (), None, notes, effort, package_versions()
    )


@contextmanager
def working(deadline: Deadline) -> Iterator[None]:
    try:
        # Our matrices are small, and BLAS threads that wait for a busy core slow a solve severalfold.
        with deadline.catching_ctrl_c(), threadpool_limits(1, "blas"):
            yield
    except BuildingStopped:
        if deadline.interrupted.is_set():
            raise KeyboardInterrupt from None
        raise bad_input(
            "options", "time_limit", "ended while the model was built", "Give more time"
        ) from None


def built_in_time(task: Task, deadline: Deadline, jobs: Jobs | None = None) -> ExactSolver:
    """Raises BuildingStopped if the deadline passes first."""
    grace = Deadline.after(_LEAST_BUILDING_S)
    # Models are made of many lasting objects, which the collector would visit again and again.
    with PauseGC(), building_until(lambda: deadline.passed and grace.passed):
        return exact_solver(task, jobs)


class Run:
    """`history` has the feasible values of a standalone search at even steps of its budget.

    If that search finds no feasible schedule, `least_infeasible` is its best one.
    """

    def __init__(
        self,
        task: Task,
        deadline: Deadline,
        progress: Progress = silent,
        steps: Steps = ALL_STEPS,
        workers: Executor | None = None,
        checkpoints: Path | None = None,
    ) -> None:
        self._began_s = time.monotonic()
        self._task, self._deadline, self._progress, self._steps = task, deadline, progress, steps
        self._jobs = Jobs(workers, checkpoints, progress)
        self.exact = built_in_time(task, deadline, self._jobs)
        self._last_deadline = deadline
        if needs_time(task):
            self._deadline = deadline.share(1 - EFFORT.time.appraisal)
        if workers and not (self.exact.is_long or self.exact.is_thorough):
            self.exact.sweep.farm_out = partial(farm_out, self.exact, workers)
        self.history: list[Floats] = []
        self._notes: list[str] = []
        self._failure: Explanation | None = None
        self._total_violation: float | None = None
        self.least_infeasible: Schedule | None = None

    def solve(self, *, priced: bool = True) -> Outcome:
        if self._task.is_standalone:
            return self._appraised(self.outcome(self._standalone_front(), priced=False), priced)
        is_exact = self._task.options.method == "exact"
        front = self._exact_front() if is_exact or self.exact.is_long else self._hybrid_front()
        if self.exact.is_long and front and not is_exact:
            self._notes.append("A case of this size is solved by the exact method alone, so no search ran.")
        if has_idle_scenarios(self._task):
            front = [cheapest_outside_the_tail(self.exact, point, self._last_deadline) for point in front]
        return self._appraised(self.outcome(front, priced=priced), priced)

    def _appraised(self, outcome: Outcome, is_wanted: bool) -> Outcome:
        outcome = appraised(outcome, self.exact, self._jobs, self._last_deadline) if is_wanted else outcome
        return replace(outcome, effort=replace(outcome.effort, seconds=time.monotonic() - self._began_s))

    def outcome(self, front: list[Point[Checked]], *, priced: bool = True) -> Outcome:
        task, notes = self._task, self._notes + caveats(self.exact, front, self._deadline)
        prices = self._prices(front) if priced else [None] * len(front)
        points, pick = tuple(certified(self.exact, *pair) for pair in zip(front, prices, strict=True)), None
        status: Status
        if points:
            is_closed = all(p.gap is not None and p.gap <= task.options.gap for p in points)
            status = "optimal" if is_closed else "feasible"
            pick = DECISION_METHODS[task.options.pick](np.array([p.values for p in front]), task.weights)
        else:
            status = "infeasible" if self._failure and self._failure.proven else "unknown"
            notes.insert(0, self._failure.text if self._failure else UNEXPLAINED)
        effort = self.exact.effort(time.monotonic() - self._began_s)
        found = status, task.objectives, points, pick, tuple(notes)
        return Outcome(task.case, task.options, *found, effort, package_versions(), self._total_violation)

    def _prices(self, front: list[Point[Checked]]) -> list[Floats | None]:
        """A run that its time limit ended still gets a moment for them."""
        grace_s = max(self._deadline.remaining_s, EFFORT.time.prices * (time.monotonic() - self._began_s))
        self.exact.minimiser.deadline = deadline = replace(self._deadline, at_s=time.monotonic() + grace_s)
        return list(map(Pricing(self.exact, deadline).prices_per_mwh, front))

    def _exact_front(self) -> list[Point[Checked]]:
        return self._certified_front() if self._seed() else []

    def _hybrid_front(self) -> list[Point[Checked]]:
        exact = self.exact
        if not self._seed():
            return []
        if exact.is_thorough:
            with exact.step("seed"):
                self._allow(EFFORT.time.search)
                exact.sweep.spread(self._task.points)
        if self._steps.shortcut and exact.proves_first:
            self._certified_front()
        if self._steps.shortcut and exact.is_proven:
            with exact.step("certify"):
                front = self._completed_front()
            if exact.is_proven:
                self._notes.append("The exact method closed the gap by itself, so no search ran.")
                return front
        return self._certified_front() if self._deadline.passed else self._searched_front()

    def _searched_front(self) -> list[Point[Checked]]:
        """Time that the proofs leave over goes back to the search, for as long as that gains."""
        # Imported late: a case that needs no search should not wait for Numba.
        from gridfront.hybrid.search.loop import HybridSearch

        exact, is_timed = self.exact, self._deadline.at_s < np.inf
        search = HybridSearch(exact, self._steps, self._progress)
        while True:
            goes_on = is_timed and not self._is_cheap
            is_brief = exact.is_thorough and 2 * len(exact.archive.points) >= self._task.points
            share = EFFORT.time.brief_search if is_brief else EFFORT.time.search
            has_gained = search.run(self._deadline.share(share), goes_on=goes_on)
            exact.sweep.thin(self._task.points)
            front = self._certified_front()
            if not (goes_on and has_gained) or self._deadline.passed or exact.is_proven:
                return front

    def _seed(self) -> bool:
        """The extremes and a few points between them. Returns False if no schedule can exist."""
        exact, shares = self.exact, EFFORT.time
        with exact.step("seed"):
            self._allow(1.0)
            # Over many valve points the search will soon beat these points, so little is spent on them.
            is_brief = self._task.options.method != "exact" and not self._is_cheap
            exact.sweep.find_extremes(rounds=0, breaks_ties=not is_brief)
            self._allow(shares.seeding_many_valve_terms if is_brief else shares.seeding)
            exact.sweep.find_extremes(QUICK, breaks_ties=not is_brief)
            if self._is_hopeless():
                return False
            exact.sweep.pilot(self._task.points)
        return True

    def _certified_front(self) -> list[Point[Checked]]:
        with self.exact.step("certify"):
            self._allow(EFFORT.time.extremes if self._task.points > 1 else 1.0)
            self.exact.sweep.find_extremes(THOROUGH)
            return self._completed_front()

    def _standalone_front(self) -> list[Point[Checked]]:
        """The exact layer only bounds these points. What it finds on the way is not reported."""
        from gridfront.hybrid.search.evolution import Evolution

        exact, shares = self.exact, EFFORT.time
        share = (
            shares.standalone_search if self._task.options.bound else shares.standalone_search_without_bounds
        )
        evolution = Evolution(exact, self._deadline.share(share))
        own: Archive[Checked] = Archive(exact.archive.least_sizes, exact.archive.limits)
        with exact.step("search"):
            for step in range(1, _CHECKPOINTS + 1):
                evolution.advance(step / _CHECKPOINTS, self._progress)
                self.history.append(evolution.feasible_values())
            found = list(map(exact.checked, evolution.best_schedules(self._task.points)))
            found = found if all(found) else list(map(exact.checked, evolution.best_schedules()))
            for point in filter(None, found):
                own.add_point(point)
                exact.archive.add_point(point)
        if evolution.search.ended_by_itself:
            self._notes.append(f"The algorithm ended by itself after {exact.evaluations:,} evaluations.")
        if not own.points:
            if not self._is_hopeless():
                text = f"found no feasible schedule in {exact.evaluations:,} evaluations. Try the hybrid."
                self._failure = Explanation(False, f"{self._task.algorithm} {text}")
            case = self._task.case
            self.least_infeasible = schedule = evolution.best_schedules()[0]
            if case.has_evidence:
                self._total_violation = Verifier(case).evidence(schedule).total_violation
                self._notes.append(f"Its best schedule is not feasible. {evidence_note(case, schedule)}")
            return []
        front = [own.points[index] for index in even_subset(own.values, self._task.points)]
        if self._task.options.bound:
            self._bound(front)
        return front

    def _bound(self, front: list[Point[Checked]]) -> None:
        exact = self.exact
        self._allow(1.0)
        with exact.step("certify"):
            exact.sweep.find_extremes(QUICK)
            for done, point in enumerate(front):
                self._progress("bounds", done / len(front))
                exact.sweep.tighten(point.values, QUICK if exact.minimiser.affordable(QUICK) else THOROUGH)

    def _completed_front(self) -> list[Point[Checked]]:
        sweep, points = self.exact.sweep, self._task.points
        self._allow(EFFORT.time.spreading if self._is_cheap else EFFORT.time.spreading_many_valve_terms)
        sweep.spread(points)
        self._allow(1.0)
        sweep.certify(points)
        sweep.use_time_left(points)
        return sweep.front(points)

    @property
    def _is_cheap(self) -> bool:
        """Whether a solve gives a good point in a short time."""
        return self.exact.is_thorough or bool(self.exact.minimiser.affordable(QUICK))

    def _is_hopeless(self) -> bool:
        if not self.exact.archive.points:
            self._failure = explain_failure(self.exact, self._deadline)
        return self._failure is not None and self._failure.proven

    def _allow(self, share: float) -> None:
        """Give the next step this share of the time that is left."""
        self.exact.minimiser.deadline = self._deadline.share(share)


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        for distribution in metadata.distributions(name=package):
            versions.setdefault(package, distribution.version)
    return versions
