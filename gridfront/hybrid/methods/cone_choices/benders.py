"""Integers and valve points beside a conic relaxation, by generalised Benders decomposition.

A MILP, the master, makes the choices, and knows the cones only through cuts. The relaxation is then solved
under those choices, for further cuts. All cuts serve every subproblem.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.hybrid.methods.cone_choices.projection import Projection
from gridfront.hybrid.methods.cone_choices.settings import SETTINGS
from gridfront.solvers.bounds.outer import Guide, OuterApproximation
from gridfront.solvers.conic.relaxation import ConicRelaxation, Relaxed
from gridfront.solvers.conic.stand_ins import Box
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.matrix_problem import Floored
from gridfront.solvers.program.program import Program

# Valve points are relaxed within this share of an arc around a solution, where a chord is all but a tangent.
_NEAR = 0.01


@dataclass(frozen=True, eq=False)
class Completion:
    """What became of some choices in the real problem: a solution, or groups of binaries that failed."""

    x: Floats | None
    failed: list[Ints]


class Benders:
    """The master has none of the `inner` variables. `complete` tries its choices on the real problem."""

    def __init__(
        self,
        program: Program,
        inner: Mask,
        record: Record[Any],
        complete: Callable[[Subproblem, Floats, Deadline, Record[Any]], Completion],
    ) -> None:
        self._program = program
        self._record = record
        self._complete = complete
        self._projection = Projection(program, inner)
        self._columns, self._master = self._projection.columns, Lifting(self._projection.program)
        self._cuts = self._failures = Floored(sparse.csr_array((0, len(self._columns))), np.zeros(0))
        self._batches, self._failed_under = [0], np.zeros(0)

    def learn(self, relaxation: ConicRelaxation, relaxed: Relaxed) -> None:
        self._cuts += self._projection.cuts(relaxed, relaxation.limits(relaxation.box))
        self._batches.append(len(self._cuts.floors))

    def minimise(
        self, relaxation: ConicRelaxation, subproblem: Subproblem, start: Floats, rounds: int, budget: Budget
    ) -> bool:
        """Adds bounds to the archive. Gives whether more rounds could prove no more."""
        record = self._record
        known = len(self._cuts.floors)
        outer = record.approximation(self._master, subproblem, start[self._columns])
        old, least = self._cuts_near(start), np.inf
        if not np.array_equal(subproblem.epsilons, self._failed_under):
            self._failures, self._failed_under = self._failures[:0], subproblem.epsilons
        for _ in range(rounds):
            cuts = old + self._cuts[known:]
            bound, x = self._choose(outer, cuts, start, budget)
            record.prove(bound)
            if x is None or record.is_settled(subproblem) or budget.is_spent:
                return bound is not None and bound.value == np.inf
            outer.refine()
            # That a local solve has failed proves nothing, so a master that avoids failures gives no bound.
            has_failed = self._failures.room(x[self._columns]).min(initial=0.0) < -0.5
            allowed = self._choose(outer, cuts + self._failures, start, budget)[1] if has_failed else x
            before, failures = record.archive.points_kept, len(self._failures.floors)
            found = None if allowed is None else self._try(subproblem, allowed, budget.deadline)
            if record.is_settled(subproblem):
                return False
            if found is not None and record.archive.points_kept > before:
                start, x = found, x if has_failed else found
            relaxation.touches.append(x)
            outer.touch(x[self._columns])
            least = min(least, self._cut_at(relaxation, subproblem, x, budget.deadline))
            if failures == len(self._failures.floors) and self._is_exhausted(subproblem, least):
                return True
        return False

    def _choose(
        self, outer: OuterApproximation, rows: Floored, start: Floats, budget: Budget
    ) -> tuple[Bound | None, Floats | None]:
        record = self._record
        integers = np.flatnonzero(self._projection.program.integer)
        guide = Guide(start=(integers, start[self._columns][integers].round()), effort=budget.effort)
        record.solves += 1
        deadline = budget.deadline.share(SETTINGS.master_time_share)
        bound, chosen = outer.solve(deadline, record.gap / 4, rows, guide)
        if chosen is None:
            return bound, None
        x = start.copy()
        x[self._columns] = chosen
        return bound, x

    def _try(self, subproblem: Subproblem, x: Floats, deadline: Deadline) -> Floats | None:
        done = self._complete(subproblem, x, deadline, self._record)
        for binaries in done.failed:
            self._failures += self._other_than(x, binaries)
        return done.x

    def _cut_at(
        self, relaxation: ConicRelaxation, subproblem: Subproblem, x: Floats, deadline: Deadline
    ) -> float:
        """Solves the relaxation with the choices of x, and gives the value of its solution."""
        program, valves = self._program, self._program.valve_terms
        lower, upper = relaxation.box.lower.copy(), relaxation.box.upper.copy()
        lower[program.integer] = upper[program.integer] = x[program.integer].round()
        at = np.clip(x, lower, upper)[valves.columns]
        np.maximum.at(lower, valves.columns, at - _NEAR * valves.period)
        np.minimum.at(upper, valves.columns, at + _NEAR * valves.period)
        self._record.solves += 1
        relaxed = relaxation.minimise(Box(lower, upper), subproblem.weights, subproblem.epsilons, deadline)
        if relaxed is None:
            return np.inf
        self.learn(relaxation, relaxed)
        return np.inf if relaxed.x is None else program.objectives(relaxed.x)[subproblem.objective]

    def _other_than(self, x: Floats, binaries: Ints) -> Floored:
        """At least one of the binaries differs from x."""
        is_set, places = x[binaries] > 0.5, np.searchsorted(self._columns, binaries)
        row = sparse.csr_array((1 - 2.0 * is_set, places, [0, len(places)]), (1, len(self._columns)))
        return Floored(row, np.full(1, 1.0 - is_set.sum()))

    def _is_exhausted(self, subproblem: Subproblem, value: float) -> bool:
        """Whether the bound has all but reached a value that the relaxation has.

        That stays short of the best real point, and the last part of the way is not worth going.
        """
        archive = self._record.archive
        gap = self._record.gap
        best = archive.best(subproblem.weights, subproblem.epsilons)
        if best is None or not np.isfinite(value):
            return False
        lasting = (best.values[subproblem.objective] - value) / (abs(value) or 1.0)
        return lasting > gap / 2 and archive.gap(subproblem.objective, value, subproblem.epsilons) <= min(
            lasting / 3, gap / 2
        )

    def _cuts_near(self, x: Floats) -> Floored:
        """The cuts that are tightest at x, and a thin spread of the others."""
        count = SETTINGS.nearest_cuts * max(int(np.diff(self._batches).max(initial=0)), 1)
        order = np.argsort(self._cuts.room(x[self._columns]), kind="stable")
        return self._cuts[np.concatenate([order[:count], order[count :: 1 + len(order) // count]])]
