"""Statuses, zones and arcs on an AC grid: the best of the relaxation, and the AC model on them."""

from typing import Any, Self

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.cones import ConeMethod, Cones, without_cones
from gridfront.hybrid.methods.cone_choices.benders import Benders, Completion
from gridfront.hybrid.methods.cone_choices.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem
from gridfront.solvers.conic.relaxation import ConicRelaxation
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined, ResultCode, can_go_on
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory


class ConeChoices(ConeMethod):
    name = "cone choices"
    purpose = "Makes the discrete choices of an AC grid by Benders cuts from its conic relaxation."
    runs_when = "The case has an AC grid, and valve points, zones or other choices."
    settings = SETTINGS

    def __init__(self, problem: CaseProblem) -> None:
        super().__init__(problem)
        self._exhausted: SubproblemMemory[ConicRelaxation] = SubproblemMemory()
        self._benders: Benders | None = None

    @classmethod
    def admit(cls, problem: CaseProblem) -> Self | Declined:
        if declined := without_cones(problem):
            return declined
        return (
            cls(problem) if problem.view(Cones).has_choices else Declined("the case has no discrete choices")
        )

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        cones = self._cones
        # With many valve-point terms only a proof gets a round.
        rounds = int(budget.is_proof) if self._problem.has_many_valve_terms else budget.depth
        if not rounds:
            return ResultCode.DID_NOT_RUN
        relaxation, is_cut_short = cones.strongest(budget.effort)
        if self._exhausted.recall(subproblem) is relaxation:
            return can_go_on(is_cut_short)
        self._benders = self._benders or Benders(
            cones.lifted.program, cones.lifted.grid_columns, record, self._complete
        )
        while cones.solved:
            self._benders.learn(*cones.solved.pop(0))
        start = cones.lifted.from_exact(cones.best_variables(subproblem, record))
        rounds = (SETTINGS.extra_rounds + rounds) * budget.effort
        if self._benders.minimise(relaxation, subproblem, start, rounds, budget):
            self._exhausted.remember(subproblem, relaxation)
            return can_go_on(is_cut_short)
        return can_go_on(is_cut_short or (budget.is_proof and not record.is_settled(subproblem)))

    def _complete(
        self, subproblem: Subproblem, x: Floats, deadline: Deadline, record: Record[Any]
    ) -> Completion:
        """Where no dispatch is found, the binaries of each period at fault have failed, or else all."""
        problem = self._problem
        lifted = self._cones.lifted
        start = lifted.with_devices_of(x, self._cones.best_variables(subproblem, record))
        local = LocalSolver(record, deadline).minimum(subproblem, start)
        if record.offer(local) and local:
            return Completion(lifted.from_exact(local.x), [])
        if not problem.structure.statuses:
            return Completion(None, [])
        program = problem.program
        is_binary = program.integer & (program.lower == 0) & (program.upper == 1)
        periods = problem.periods_at_fault(start if local is None else local.x)
        period_of = problem.structure.columns.period
        groups = (
            [is_binary] if periods.all() else [is_binary & (period_of == t) for t in np.flatnonzero(periods)]
        )
        return Completion(None, [lifted.columns_from_exact(np.flatnonzero(g)) for g in groups if g.any()])
