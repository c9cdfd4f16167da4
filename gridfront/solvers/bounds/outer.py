"""Outer approximation: a MILP that relaxes a program, and tightens where its solutions lie."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.backends.conditioning import solve_conditioned
from gridfront.solvers.backends.dantzig_wolfe import solve_large_lp
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.backends.matrix_solver import solve_matrix
from gridfront.solvers.bounds.chords import Cuts
from gridfront.solvers.bounds.envelopes import Envelope
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.front.archive import RESOLUTION, Bound
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.matrix_problem import (
    Floored,
    MatrixAnswer,
    MatrixProblem,
    MilpSolver,
    SolveRole,
    WarmStart,
)
from gridfront.solvers.program.neighbourhoods import Neighbourhood
from gridfront.solvers.program.open_ranges import dual_bound
from gridfront.solvers.program.shapes import valve_angle

_WIDEST_TRUSTED = 1e7
_MET = 1e-8


@dataclass(frozen=True, eq=False)
class Guide:
    """For one solve: a neighbourhood to keep within, columns with values to start from, a budget of nodes,
    and a value of the weighted objectives at which to stop. `effort` multiplies the usual nodes.
    """

    within: Neighbourhood | None = None
    start: tuple[Ints, Floats] | None = None
    nodes: int | None = None
    enough: float | None = None
    effort: int = 1
    role: SolveRole = "both"
    # In place of the usual one.
    solver: MilpSolver | None = None


class OuterApproximation:
    """The relaxation of minimising `weights · objectives` under `epsilons`."""

    def __init__(
        self, lifting: Lifting, weights: Floats, epsilons: Floats, centre: Floats, milp_solver: str
    ) -> None:
        self._milp_solver = milp_solver
        self._lifting = lifting
        self._variables = len(centre)
        program = self.program = lifting.program
        self.aim(weights, epsilons)
        pushed_down, pushed_up = program.pushed_terms(
            np.isfinite(self._row_upper) | (self._row_weights > 0), np.isfinite(program.row_lower)
        )
        # Each stand-in is measured in the units of the row in which it weighs most.
        scales = abs(program.coupling).max(axis=0).toarray() if program.groups else np.zeros(0)
        scales = np.where(scales > 0, scales, 1.0)
        self._rows = sparse.hstack(
            [program.linear, program.coupling @ sparse.diags_array(1 / scales)], format="csr"
        )
        self._envelopes = [
            Envelope(lifting, group, scales, pushed_down, pushed_up) for group in program.groups
        ]
        for envelope in self._envelopes:
            envelope.surround(lifting.extend(centre))
            # Most variables with valve-point terms end on kinks.
            for x in program.valve_terms.kinks(program.lower, program.upper):
                envelope.touch(x)
        self._relaxed: Floats | None = None
        self.last_work, self.is_cut_short = 0, False
        lower, upper = program.implied_limits
        self._is_trusted = bool(np.all(upper - lower <= _WIDEST_TRUSTED))

    def aim(self, weights: Floats, epsilons: Floats) -> None:
        """At another subproblem, with the same tangents."""
        program = self.program
        self._epsilons = epsilons
        self._weights = weights / (weights @ program.objective_scales)
        self._row_weights = np.zeros(len(program.constant))
        self._row_weights[program.objective_rows] = self._weights * program.objective_scales
        self._row_upper = program.row_upper.copy()
        self._row_upper[program.objective_rows] = epsilons / program.objective_scales
        self._active = np.isfinite(program.row_lower) | np.isfinite(self._row_upper)

    @property
    def solution(self) -> Floats | None:
        """The last one, in all columns of the MILP."""
        return self._relaxed

    @property
    def values(self) -> Floats:
        """The objectives at the last solution, as the tangents see them."""
        assert self._relaxed is not None
        rows = self.program.objective_rows
        scaled = self._rows[rows] @ self._relaxed[: self._rows.shape[1]] + self.program.constant[rows]
        return np.asarray(scaled * self.program.objective_scales)

    def solve(
        self,
        deadline: Deadline,
        gap: float,
        extra: Floored | None = None,
        guide: Guide | None = None,
    ) -> tuple[Bound | None, Floats | None]:
        """A bound, and the variables of the relaxed solution. `extra` holds more rows."""
        guide = guide or Guide()
        milp = self._milp(self._twins_in_order() if extra is None and guide.within is None else extra)
        enough = None if guide.enough is None else guide.enough * self._weights.max()
        milp = replace(
            milp, start=guide.start, nodes=guide.nodes, enough=enough, effort=guide.effort, role=guide.role
        )
        milp = guide.within.of(milp) if guide.within else milp
        if guide.solver:
            answer = solve_conditioned(guide.solver, milp, deadline, gap)
        else:
            answer = solve_matrix(milp, deadline, gap)
        self.last_work = answer.work
        self.is_cut_short = answer.is_cut_short
        bound = -np.inf if guide.within else self._confirmed(milp, answer.bound, deadline)
        return Bound(self._weights, bound, self._epsilons) if bound > -np.inf else None, self._keep(answer.x)

    def _confirmed(self, milp: MatrixProblem, bound: float, deadline: Deadline) -> float:
        """Over a very wide range, a slope within the solver's tolerance can hide any amount.

        The LP shows whether one does: its multipliers then prove less than the solver claims.
        """
        if self._is_trusted or np.isinf(bound):
            return bound
        relaxed = solve_matrix(replace(milp, integer=None), deadline)
        if relaxed.multipliers is None:
            return -np.inf
        return bound if _is_proven(milp, relaxed) else dual_bound(milp, relaxed.multipliers)

    def solve_relaxed(
        self, deadline: Deadline, gap: float = 0.0, warm: WarmStart | None = None
    ) -> tuple[Bound | None, Floats | None]:
        """As an LP. A large one may stop at the gap. `warm` keeps its basis from one round to the next."""
        relaxed = replace(self._milp(None), integer=None, warm_start=warm)
        if warm and 0 < len(warm.rows) < relaxed.matrix.shape[0]:
            warm.rows = warm.widened(rows=relaxed.matrix.shape[0] - len(warm.rows)).rows
        answer = solve_conditioned(
            solve_large_lp if gap and self._is_trusted else solve_highs, relaxed, deadline, gap
        )
        if answer.multipliers is None:
            return Bound(self._weights, np.inf, self._epsilons) if answer.bound == np.inf else None, None
        proven = min(answer.bound, dual_bound(relaxed, answer.multipliers))
        return self.bound(proven, answer.multipliers) if proven > -np.inf else None, self._keep(answer.x)

    def problem(self) -> MatrixProblem:
        """The MILP, for a caller that solves it in its own way."""
        return self._milp(None)

    def objective_slopes(self, columns: int) -> Floats:
        """Objectives by the columns of the MILP, each divided by its scale."""
        slopes = self._rows[self.program.objective_rows].toarray()
        return np.pad(slopes, ((0, 0), (0, columns - slopes.shape[1])))

    @property
    def epsilon_rows(self) -> Ints:
        """Of the MILP."""
        last = int(self._active.sum())
        return np.arange(last - np.isfinite(self._epsilons).sum(), last)

    def bound(self, value: float, multipliers: Floats | None = None) -> Bound:
        """From one on the MILP. If that relaxed the epsilons with these multipliers, it serves others too."""
        if multipliers is None:
            return Bound(self._weights, value, self._epsilons)
        limited, prices = np.isfinite(self._epsilons), np.zeros(len(self._epsilons))
        prices[limited] = (
            np.maximum(multipliers[self.epsilon_rows], 0) / self.program.objective_scales[limited]
        )
        value += float(prices[limited] @ self._epsilons[limited])
        return Bound(self._weights + prices, value, np.full(len(prices), np.inf))

    def _keep(self, relaxed: Floats | None) -> Floats | None:
        self._relaxed = relaxed
        return None if relaxed is None else relaxed[: self._variables]

    def touch(self, x: Floats) -> None:
        """Make the tangents exact at a solution of the program, and its valve-point terms' chords too."""
        for envelope, group in zip(self._envelopes, self.program.groups, strict=True):
            envelope.touch(self._lifting.extend(x))
            if valve_angle(group.shape):
                envelope.add_knots(self._lifting.extend(x))

    def refine(self, *, with_knots: bool = True) -> bool:
        """Cut off the last relaxed solution. Returns False if it cannot be."""
        if (relaxed := self._relaxed) is None:
            return False
        matters = self._terms_that_matter(relaxed[: len(self.program.lower)]) & with_knots
        return sum(envelope.refine(relaxed, matters) for envelope in self._envelopes) > 0

    def refine_at(self, relaxed: Floats) -> bool:
        """For a solution of `problem` that the caller has found."""
        self._relaxed = relaxed
        return self.refine()

    def _terms_that_matter(self, x: Floats) -> Mask:
        """Those in what is minimised, and those in the rows that x breaks."""
        program = self.program
        with np.errstate(all="ignore"):
            rows = program.rows(x)
        is_met = (program.row_lower - _MET <= rows) & (rows <= self._row_upper + _MET)
        return np.asarray((~is_met | (self._row_weights > 0)) @ abs(program.coupling) > 0)

    def _twins_in_order(self) -> Floored | None:
        """Without these rows, each new knot would only send the solution to a twin that lacks it."""
        pairs = self._lifting.twins
        rows = np.zeros((len(pairs), self._variables))
        np.put_along_axis(rows, pairs, np.array([1.0, -1.0]), axis=1)
        return Floored(sparse.csr_array(rows), np.zeros(len(pairs))) if len(pairs) else None

    def _milp(self, given: Floored | None) -> MatrixProblem:
        program, terms = self.program, self.program.coupling.shape[1]
        lowest, highest = np.hstack([np.zeros((2, 0)), *(envelope.limits() for envelope in self._envelopes)])
        cuts = Cuts(self._rows.shape[1])
        for envelope in self._envelopes:
            envelope.write(cuts)
        cut_rows, floors = cuts.rows()
        if given is not None:
            parts = given.matrix.data, given.matrix.indices, given.matrix.indptr
            widened = sparse.csr_array(parts, shape=(len(given.floors), cut_rows.shape[1]))
            cut_rows, floors = sparse.vstack([cut_rows, widened]), np.append(floors, given.floors)
        extra = len(cuts.new_upper)
        active = self._active
        own_rows = sparse.hstack([self._rows[active], sparse.csr_array((active.sum(), extra))])
        return MatrixProblem(
            np.concatenate([self._row_weights @ self._rows, np.zeros(extra)]),
            float(self._row_weights @ program.constant),
            sparse.vstack([own_rows, cut_rows], format="csr"),
            np.concatenate([(program.row_lower - program.constant)[active], floors]),
            np.concatenate([(self._row_upper - program.constant)[active], np.full(len(floors), np.inf)]),
            np.concatenate([program.lower, lowest, np.zeros(extra)]),
            np.concatenate([program.upper, highest, cuts.new_upper]),
            np.concatenate(
                [program.integer, np.zeros(terms, dtype=bool), np.array(cuts.new_integer, dtype=bool)]
            ),
            milp_solver=self._milp_solver,
        )


def _is_proven(problem: MatrixProblem, answer: MatrixAnswer) -> bool:
    assert answer.multipliers is not None
    return dual_bound(problem, answer.multipliers) >= answer.bound - RESOLUTION * (1 + abs(answer.bound))
