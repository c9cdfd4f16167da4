"""The least value of a block as a function of its supply, bounded from below by lines.

Each `Branch` covers some of the values of the block's integers, and the block's curve is the least of them.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.solvers.blocks.structure import Block
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.bounds.continuous import ContinuousSolver
from gridfront.solvers.exact.bounds.duality import lagrangian_cut
from gridfront.solvers.exact.bounds.rounding import fit_integers
from gridfront.solvers.exact.compile.continuous_problem import ContinuousProblem, pose
from gridfront.solvers.exact.compile.matrix_problem import MatrixProblem

_MET = 1e-7
_SAG_SHARE = 0.02


class UnsuitedError(Exception):
    """A block is neither convex nor has a single degree of freedom, or a solver has failed on it."""


class Branch(ABC):
    """The line through `values` at the rising `supplies` lies under the block's weighted objectives."""

    supplies: Floats
    values: Floats

    @abstractmethod
    def refined(self, supply: float) -> tuple[list["Branch"], Floats | None]:
        """What replaces it to be more exact at this supply and, if it was exact enough, its variables."""


class Segment(Branch):
    """All integers are set, and the supply decides the other variables: x = origin + supply × direction."""

    def __init__(
        self, block: Block, problem: ContinuousProblem, origin: Floats, direction: Floats, error: float
    ) -> None:
        self._block, self._origin, self._direction = block, origin, direction
        self._term_weights = problem.row_weights @ block.program.coupling
        low, high = _range_along(block, problem, origin, direction)
        self.supplies = self.values = np.zeros(0)
        if low <= high + _MET:
            self._tabulate(self._kinks(low, max(low, high)), error)
            slopes = problem.row_weights @ block.program.linear
            self.values += slopes @ origin + self.supplies * (slopes @ direction)

    def refined(self, supply: float) -> tuple[list[Branch], Floats]:
        return [self], self._origin + supply * self._direction

    def _kinks(self, low: float, high: float) -> Floats:
        """With the two ends."""
        terms, knots = self._block.program.valve_terms, [np.array([low, high])]
        for column, origin, period in zip(terms.columns, terms.origin, terms.period, strict=True):
            if rate := self._direction[column]:
                first, last = np.sort(self._origin[column] + rate * knots[0] - origin) / period
                knots.append(
                    (origin + period * np.arange(np.ceil(first), last) - self._origin[column]) / rate
                )
        return _distinct(np.clip(np.concatenate(knots), low, high))

    def _tabulate(self, supplies: Floats, error: float) -> None:
        """Halves each cell for as long as the terms miss its chord.

        A concave term lies above its chords. A convex one sags by at most twice its sag in the middle. All
        blocks lose that, but only a few of them lie off their kinks, so concave terms may miss by more.
        """
        terms = self._terms(supplies)
        sags, cells = np.zeros(len(supplies)), np.arange(len(supplies) - 1)
        while len(cells):
            middles = (supplies[cells] + supplies[cells + 1]) / 2
            there = self._terms(middles)
            misses = (terms[cells] + terms[cells + 1]) / 2 - there
            sags[cells] = 2 * np.maximum(misses, 0).sum(axis=1)
            is_coarse = (sags[cells] > _SAG_SHARE * error) | (-misses.min(axis=1, initial=0) > error)
            is_coarse &= len(supplies) < EFFORT.decomposition.most_knots
            after = cells[is_coarse] + 1
            supplies, sags = np.insert(supplies, after, middles[is_coarse]), np.insert(sags, after, 0.0)
            terms, new = np.insert(terms, after, there[is_coarse], axis=0), after + np.arange(len(after))
            cells = np.column_stack([new - 1, new]).ravel()
        self.supplies, self.values = supplies, terms.sum(axis=1) - np.maximum(sags, np.append(0.0, sags[:-1]))

    def _terms(self, supplies: Floats) -> Floats:
        """Weighted, as supplies by terms."""
        xs = self._origin + supplies[:, None] * self._direction
        parts = [group.values_at(xs) for group in self._block.program.groups]
        return np.hstack([np.zeros((len(xs), 0)), *parts]) * self._term_weights


