"""A branch with one degree of freedom, tabulated whether it is convex or not."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.solvers.methods.blocks.branch import MET, Branch
from gridfront.solvers.methods.blocks.structure import Block
from gridfront.solvers.one_period.tables import MOST_KNOTS
from gridfront.solvers.program.continuous_problem import ContinuousProblem
from gridfront.solvers.program.valve_terms import kinks_between

_SAG_SHARE = 0.02


class Segment(Branch):
    """All integers are set, and the supply decides the other variables: x = origin + supply × direction."""

    def __init__(
        self, block: Block, problem: ContinuousProblem, origin: Floats, direction: Floats, error: float
    ) -> None:
        self._block, self._origin, self._direction = block, origin, direction
        self._term_weights = problem.row_weights @ block.program.coupling
        low, high = _range_along(block, problem, origin, direction)
        self.supplies = self.values = np.zeros(0)
        if low <= high + MET:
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
                low_x, high_x = np.sort(self._origin[column] + rate * knots[0])
                knots.append((kinks_between(origin, period, low_x, high_x) - self._origin[column]) / rate)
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
            is_coarse &= len(supplies) < MOST_KNOTS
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


def line_of(block: Block, problem: ContinuousProblem) -> tuple[Floats, Floats] | None:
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
    if np.any(~moves & ((room[0] > MET) | (room[1] < -MET))):
        return np.inf, -np.inf
    ends = np.sort(room[:, moves] / rates[moves], axis=0)
    return float(ends[0].max()), float(ends[1].min())


def _distinct(supplies: Floats) -> Floats:
    """Rising. Of two that differ only by round-off the later stays, and so does the first of all."""
    supplies = np.unique(supplies)
    is_kept = np.append(np.diff(supplies) > 1e-12 * np.abs(supplies).max(), True)
    is_kept[0] = True
    return supplies[is_kept]
