"""A large LP whose blocks meet only in a few long rows, by Dantzig-Wolfe decomposition.

The long rows get prices, and each block is solved alone. That gives a bound at any prices. A master mixes
the blocks' solutions so as to meet the long rows, and its multipliers are the next prices. They stay in a
box around the best ones so far (Marsten, Hogan and Blankenship 1975).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.backends.highs import KeptLp, solve_highs, solve_side_by_side
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem
from gridfront.solvers.program.open_ranges import allowed_multipliers, pressed_sides

_MET = 1e-7


@dataclass(frozen=True)
class Settings:
    least_rows: int = 100_000
    # Rows with more entries get prices, if there are few enough and no block is too large a share of all.
    long_row: int = 200
    most_long_rows: int = 1000
    largest_share: float = 0.05
    # Rows and columns of the blocks that are solved together.
    bundle_size: int = 3000
    # Steps of the first prices, the first as a share of a usual price. The last few give the master columns.
    ascents: int = 20
    kept_ascents: int = 8
    first_step: float = 0.15
    growing: float = 1.2
    # The prices' box starts at this share of their mean, and narrows after a round that gains nothing.
    first_reach: float = 0.2
    shrinking: float = 0.7
    rounds: int = 150


SETTINGS = Settings()


def solve_large_lp(problem: MatrixProblem, deadline: Deadline, gap: float) -> MatrixAnswer:
    """As a whole if it is small, does not fall apart, or will not settle."""
    if problem.matrix.shape[0] < SETTINGS.least_rows:
        return solve_highs(problem, deadline)
    blocks = _Blocks(problem, np.diff(problem.matrix.indptr) > SETTINGS.long_row)
    answer = _solve(blocks, deadline, gap) if blocks.is_worth_it else None
    return answer or solve_highs(problem, deadline)


@dataclass(frozen=True, eq=False)
class _Response:
    """`multipliers` are for all rows, and `prices` are those of the long ones."""

    prices: Floats
    multipliers: Floats
    x: Floats
    bound: float


class _Blocks:
    def __init__(self, problem: MatrixProblem, is_long: Mask) -> None:
        self.problem, self.is_long, self.long_rows = problem, is_long, problem.matrix[is_long]
        self.limits = problem.row_lower[is_long], problem.row_upper[is_long]
        own = problem.matrix[~is_long]
        self.count, labels = connected_components(sparse.bmat([[None, own], [own.T, None]]), directed=False)
        self._block_of_row, self.block_of_column = labels[: own.shape[0]], labels[own.shape[0] :]
        self._sizes = np.bincount(labels)
        self._bundles: list[tuple[Ints, Ints, KeptLp]] = []

    @property
    def is_worth_it(self) -> bool:
        is_even = self._sizes.max() <= SETTINGS.largest_share * self._sizes.sum()
        return bool(is_even and 0 < self.is_long.sum() <= SETTINGS.most_long_rows)

    def respond(self, prices: Floats) -> _Response | None:
        """None if some block has no least value."""
        problem, self._bundles = self.problem, self._bundles or self._bundled()
        prices = allowed_multipliers(prices, *self.limits)
        cost, x = problem.cost + prices @ self.long_rows, np.empty(len(problem.cost))
        multipliers = np.zeros(len(self.is_long))
        multipliers[self.is_long] = prices

        def solve(bundle: tuple[Ints, Ints, KeptLp]) -> None:
            rows, columns, lp = bundle
            answer = lp.solve(cost[columns])
            if answer.x is None or answer.multipliers is None:
                x[columns] = np.nan
            else:
                x[columns], multipliers[rows] = answer.x, answer.multipliers

        solve_side_by_side(solve, self._bundles)
        sides = pressed_sides(prices, *self.limits)
        return (
            None
            if np.isnan(x).any()
            else _Response(prices, multipliers, x, float(problem.offset + cost @ x - prices @ sides))
        )

    def _bundled(self) -> list[tuple[Ints, Ints, KeptLp]]:
        """Several small blocks make one LP, to save on calls."""
        problem, bundle_of = self.problem, self._sizes.cumsum() // SETTINGS.bundle_size
        of_rows, of_columns = bundle_of[self._block_of_row], bundle_of[self.block_of_column]
        own_rows, bundles = np.flatnonzero(~self.is_long), []
        for bundle in np.unique(bundle_of):
            rows, columns = own_rows[of_rows == bundle], np.flatnonzero(of_columns == bundle)
            limits = (
                problem.row_lower[rows],
                problem.row_upper[rows],
                problem.lower[columns],
                problem.upper[columns],
            )
            part = MatrixProblem(problem.cost[columns], 0.0, problem.matrix[rows][:, columns], *limits)
            bundles.append((rows, columns, KeptLp(part)))
        return bundles


class _Master:
    """Its first columns buy and sell what the long rows lack, at the edges of the box."""

    def __init__(self, blocks: _Blocks) -> None:
        self._blocks, self._rows, ones = blocks, len(blocks.limits[0]), np.ones(blocks.count)
        slacks = sparse.eye_array(self._rows + blocks.count, self._rows)
        none = np.zeros(2 * self._rows)
        sides = np.append(blocks.limits[0], ones), np.append(blocks.limits[1], ones)
        self._lp = KeptLp(
            MatrixProblem(
                none, 0.0, sparse.hstack([slacks, -slacks], format="csr"), *sides, none, none + np.inf
            )
        )
        self._solutions: list[sparse.csr_array] = []
        self._costs, self._known = np.zeros(0), set[tuple[int, float]]()
        self._marks = np.random.default_rng(0).random(len(blocks.problem.cost))

    def add(self, x: Floats) -> None:
        """The solution of each block, unless it has had that one before."""
        blocks = self._blocks
        by_block = sparse.csr_array((x, (blocks.block_of_column, np.arange(len(x)))), (blocks.count, len(x)))
        by_block.eliminate_zeros()
        keys = list(enumerate((by_block @ self._marks).round(7).tolist()))
        new = [block for block, mark in keys if (block, mark) not in self._known]
        self._known.update(keys)
        self._solutions.append(by_block[new])
        self._costs = np.append(self._costs, by_block[new] @ blocks.problem.cost)
        self._lp.add_columns(
            sparse.hstack([by_block @ blocks.long_rows.T, sparse.eye_array(blocks.count)], format="csr")[new]
        )

    def solve(self, low: Floats, high: Floats) -> tuple[MatrixAnswer, Mask] | None:
        """With prices from `low` to `high`, and the rows whose price that box holds back."""
        answer, rows = self._lp.solve(np.concatenate([-low, high, self._costs])), self._rows
        if answer.x is None or answer.multipliers is None:
            return None
        weights = np.split(answer.x[2 * rows :], np.cumsum([own.shape[0] for own in self._solutions]))
        x = np.sum([share @ own for share, own in zip(weights, self._solutions, strict=False)], axis=0)
        mixed = MatrixAnswer(x, answer.bound + self._blocks.problem.offset, answer.multipliers[:rows])
        return mixed, answer.x[:rows] + answer.x[rows : 2 * rows] > _MET


def _solve(blocks: _Blocks, deadline: Deadline, gap: float) -> MatrixAnswer | None:
    master = _Master(blocks)
    if (best := _ascend(blocks, master, deadline)) is None:
        return None
    reach = np.full(len(best.prices), SETTINGS.first_reach * np.abs(best.prices).mean())
    for _ in range(SETTINGS.rounds):
        solved = master.solve(best.prices - reach, best.prices + reach)
        if solved is None or solved[0].multipliers is None:
            return None
        mixed, is_held = solved
        if deadline.passed or (not is_held.any() and mixed.bound - best.bound <= gap * abs(best.bound)):
            return MatrixAnswer(mixed.x, best.bound, best.multipliers)
        if (response := blocks.respond(solved[0].multipliers)) is None:
            return None
        master.add(response.x)
        is_better = response.bound > best.bound
        reach *= np.where(is_held, 1 + is_better, 1.0 if is_better else SETTINGS.shrinking)
        best = response if is_better else best
    return None


def _ascend(blocks: _Blocks, master: _Master, deadline: Deadline) -> _Response | None:
    """Rough first prices. Each has a step of its own, which grows until its row's excess changes sign."""
    problem = blocks.problem
    lower, upper = blocks.limits
    widths = np.nan_to_num(problem.upper - problem.lower, posinf=0.0)
    usual = (np.abs(problem.cost) @ widths) / ((abs(blocks.long_rows) @ widths).sum() or 1.0)
    prices = before = np.zeros(len(lower))
    steps, best = SETTINGS.first_step * (usual or 1.0), None
    for left in range(SETTINGS.ascents, 0, -1):
        if deadline.passed or (response := blocks.respond(prices)) is None:
            return None
        best = response if best is None or response.bound > best.bound else best
        if left <= SETTINGS.kept_ascents or left == SETTINGS.ascents:
            master.add(response.x)
        prices, rows = response.prices, blocks.long_rows @ response.x
        signs = np.sign(
            rows - np.where(prices > 0, upper, np.where(prices < 0, lower, rows.clip(lower, upper)))
        )
        steps = steps * np.select([signs * before > 0, signs * before < 0], [SETTINGS.growing, 0.5], 1.0)
        prices, before = prices + signs * steps, np.where(signs * before < 0, 0.0, signs)
    return best
