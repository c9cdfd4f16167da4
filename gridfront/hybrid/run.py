"""One solve from start to end, by the exact method, the hybrid or an algorithm alone."""

import platform
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from importlib import metadata

import numpy as np
from pyomo.common.gc_manager import PauseGC
from threadpoolctl import threadpool_limits

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.hybrid.certificate import caveats, certified
from gridfront.hybrid.infeasibility import Explanation, explain_failure
from gridfront.hybrid.methods.exact_solver import Checked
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

_PACKAGES = "gridfront pyomo highspy cyipopt-wheels cyipopt casadi numba numpy scipy pymoo"
_CHECKPOINTS = 20


def run(
    task: Task,
    deadline: Deadline,
    progress: Progress = silent,
    steps: Steps = ALL_STEPS,
    workers: Executor | None = None,
) -> Outcome:
    with working(deadline):
        return Run(task, deadline, progress, steps, workers).solve()


@contextmanager
def working(deadline: Deadline) -> Iterator[None]:
    # Our matrices are small, and BLAS threads that wait for a busy core make a solve several times slower.
    with deadline.catching_ctrl_c(), threadpool_limits(1, "blas"):
        yield


class Run:
    """`history` has the feasible values of a standalone search at even steps of its budget."""

    def __init__(
        self,
        task: Task,
        deadline: Deadline,
        progress: Progress = silent,
        steps: Steps = ALL_STEPS,
        workers: Executor | None = None,
    ) -> None:
        self._began_s = time.monotonic()
        self._task, self._deadline, self._progress, self._steps = task, deadline, progress, steps
        # Models are made of many lasting objects, which the collector would visit again and again.
        with PauseGC():
            self.exact = exact_solver(task, progress)
        if workers:
            self.exact.sweep.farm_out = partial(farm_out, self.exact, workers)
        self.history: list[Floats] = []
        self._notes: list[str] = []
        self._failure: Explanation | None = None
        self._total_violation: float | None = None
        self._evaluations = 0

    def solve(self, *, priced: bool = True) -> Outcome:
        if self._task.is_standalone:
            return self.outcome(self._standalone_front(), priced=False)
        front = self._exact_front() if self._task.options.method == "exact" else self._hybrid_front()
        return self.outcome(front, priced=priced)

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
            unexplained = "No feasible schedule was found, and it is not proven that there is none."
            notes.insert(0, self._failure.text if self._failure else unexplained)
        effort = Effort(self._evaluations, self.exact.minimiser.solves, time.monotonic() - self._began_s)
        found = status, task.objectives, points, pick, tuple(notes)
        return Outcome(task.case, task.options, *found, effort, _versions(), self._total_violation)

    def _prices(self, front: list[Point[Checked]]) -> list[Floats | None]:
        """A run that its time limit ended still gets a moment for them."""
        grace_s = max(self._deadline.remaining_s, EFFORT.time.prices * (time.monotonic() - self._began_s))
        self.exact.minimiser.deadline = deadline = replace(self._deadline, at_s=time.monotonic() + grace_s)
        return list(map(Pricing(self.exact, deadline).prices_per_mwh, front))

    def _exact_front(self) -> list[Point[Checked]]:
        if not self._seed():
            return []
        self._prove_extremes()
        return self._completed_front()

    def _hybrid_front(self) -> list[Point[Checked]]:
        exact = self.exact
        if not self._seed():
            return []
        if self._steps.shortcut and exact.is_proven:
            front = self._completed_front()
            if exact.is_proven:
                self._notes.append("The exact method closed the gap by itself, so no search ran.")
                return front
        if not self._deadline.passed:
            self._search()
        self._prove_extremes()
        return self._completed_front()

    def _seed(self) -> bool:
        """The extremes and a few points between them. Returns False if no schedule can exist."""
        self._allow(1.0)
        self.exact.sweep.find_extremes(rounds=0)
        self._allow(EFFORT.time.seeding)
        if self._is_hopeless():
            return False
        self.exact.sweep.find_extremes(QUICK)
        self.exact.sweep.pilot(self._task.points)
        return True

    def _prove_extremes(self) -> None:
        self._allow(EFFORT.time.extremes if self._task.points > 1 else 1.0)
        self.exact.sweep.find_extremes(THOROUGH)

    def _search(self) -> None:
        # Imported late: a case that needs no search should not wait for Numba.
        from gridfront.hybrid.evolution import Evolution
        from gridfront.hybrid.loop import evolve

        self._allow(EFFORT.time.search)
        evolution = Evolution(self._task, self.exact.minimiser.deadline, paced=False)
        evolve(self.exact, evolution, self._steps, self._progress)
        self._evaluations = evolution.search.evaluations
        self.exact.sweep.thin(self._task.points)

    def _standalone_front(self) -> list[Point[Checked]]:
        """The exact layer only bounds these points. What it finds on the way is not reported."""
        from gridfront.hybrid.evolution import Evolution

        exact, shares = self.exact, EFFORT.time
        share = (
            shares.standalone_search if self._task.options.bound else shares.standalone_search_without_bounds
        )
        evolution = Evolution(self._task, self._deadline.share(share))
        for step in range(1, _CHECKPOINTS + 1):
            evolution.search.advance(step / _CHECKPOINTS, self._progress)
            self.history.append(evolution.feasible_values())
        self._evaluations = evolution.search.evaluations
        if evolution.search.ended_by_itself:
            self._notes.append(f"The algorithm ended by itself after {self._evaluations:,} evaluations.")
        own: Archive[Checked] = Archive(exact.archive.scales, exact.archive.limits)
        for point in filter(None, map(exact.checked, evolution.best_schedules())):
            own.add_point(point)
            exact.archive.add_point(point)
        if not own.points:
            if not self._is_hopeless():
                text = f"found no feasible schedule in {self._evaluations:,} evaluations. Try the hybrid."
                self._failure = Explanation(False, f"{self._task.algorithm} {text}")
            if self._task.case.has_evidence:
                case, schedule = self._task.case, evolution.best_schedules()[0]
                self._total_violation = Verifier(case).evidence(schedule).total_violation
                self._notes.append(f"Its best schedule is not feasible. {evidence_note(case, schedule)}")
            return []
        front = [own.points[index] for index in even_subset(own.values, self._task.points)]
        self._allow(1.0)
        if self._task.options.bound:
            exact.sweep.find_extremes(QUICK)
            for done, point in enumerate(front):
                self._progress("bounds", done / len(front))
                exact.sweep.tighten(point.values, QUICK if exact.minimiser.affordable(QUICK) else THOROUGH)
        return front

    def _completed_front(self) -> list[Point[Checked]]:
        sweep, points = self.exact.sweep, self._task.points
        is_cheap = self.exact.minimiser.affordable(QUICK)
        self._allow(EFFORT.time.spreading if is_cheap else EFFORT.time.spreading_many_valve_terms)
        sweep.spread(points)
        self._allow(1.0)
        sweep.certify(points)
        sweep.use_time_left(points)
        return sweep.front(points)

    def _is_hopeless(self) -> bool:
        if not self.exact.archive.points:
            self._failure = explain_failure(self.exact, self._deadline)
        return self._failure is not None and self._failure.proven

    def _allow(self, share: float) -> None:
        """Give the next step this share of the time that is left."""
        self.exact.minimiser.deadline = self._deadline.share(share)


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        for distribution in metadata.distributions(name=package):
            versions.setdefault(package, distribution.version)
    return versions
