"""A MILP of tangents and chords gives a bound and new choices, and a local solve gives those a point."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridfront.solvers.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Method, ResultCode, can_go_on
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import proven_least
from gridfront.solvers.front.subproblem import Subproblem


@dataclass(frozen=True)
class Settings:
    # Even a few valve-point terms can take hours to prove. Without a time limit they get this much work,
    # about 30 s. A MILP's work is its simplex iterations times its rows.
    valve_work: float = 2e8
    # Of the time that is left. The rest is for making a schedule of the MILP's solution.
    time_share: float = 0.9
    # A slow MILP first gets its tangents from up to so many LPs, while each closes this share of the gap.
    lp_rounds: int = 12
    lp_gain: float = 0.1


class OuterApproximationMethod(Method):
    name = "outer approximation"
    purpose = "Solves MILPs of tangents and chords, which tighten where their solutions lie."
    runs_when = "Always. With more than {few_valve_terms} valve-point terms, only in a proof."
    settings = Settings()
    is_for_bounds = True

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._untimed_valve_work = 0

    @classmethod
    def admit(cls, problem: Problem) -> Self:
        return cls(problem)

    @property
    def is_spent(self) -> bool:
        return bool(self._untimed_valve_work > self.settings.valve_work)

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if not (rounds := self._rounds(budget)):
            return ResultCode.DID_NOT_RUN
        problem = self._problem
        centre = record.centre(subproblem)
        program = None
        is_cut_short = False
        for done in range(rounds):
            if done and self.is_spent:
                break
            if program is not problem.program:
                program = problem.program
                outer = record.approximation(problem.lifting, subproblem, centre)
                if problem.has_many_valve_terms:
                    self._lay_tangents(outer, subproblem, budget, record)
                if record.is_settled(subproblem):
                    break
            goes_on = self._round(outer, subproblem, budget, record)
            is_cut_short |= outer.is_cut_short
            if not goes_on:
                return can_go_on(budget.is_proof and is_cut_short)
        return can_go_on(budget.is_proof)

    def _rounds(self, budget: Budget) -> int:
        """Where MILPs are slow, each proof first gets one, so that none takes the time of all the others."""
        is_slow = self._problem.has_many_valve_terms or self.is_spent
        if not budget.is_proof:
            return 0 if is_slow else budget.depth
        is_rationed = self.is_spent or (is_slow and budget.effort == 1 and budget.is_timed)
        return budget.effort * (1 if is_rationed else budget.depth)

    def _lay_tangents(
        self, outer: OuterApproximation, subproblem: Subproblem, budget: Budget, record: Record[Any]
    ) -> None:
        """At the solutions of the MILP's relaxation."""
        best = record.best(subproblem)
        ceiling = np.inf if best is None else best.values[subproblem.objective]
        floor = -np.inf
        for _ in range(self.settings.lp_rounds):
            record.solves += 1
            bound, _ = outer.solve_relaxed(budget.deadline)
            record.prove(bound)
            if bound is None or not outer.refine(with_knots=False):
                return
            proven = proven_least([bound], subproblem.objective, subproblem.epsilons)
            if not proven - floor > self.settings.lp_gain * (ceiling - proven):
                return
            floor = proven

    def _round(
        self, outer: OuterApproximation, subproblem: Subproblem, budget: Budget, record: Record[Any]
    ) -> bool:
        """Whether another could bring more."""
        turn = budget.share(self.settings.time_share)
        record.solves += 1
        bound, relaxed = outer.solve(turn.deadline, record.gap / 4, guide=Guide(effort=budget.effort))
        record.prove(bound)
        if len(self._problem.program.valve_terms) and not budget.is_timed:
            self._untimed_valve_work += outer.last_work
        if relaxed is None or record.is_settled(subproblem):
            return False
        # First, as a local solve may end at the same place, and its knot would then not count as new.
        is_refined = outer.refine() | self._problem.grow(relaxed)
        point, local = LocalSolver(record, budget.deadline).complete(subproblem, relaxed)
        if point and local:
            outer.touch(local.x)
        else:
            record.offer(Source(relaxed))
        return is_refined and not (turn.is_spent or record.is_settled(subproblem))
