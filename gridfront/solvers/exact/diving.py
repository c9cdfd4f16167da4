"""Diving: variables are put on the kinks of their valve-point terms a few at a time, and the rest adapt."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.bounds.continuous import ContinuousSolver
from gridfront.solvers.exact.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.exact.bounds.relaxed import Subproblem, SubproblemMemory
from gridfront.solvers.exact.compile.continuous_problem import Solution, pose
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.minimiser import THOROUGH, Minimiser
from gridfront.solvers.pareto.archive import RESOLUTION

_ON_KINK = 1e-5


class Diver:
    """It is for nonlinear constraints. A MILP's kinks fit only their tangents, and so are often poor.

    A dive starts from the optimum without valve-point terms, and keeps its integers. Small MILPs then choose
    kinks and integers together, a few periods at a time.
    """

    def __init__(self, minimiser: Minimiser[Any], periods: Ints) -> None:
        """`periods` gives that of each variable, or -1."""
        self._periods = periods
        self._outer: tuple[Subproblem, OuterApproximation] | None = None
        self._minimiser, self._terms = minimiser, minimiser.program.valve_terms
        self._program = minimiser.program.smoothed
        self._solver, self._rng = ContinuousSolver(self._program), np.random.default_rng(0)
        self._dived: SubproblemMemory[bool] = SubproblemMemory()

    def dive(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser, for the ends of a front."""
        minimiser, budget = self._minimiser, EFFORT.diving
        if not rounds or np.any(subproblem.epsilons < minimiser.archive.limits):
            return
        deadline = minimiser.deadline.share(EFFORT.time.diving)
        if not self._dived.recall(subproblem) and (start := self._smooth_optimum(subproblem, deadline)):
            self._dived.remember(subproblem, True)
            for _ in range(budget.dives):
                if not minimiser.is_settled(subproblem):
                    minimiser.polish(subproblem, self._on_kinks(subproblem, start))
        has_periods = self._periods.max() >= budget.freed_periods
        for _ in range(budget.searches * minimiser.effort if has_periods and rounds >= THOROUGH else 0):
            if not (deadline.passed or minimiser.is_settled(subproblem)):
                self._search_near_best(subproblem, deadline)

    def _search_near_best(self, subproblem: Subproblem, deadline: Deadline) -> None:
        minimiser, program, budget = self._minimiser, self._minimiser.program, EFFORT.diving
        best = minimiser.archive.best(subproblem.weights, subproblem.epsilons)
        if best is None or (source := minimiser.source(best)) is None:
            return
        if self._outer is None or self._outer[0] is not subproblem:
            self._outer = subproblem, self._approximation(Lifting(program), subproblem, source.x)
        outer, turns, is_choice = self._outer[1], self._turns(source.x), program.integer.copy()
        is_choice[self._terms.columns] = np.abs(turns - turns.round()) < _ON_KINK
        freed = self._rng.permutation(self._periods.max() + 1)[: budget.freed_periods]
        held = np.flatnonzero(is_choice & (self._periods >= 0) & ~np.isin(self._periods, freed))
        minimiser.solves += 1
        guide = Guide((held, source.x[held]), nodes=budget.nodes)
        _, x = outer.solve(deadline, minimiser.gap / 4, guide=guide)
        outer.refine()
        if (
            x is not None
            and (point := minimiser.polish(subproblem, x))
            and (local := minimiser.source(point))
        ):
            outer.touch(local.x)

    def _approximation(self, lifting: Lifting, subproblem: Subproblem, centre: Floats) -> OuterApproximation:
        epsilons = subproblem.epsilons + RESOLUTION * self._minimiser.archive.size(subproblem.epsilons)
        return OuterApproximation(lifting, subproblem.weights, epsilons, centre, self._minimiser.milp)

    def _turns(self, x: Floats) -> Floats:
        """A whole number at each kink."""
        return (x[self._terms.columns] - self._terms.origin) / self._terms.period

    def _smooth_optimum(self, subproblem: Subproblem, deadline: Deadline) -> Solution | None:
        minimiser, free = self._minimiser, np.full(len(self._program.lower), np.nan)
        relaxed = self._solve(subproblem, free, minimiser.nearest_variables(subproblem))
        if relaxed is None or not self._program.integer.any():
            return relaxed
        outer = self._approximation(Lifting(self._program), subproblem, relaxed.x)
        minimiser.solves += 1
        bound, x = outer.solve(deadline, EFFORT.diving.milp_gap)
        if bound:
            minimiser.archive.add_bound(bound)
        return None if x is None else self._solve(subproblem, self._integers(x), x)

    def _integers(self, x: Floats) -> Floats:
        return np.where(self._program.integer, x.round(), np.nan)

    def _on_kinks(self, subproblem: Subproblem, solution: Solution) -> Floats:
        """The variables that are left free make up for those that are held, for as long as they can."""
        program, terms, held = self._program, self._terms, self._integers(solution.x)
        while len(free := np.flatnonzero(np.isnan(held[terms.columns]))) > 1:
            turns = self._turns(solution.x)
            chosen = self._nearest(free, np.abs(turns - turns.round())[free])
            columns, kinks = terms.columns[chosen], (terms.origin + turns.round() * terms.period)[chosen]
            held[columns] = np.clip(kinks, program.lower[columns], program.upper[columns])
            if (moved := self._solve(subproblem, held, solution.x, solution)) is None:
                break
            solution = moved
        return solution.x

    def _nearest(self, candidates: Ints, distances: Floats) -> Ints:
        """A share of them. Noise makes each dive another."""
        order = np.argsort(distances * self._rng.lognormal(size=len(distances)), kind="stable")
        return candidates[order[: max(1, int(EFFORT.diving.held_share * len(candidates)))]]

    def _solve(
        self, subproblem: Subproblem, held: Floats, start: Floats, like: Solution | None = None
    ) -> Solution | None:
        problem = pose(self._program, subproblem.weights, subproblem.epsilons, held=held)
        if problem is None or self._minimiser.deadline.passed:
            return None
        self._minimiser.solves += 1
        solution = self._solver.solve(problem, start, self._minimiser.deadline, like)
        return solution if solution and solution.converged else None
