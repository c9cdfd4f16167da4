"""The search phase of the hybrid: evolution, repair and local search take turns on one front."""

import time

import moocore
import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.search.allocation import Allocation
from gridfront.hybrid.search.operator import Exchange, Operator
from gridfront.hybrid.search.settings import SETTINGS
from gridfront.hybrid.solver import Solver
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget, Depth
from gridfront.solvers.evolution.archive import circular_crowded_sorting


class HybridSearch:
    """Every feasible schedule met on the way is offered to the solver's record."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._record = solver.record
        self._operators = solver.plan.operators
        task = solver.task
        self._exchange = Exchange(
            solver.sweep,
            np.random.default_rng([task.options.seed, 1]),
            [operator.name for operator in self._operators],
            solver.sweep.front(task.points),
        )
        for operator in self._operators:
            operator.join(self._exchange, self._record)
        self._allocation = Allocation({operator: operator.weight for operator in self._operators})

    def run(self, deadline: Deadline, *, goes_on: bool, is_patient: bool = False) -> bool:
        """One pass with its budget of turns or, if it `goes_on`, passes until they cease to gain.

        If it `is_patient`, they go on until the deadline. Returns whether it gained anything.
        """
        budget = Budget(Depth.LOCAL, deadline)
        most_idle = (
            np.inf if is_patient else SETTINGS.idle_turns_with_time if goes_on else SETTINGS.idle_turns
        )
        turns_left = self._begin_pass(budget)
        idle = 0
        has_gained = False
        while not deadline.passed or self._awaits_a_population:
            if goes_on and idle < most_idle and (turns_left <= 0 or self._is_a_budget_spent):
                turns_left = self._begin_pass(budget)
            if not (ready := self._ready(has_turns=turns_left > 0 and idle < most_idle)):
                break
            operator = self._allocation.choose(ready)
            gain, seconds = self._take_turn(operator, budget)
            turns_left -= not operator.has_own_budget
            if gain > SETTINGS.least_gain:
                idle = 0
                has_gained = True
            elif not operator.has_own_budget or ready == [operator]:
                # Evolution alone cannot show that the others have nothing left to find.
                idle += 1
            # A run without a time limit must not depend on the clock.
            self._allocation.record(operator, gain, seconds if budget.is_timed else 1.0, ready)
        return has_gained

    @property
    def _awaits_a_population(self) -> bool:
        evolution = self._exchange.evolution
        return evolution is not None and not evolution.search.evaluations

    @property
    def _is_a_budget_spent(self) -> bool:
        return any(op.has_own_budget and not op.has_work(self._record) for op in self._operators)

    def _begin_pass(self, budget: Budget) -> int:
        """Gives the turns of all operators but evolution."""
        for operator in self._operators:
            operator.begin_pass(budget)
        program = self._record.problem.program
        has_valve_points = len(program.valve_terms) > 0
        if self._solver.minimiser.has_quick_milps if has_valve_points else not program.integer.any():
            return SETTINGS.turns_before_milp
        return next((operator.turns for operator in self._operators if operator.turns), SETTINGS.turns)

    def _ready(self, *, has_turns: bool) -> list[Operator]:
        if self._awaits_a_population:
            return [operator for operator in self._operators if operator.has_own_budget]
        return [
            op for op in self._operators if (has_turns or op.has_own_budget) and op.has_work(self._record)
        ]

    def _take_turn(self, operator: Operator, budget: Budget) -> tuple[float, float]:
        """Gives its gain, and its seconds."""
        archive = self._record.archive
        began_s = time.monotonic()
        before = archive.values
        kept = archive.points_kept
        with self._record.running(operator.name):
            operator.run(self._solver.sweep.subproblem(archive.limits), budget, self._record)
        gain = _gain(before, archive.values, archive.least_sizes) if archive.points_kept > kept else 0.0
        if len(archive.points) > (most := max(SETTINGS.kept_points, self._solver.task.points)):
            archive.points = [archive.points[k] for k in circular_crowded_sorting(archive.values, most)]
        return gain, time.monotonic() - began_s


def _gain(before: Floats, after: Floats, least_sizes: Floats) -> float:
    """The share by which the hypervolume has grown or, for a lone point, the first objective has fallen."""
    if not len(before):
        return 1.0
    if after.shape[1] == 1 or len(before) == len(after) == 1:
        return float((before[0, 0] - after[0, 0]) / max(abs(after[0, 0]), least_sizes[0]))
    both = np.vstack([before, after])
    reference = both.max(axis=0) + 0.1 * np.ptp(both, axis=0) + 1e-9 * least_sizes
    return float(1 - moocore.hypervolume(before, ref=reference) / moocore.hypervolume(after, ref=reference))
