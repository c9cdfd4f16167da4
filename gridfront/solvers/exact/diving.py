"""Diving: variables are put on the kinks of their valve-point terms a few at a time, and the rest adapt."""

from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.solvers.exact.bounds.continuous import ContinuousSolver
from gridfront.solvers.exact.bounds.relaxed import Subproblem, SubproblemMemory
from gridfront.solvers.exact.compile.continuous_problem import Solution, pose
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.compile.pooling import Pooled, pooled
from gridfront.solvers.exact.minimiser import Minimiser


class Diver:
    """It is for nonlinear constraints. A MILP's kinks fit only their tangents, and so are often poor.

    A MILP on the pooled terms gives a bound, and the integers and the sums from which the dives start.
    """

    def __init__(self, minimiser: Minimiser[Any]) -> None:
        self._minimiser, self._program = minimiser, minimiser.program
        self._rng = np.random.default_rng(0)
        self._done: SubproblemMemory[bool] = SubproblemMemory()

    def dive(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser, for the ends of a front."""
        minimiser = self._minimiser
        if (
            not rounds
            or np.any(subproblem.epsilons < minimiser.archive.limits)
            or self._done.recall(subproblem)
        ):
            return
        start = self._pooled_optimum(subproblem)
        for _ in range(EFFORT.diving.dives):
            if start and not (minimiser.deadline.passed or minimiser.is_settled(subproblem)):
                minimiser.polish(subproblem, self._on_kinks(subproblem, start)[: len(self._program.lower)])
        self._done.remember(subproblem, not minimiser.deadline.passed)

    @cached_property
    def _pooled(self) -> Pooled:
        return pooled(self._program)

    @cached_property
    def _solver(self) -> ContinuousSolver:
        return ContinuousSolver(self._pooled.program)

    def _pooled_optimum(self, subproblem: Subproblem) -> Solution | None:
        minimiser, centre = self._minimiser, self._pooled.extend(self._minimiser.centre(subproblem))
        outer = minimiser.approximation(Lifting(self._pooled.program), subproblem, centre)
        minimiser.solves += 1
        bound, x = outer.solve(
            minimiser.deadline.share(EFFORT.time.milp_before_dives), EFFORT.diving.milp_gap
        )
        if bound:
            minimiser.archive.add_bound(bound)
        return None if x is None else self._solve(subproblem, x, np.full(len(x), np.nan))

    def _on_kinks(self, subproblem: Subproblem, solution: Solution) -> Floats:
        """The variables that are left free make up for those that are held, for as long as they can."""
        program, terms, held = self._program, self._program.valve_terms, np.full(len(solution.x), np.nan)
        while len(free := np.flatnonzero(np.isnan(held[terms.columns]))) > 1:
            turns = terms.turns(solution.x)
            chosen = self._nearest(free, np.abs(turns - turns.round())[free])
            columns, kinks = terms.columns[chosen], (terms.origin + turns.round() * terms.period)[chosen]
            held[columns] = np.clip(kinks, program.lower[columns], program.upper[columns])
            if (moved := self._solve(subproblem, solution.x, held, solution)) is None:
                break
            solution = moved
        return solution.x

    def _nearest(self, candidates: Ints, distances: Floats) -> Ints:
        """A share of them. Noise makes each dive another."""
        order = np.argsort(distances * self._rng.lognormal(size=len(distances)), kind="stable")
        return candidates[order[: max(1, int(EFFORT.diving.held_share * len(candidates)))]]

    def _solve(
        self, subproblem: Subproblem, x: Floats, held: Floats, like: Solution | None = None
    ) -> Solution | None:
        """With the integers of x, and with its sums on their arcs."""
        problem = pose(self._pooled.program, subproblem.weights, subproblem.epsilons, x, held)
        if problem is None or self._minimiser.deadline.passed:
            return None
        self._minimiser.solves += 1
        solution = self._solver.solve(problem, x, self._minimiser.deadline, like)
        return solution if solution and solution.converged else None
