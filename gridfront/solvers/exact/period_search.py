"""Large-neighbourhood search: a MILP chooses the kinks and the integers of a few periods afresh."""

from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._effort import EFFORT
from gridfront.solvers.exact.bounds.outer import Guide
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.minimiser import THOROUGH, Minimiser


class PeriodSearch:
    """The continuous variables of all periods stay free. `periods` gives that of each variable, or -1."""

    def __init__(self, minimiser: Minimiser[Any], periods: Ints) -> None:
        self._minimiser, self._program, self._periods = minimiser, minimiser.program, periods
        self._rng = np.random.default_rng(0)

    def search(self, subproblem: Subproblem, rounds: int) -> None:
        """A step of the minimiser, in the proof of an end of a front."""
        minimiser, budget = self._minimiser, EFFORT.diving
        is_inner = np.any(subproblem.epsilons < minimiser.archive.limits)
        if rounds < THOROUGH or is_inner or self._periods.max() < budget.freed_periods:
            return
        deadline, outer = minimiser.deadline.share(EFFORT.time.period_search), None
        for _ in range(budget.searches * minimiser.effort):
            best = minimiser.archive.best(subproblem.weights, subproblem.epsilons)
            source = None if best is None else minimiser.source(best)
            if source is None or deadline.passed or minimiser.is_settled(subproblem):
                return
            outer = outer or minimiser.approximation(self._lifting, subproblem, source.x)
            held = self._held(source.x)
            minimiser.solves += 1
            _, x = outer.solve(
                deadline, minimiser.gap / 4, guide=Guide((held, source.x[held]), nodes=budget.nodes)
            )
            outer.refine()
            point = None if x is None else minimiser.polish(subproblem, x)
            if point and (local := minimiser.source(point)):
                outer.touch(local.x)

    @cached_property
    def _lifting(self) -> Lifting:
        return Lifting(self._program)

    def _held(self, x: Floats) -> Ints:
        """The integers and the variables on kinks, in all but a few random periods."""
        is_choice, terms = self._program.integer.copy(), self._program.valve_terms
        is_choice[terms.columns] = terms.is_on_kink(x)
        freed = self._rng.permutation(self._periods.max() + 1)[: EFFORT.diving.freed_periods]
        return np.flatnonzero(is_choice & (self._periods >= 0) & ~np.isin(self._periods, freed))
