"""The least value of a block as a function of its supply, bounded from below by lines.

Each `Branch` covers some of the values of the block's integers, and the block's curve is the least of them.
"""

from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.bounds.continuous import ContinuousSolver
from gridfront.solvers.bounds.duality import lagrangian_bound
from gridfront.solvers.bounds.rounding import fit_integers
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.methods.blocks.branch import MET, Branch, UnsuitedError
from gridfront.solvers.methods.blocks.segment import Segment, line_of
from gridfront.solvers.methods.blocks.settings import SETTINGS
from gridfront.solvers.methods.blocks.structure import Block
from gridfront.solvers.program.continuous_problem import ContinuousProblem, pose
from gridfront.solvers.program.matrix_problem import MatrixProblem


class ConvexBranch(Branch):
    """Its integers are relaxed within their limits. Each solve at a supply gives a tangent, by duality."""

    def __init__(
        self, curve: "Curve", problem: ContinuousProblem, tangents: list[tuple[float, float]]
    ) -> None:
        """A tangent is a value at no supply, and a slope."""
        self._curve, self._problem, self._tangents = curve, problem, list(tangents)
        self._ends = self._extreme_supply(1.0), self._extreme_supply(-1.0)
        self.supplies = self.values = np.zeros(0)
        if self._ends[0] <= self._ends[1] + MET:
            for supply in np.linspace(*self._ends, 0 if tangents else SETTINGS.first_tangents):
                self._solve_at(supply)
            self._tabulate()

    def refined(self, supply: float) -> tuple[list[Branch], Floats | None]:
        program, below = self._curve.block.program, np.interp(supply, self.supplies, self.values)
        x = self._solve_at(supply)
        if self._problem.row_weights @ program.rows(x) - below > 2 * self._curve.error:
            # The next solution will lie near this one, so its neighbourhood gets tangents at once.
            for share in SETTINGS.nearby_shares:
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
        if blame.max() > MET:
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
        margin = min(MET, (high - low) / 2)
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
        cut = lagrangian_bound(curve.block.program, problem, solution)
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
        for _ in range(SETTINGS.refinements):
            reaching = [
                own for own in self.branches if own.supplies[0] - MET <= supply <= own.supplies[-1] + MET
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
        values = np.arange(np.ceil(problem.lower[column] - MET), problem.upper[column] + MET)
        is_column = np.arange(len(held)) == column
        return [own for value in values for own in self._branches(np.where(is_column, value, held), tangents)]

    def _branches(self, held: Floats, tangents: list[tuple[float, float]]) -> list[Branch]:
        """Only a segment may be nonconvex, so a block with few binaries has them all set at once."""
        program = self.block.program
        problem = pose(program, self._weights, np.full(len(self._weights), np.inf), held=held)
        if problem is None:
            return []
        is_open = program.integer & np.isnan(held)
        if is_open.any() and (len(program.valve_terms) or program.integer.sum() <= SETTINGS.few_binaries):
            if program.integer.sum() > SETTINGS.most_binaries:
                raise UnsuitedError
            return self.children(problem, int(is_open.argmax()), tangents)
        branch: Branch
        if not is_open.any() and (line := line_of(self.block, problem)):
            branch = Segment(self.block, problem, *line, self.error)
        else:
            branch = ConvexBranch(self, problem, tangents)
        return [branch] if len(branch.supplies) else []