class ConvexBranch(Branch):
    """Its integers are relaxed within their limits. Each solve at a supply gives a tangent, by duality."""

    def __init__(
        self, curve: "Curve", problem: ContinuousProblem, tangents: list[tuple[float, float]]
    ) -> None:
        """A tangent is a value at no supply, and a slope."""
        self._curve, self._problem, self._tangents = curve, problem, list(tangents)
        self._ends = self._extreme_supply(1.0), self._extreme_supply(-1.0)
        self.supplies = self.values = np.zeros(0)
        if self._ends[0] <= self._ends[1] + _MET:
            for supply in np.linspace(*self._ends, 0 if tangents else EFFORT.blocks.first_tangents):
                self._solve_at(supply)
            self._tabulate()

    def refined(self, supply: float) -> tuple[list[Branch], Floats | None]:
        program, below = self._curve.block.program, np.interp(supply, self.supplies, self.values)
        x = self._solve_at(supply)
        if self._problem.row_weights @ program.rows(x) - below > 2 * self._curve.error:
            # The next solution will lie near this one, so its neighbourhood gets tangents at once.
            for share in EFFORT.blocks.nearby_shares:
                self._solve_at(supply + share * (self._ends[1] - self._ends[0]))
            self._tabulate()
            return [self], None
        narrowed = replace(program, lower=self._problem.lower, upper=self._problem.upper)
        fitted = fit_integers(narrowed, x, self._curve.deadline) if program.integer.any() else x
        if fitted is None:
            raise UnsuitedError
        rows = program.rows(fitted)
        misses = np.maximum(np.maximum(program.row_lower - rows, rows - program.row_upper), 0)
        misses[program.objective_rows] = 0.0
        blame = (misses @ program.pattern) * program.integer * (narrowed.lower < narrowed.upper)
        if blame.max() > _MET:
            return self._curve.children(self._problem, int(blame.argmax()), self._tangents), None
        return [self], fitted

    def _extreme_supply(self, sign: float) -> float:
        """The least for a sign of 1, and the most for -1. It is infinite the wrong way if there is none."""
        program, problem = self._curve.block.program, self._problem
        rows, slopes = problem.active, program.linear[[self._curve.block.supply_row]].toarray()[0]
        sides = (problem.row_lower - program.constant)[rows], (problem.row_upper - program.constant)[rows]
        lp = MatrixProblem(sign * slopes, 0.0, program.linear[rows], *sides, problem.lower, problem.upper)
        if (bound := solve_highs(lp, self._curve.deadline).bound) == -np.inf:
            raise UnsuitedError
        return sign * bound

    def _solve_at(self, supply: float) -> Floats:
        """Just inside the ends, where the multipliers are still moderate."""
        curve, row, (low, high) = self._curve, self._curve.block.supply_row, self._ends
        margin = min(_MET, (high - low) / 2)
        supply, is_row = (
            min(max(supply, low + margin), high - margin),
            np.arange(len(self._problem.active)) == row,
        )
        lower, upper = (
            np.where(is_row, supply, side) for side in (self._problem.row_lower, self._problem.row_upper)
        )
        problem = replace(
            self._problem, row_lower=lower, row_upper=upper, active=self._problem.active | is_row
        )
        solution = curve.solver.solve(problem, curve.block.program.inside(0.5), curve.deadline)
        if solution is None:
            raise UnsuitedError
        cut = lagrangian_cut(curve.block.program, problem, solution, np.zeros(len(solution.x), dtype=bool))
        if (
            cut is None
            or problem.row_weights @ curve.block.program.rows(solution.x) - cut.value > curve.error
        ):
            raise UnsuitedError
        slope = -float(solution.multipliers[row])
        self._tangents.append((cut.value - slope * supply, slope))
        return solution.x

    def _tabulate(self) -> None:
        """The greatest tangent changes only where two of them cross."""
        values, slopes = np.transpose(self._tangents)
        with np.errstate(all="ignore"):
            crossings = ((values[:, None] - values) / (slopes - slopes[:, None])).ravel()
        inside = crossings[(crossings > self._ends[0]) & (crossings < self._ends[1])]
        supplies = np.unique(np.concatenate([self._ends, inside]))
        heights = values + supplies[:, None] * slopes
        between = (heights[:-1] + heights[1:]).argmax(axis=1)
        is_corner = np.concatenate([[True], between[:-1] != between[1:], [True]])[: len(supplies)]
        self.supplies, self.values = supplies[is_corner], heights.max(axis=1)[is_corner]


