"""Diving: variables are put on the kinks of their valve-point terms a few at a time, and the rest adapt."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.bounds.continuous import ContinuousSolver
from gridfront.solvers.driver.admission import without_kinks_under_curves
from gridfront.solvers.driver.budget import Budget, Depth
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.method import Declined, Method, ResultCode
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.subproblem import Subproblem, SubproblemMemory
from gridfront.solvers.methods.dives.pooling import pooled
from gridfront.solvers.program.continuous_problem import Solution, pose
from gridfront.solvers.program.lifting import Lifting


@dataclass(frozen=True)
class Settings:
    dives: int = 6
    # Of the variables that are still free, this share is put on kinks before the next solve.
    held_share: float = 0.3
    # For the MILP on the pooled terms. The single ones will cost more than this.
    milp_gap: float = 1e-4
    milp_time_share: float = 0.7


class Dives(Method):
    """Under nonlinear constraints a MILP's kinks fit only their tangents, and so are often poor."""

    name = "dives"
    purpose = "Bounds the ends of a front by pooled valve points, and puts outputs on kinks a few at a time."
    runs_when = "There are valve points and a nonlinear constraint, on one bus."
    settings = Settings()
    is_for_bounds = True

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._done: SubproblemMemory[bool] = SubproblemMemory()

    @classmethod
    def admit(cls, problem: Problem) -> Self | Declined:
        return without_kinks_under_curves(problem) or cls()

    def run(self, subproblem: Subproblem, budget: Budget, record: Record[Any]) -> ResultCode:
        if budget.depth is Depth.LOCAL or record.is_within_front(subproblem) or self._done.recall(subproblem):
            return ResultCode.DID_NOT_RUN
        diver = _Diver(subproblem, budget, record, self._rng)
        start = diver.pooled_optimum()
        for _ in range(self.settings.dives):
            if start and not (budget.is_spent or record.is_settled(subproblem)):
                LocalSolver(record, budget.deadline).polish(subproblem, diver.on_kinks(start))
        self._done.remember(subproblem, not budget.is_spent)
        return ResultCode.EXHAUSTED


class _Diver:
    def __init__(
        self, subproblem: Subproblem, budget: Budget, record: Record[Any], rng: np.random.Generator
    ) -> None:
        self._subproblem = subproblem
        self._deadline = budget.deadline
        self._record = record
        self._rng = rng
        self._program = record.problem.program
        self._pooled = pooled(self._program)
        self._solver = ContinuousSolver(self._pooled.program)

    def pooled_optimum(self) -> Solution | None:
        """A MILP gives a bound, and the integers and the sums from which the dives start."""
        record = self._record
        centre = self._pooled.extend(record.centre(self._subproblem))
        outer = record.approximation(Lifting(self._pooled.program), self._subproblem, centre)
        record.solves += 1
        bound, x = outer.solve(self._deadline.share(Dives.settings.milp_time_share), Dives.settings.milp_gap)
        record.prove(bound)
        return None if x is None else self._solve(x, np.full(len(x), np.nan))

    def on_kinks(self, solution: Solution) -> Floats:
        """The variables that are left free make up for those that are held, for as long as they can."""
        program = self._program
        terms = program.valve_terms
        held = np.full(len(solution.x), np.nan)
        while len(free := np.flatnonzero(np.isnan(held[terms.columns]))) > 1:
            turns = terms.turns(solution.x)
            chosen = self._nearest(free, np.abs(turns - turns.round())[free])
            columns = terms.columns[chosen]
            kinks = (terms.origin + turns.round() * terms.period)[chosen]
            held[columns] = np.clip(kinks, program.lower[columns], program.upper[columns])
            if (moved := self._solve(solution.x, held, solution)) is None:
                break
            solution = moved
        return solution.x[: len(program.lower)]

    def _nearest(self, candidates: Ints, distances: Floats) -> Ints:
        """A share of them. Noise makes each dive another."""
        order = np.argsort(distances * self._rng.lognormal(size=len(distances)), kind="stable")
        return candidates[order[: max(1, int(Dives.settings.held_share * len(candidates)))]]

    def _solve(self, x: Floats, held: Floats, like: Solution | None = None) -> Solution | None:
        """With the integers of x, and with its sums on their arcs."""
        posed = pose(self._pooled.program, self._subproblem.weights, self._subproblem.epsilons, x, held)
        if posed is None or self._deadline.passed:
            return None
        self._record.solves += 1
        solution = self._solver.solve(posed, x, self._deadline, like)
        return solution if solution and solution.converged else None