class Curve:
    """Values are weighted as `pose` weighs the objectives. The `error` is in those units."""

    def __init__(self, block: Block, weights: Floats, error: float, deadline: Deadline) -> None:
        self.block, self.deadline, self._weights, self.error = block, deadline, weights, error
        self.solver, program = ContinuousSolver(block.program), block.program
        self.branches = self._branches(np.full(len(program.lower), np.nan), [])

    def refine(self, supply: float) -> Floats | None:
        """Gives the variables at this supply if the curve was exact there, and otherwise makes it so."""
        was_exact = True
        for _ in range(EFFORT.blocks.refinements):
            reaching = [
                own for own in self.branches if own.supplies[0] - _MET <= supply <= own.supplies[-1] + _MET
            ]
            if not reaching:
                return None
            lowest = min(reaching, key=lambda own: np.interp(supply, own.supplies, own.values))
            replacements, x = lowest.refined(supply)
            if x is not None:
                return x if was_exact else None
            self.branches = [own for own in self.branches if own is not lowest] + replacements
            was_exact = False
        return None

    def children(
        self, problem: ContinuousProblem, column: int, tangents: list[tuple[float, float]]
    ) -> list[Branch]:
        """A branch for each value of one integer."""
        held = np.where(self.block.program.integer & (problem.lower == problem.upper), problem.lower, np.nan)
        if problem.upper[column] - problem.lower[column] > 1:
            raise UnsuitedError
        values = np.arange(np.ceil(problem.lower[column] - _MET), problem.upper[column] + _MET)
        is_column = np.arange(len(held)) == column
        return [own for value in values for own in self._branches(np.where(is_column, value, held), tangents)]

    def _branches(self, held: Floats, tangents: list[tuple[float, float]]) -> list[Branch]:
        """Only a segment may be nonconvex, so a block with few binaries has them all set at once."""
        program = self.block.program
        problem = pose(program, self._weights, np.full(len(self._weights), np.inf), held=held)
        if problem is None:
            return []
        is_open = program.integer & np.isnan(held)
        if is_open.any() and (
            len(program.valve_terms) or program.integer.sum() <= EFFORT.blocks.few_binaries
        ):
            if program.integer.sum() > EFFORT.blocks.most_binaries:
                raise UnsuitedError
            return self.children(problem, int(is_open.argmax()), tangents)
        branch: Branch
        if not is_open.any() and (line := _line(self.block, problem)):
            branch = Segment(self.block, problem, *line, self.error)
        else:
            branch = ConvexBranch(self, problem, tangents)
        return [branch] if len(branch.supplies) else []


def _line(block: Block, problem: ContinuousProblem) -> tuple[Floats, Floats] | None:
    """The variables at no supply and their change with it, if the equations leave no other freedom.

    None too if a term could be neither convex nor concave between two kinks.
    """
    program, is_free = block.program, problem.lower < problem.upper
    is_known = (program.term_curvature != 0) | program.quadratic_terms
    is_known[program.valve_terms.terms] = True
    rows = np.append(
        np.flatnonzero(problem.active & (problem.row_lower == problem.row_upper)), block.supply_row
    )
    equations = sparse.csr_array(program.linear[rows]).toarray()
    if (
        not is_known.all()
        or len(rows) != is_free.sum()
        or np.linalg.matrix_rank(equations[:, is_free]) < len(rows)
    ):
        return None
    origin, direction = np.where(is_free, 0.0, problem.lower), np.zeros(len(is_free))
    sides = np.append((problem.row_lower - program.constant)[rows[:-1]], 0.0) - equations @ origin
    origin[is_free], direction[is_free] = np.linalg.solve(
        equations[:, is_free], np.c_[sides, rows == rows[-1]]
    ).T
    return origin, direction


def _range_along(
    block: Block, problem: ContinuousProblem, origin: Floats, direction: Floats
) -> tuple[float, float]:
    """The supplies at which the line meets the limits and the inequalities."""
    program, rows = block.program, problem.active & (problem.row_lower < problem.row_upper)
    starts = np.concatenate([origin, (program.constant + program.linear @ origin)[rows]])
    rates = np.concatenate([direction, (program.linear @ direction)[rows]])
    room = (
        np.array(
            [
                np.append(problem.lower, problem.row_lower[rows]),
                np.append(problem.upper, problem.row_upper[rows]),
            ]
        )
        - starts
    )
    moves = np.abs(rates) > 1e-12
    if np.any(~moves & ((room[0] > _MET) | (room[1] < -_MET))):
        return np.inf, -np.inf
    ends = np.sort(room[:, moves] / rates[moves], axis=0)
    return float(ends[0].max()), float(ends[1].min())


def _distinct(supplies: Floats) -> Floats:
    """Rising. Of two that differ only by round-off the later stays, and so does the first of all."""
    supplies = np.unique(supplies)
    is_kept = np.append(np.diff(supplies) > 1e-12 * np.abs(supplies).max(), True)
    is_kept[0] = True
    return supplies[is_kept]
