"""The LP that mixes known solutions of the periods with the rest, and so finds prices (Dantzig and Wolfe)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.backends.conditioning import solve_conditioned
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.bounds.outer import OuterApproximation
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.paths.prices import Prices
from gridfront.solvers.paths.separation import Separation
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.open_ranges import dual_bound

# As shares of their sizes: the room for a ramp and for a limit, which a schedule meets only to round-off.
_HAIR = 1e-7
# The LP's costs are scaled so that each period's add up to about this.
_PERIOD_COST = 1e3
# It never binds. But a row loses its limits with a tiny coefficient of a column that has none.
_MOST_SHARE = 2.0


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `weights · totals`, with the totals within the `limits`."""

    weights: Floats
    limits: Floats

    def spent(self, prices: Prices) -> float:
        """What the limits take off the priced value."""
        return float((prices.weights - self.weights) @ np.where(np.isfinite(self.limits), self.limits, 0.0))


@dataclass(frozen=True, eq=False)
class Columns:
    """A mixture takes one in all from each group, which is a stretch of so many `periods`.

    `levels` is the entries of a flat path by columns, and `totals` is columns by totals.
    """

    levels: sparse.csr_array
    totals: Floats
    groups: Ints
    periods: int
    extra_costs: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """Unless its prices are `held` at the edge of their reach, no bound by prices can exceed its value."""

    prices: Prices
    value: float
    shares: Floats
    is_held: bool


class Master:
    """The rest is relaxed to an LP, with tangents and chords for its curves."""

    def __init__(self, separation: Separation, centre: Floats) -> None:
        self._separation = separation
        self._horizon = separation.horizon
        self._centre = centre
        rest = separation.rest
        self._constants = rest.constant[rest.objective_rows]
        self.has_rest = bool(rest.pattern.nnz)
        to_columns = separation.to_columns
        is_used = np.isin(np.arange(len(rest.lower)), rest.pattern.indices)
        self._linked = np.flatnonzero(is_used & (np.diff(to_columns.indptr) > 0))
        self._to_linked = to_columns[self._linked]
        self._relaxed: tuple[MatrixProblem, Floats] | None = None

    @property
    def is_linked(self) -> bool:
        """Whether the supplies are in any row beside their balances and their ramps."""
        return bool(len(self._linked) or np.isfinite(self._separation.limits).any())

    @property
    def is_linked_supply(self) -> Mask:
        """For each supply of the horizon, whether any row of the rest has it."""
        entries = np.isin(np.arange(self._to_linked.shape[1]), self._to_linked.indices)
        return np.asarray(entries.reshape(self._horizon.lower.shape).any(axis=0))

    def goal(self, weights: Floats, epsilons: Floats) -> Goal:
        limits = self._separation.limits.copy()
        limits[: len(epsilons)] = epsilons
        return Goal(np.pad(weights, (0, len(limits) - len(weights))), limits)

    def unpriced(self, goal: Goal) -> Prices:
        return Prices(goal.weights, *np.zeros((2, *self._horizon.lower.shape)))

    def rest_value(self, prices: Prices, deadline: Deadline) -> float:
        """A bound on what the rest adds to the priced value."""
        constant = float(prices.weights @ self._constants)
        if not self.has_rest:
            return constant
        lp, slopes = self._lp()
        cost = prices.weights @ slopes
        cost[self._linked] -= self._on_linked(prices)
        scale = float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0
        priced = replace(lp, cost=cost / scale)
        answer = solve_conditioned(solve_highs, priced, deadline)
        if answer.multipliers is None:
            return -np.inf
        return constant + scale * min(answer.bound, dual_bound(priced, answer.multipliers))

    def mix(
        self, goal: Goal, columns: Columns, near: Prices, reach: float, size: float, deadline: Deadline
    ) -> Mixture | None:
        """The prices of the levels stay within `reach` of those that are `near`. `size` is the goal's own."""
        lp, slopes = self._lp()
        is_limited = np.isfinite(goal.limits)
        groups = int(columns.groups.max()) + 1
        sizes = groups * np.abs(columns.totals).mean(axis=0)[is_limited] + 1e-300
        steps, step_rows = self._step_rows(columns)
        links = len(self._linked)
        count = len(columns.totals)
        give = sparse.hstack([sparse.eye_array(links), -sparse.eye_array(links)])
        one_each = sparse.csr_array((np.ones(count), (columns.groups, np.arange(count))))
        limited = (columns.totals[:, is_limited] / sizes).T, slopes[is_limited] / sizes[:, None]
        blocks = [
            [sparse.csr_array(limited[0]), sparse.csr_array(limited[1]), None],
            [
                self._to_linked @ columns.levels,
                -sparse.eye_array(len(lp.cost), format="csr")[self._linked],
                give,
            ],
            [step_rows, None, None],
            [one_each, None, None],
            [None, lp.matrix, None],
        ]
        limits = (goal.limits - self._constants)[is_limited] / sizes + _HAIR
        fall, rise = (
            side.ravel()[steps] * (1 + _HAIR) + _HAIR for side in (self._horizon.fall, self._horizon.rise)
        )
        centre = self._on_linked(near)
        # The periods keep the supplies' own limits, so that those need no price.
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[self._linked], upper[self._linked] = -np.inf, np.inf
        scale = size / (_PERIOD_COST * self._horizon.periods)
        costs = (
            columns.totals @ goal.weights + columns.extra_costs,
            goal.weights @ slopes,
            reach - centre,
            reach + centre,
        )
        mixing = MatrixProblem(
            np.concatenate(costs) / scale,
            0.0,
            sparse.block_array(blocks, format="csr"),
            np.concatenate(
                [np.full(len(limits), -np.inf), np.zeros(links), -fall, np.ones(groups), lp.row_lower]
            ),
            np.concatenate([limits, np.zeros(links), rise, np.ones(groups), lp.row_upper]),
            np.concatenate([np.zeros(count), lower, np.zeros(2 * links)]),
            np.concatenate([np.full(count, _MOST_SHARE), upper, np.full(2 * links, np.inf)]),
        )
        answer = solve_highs(mixing, deadline)
        if answer.x is None or answer.multipliers is None:
            return None
        shares, of_rest, given = np.split(answer.x, [count, count + len(lp.cost)])
        if self._separation.rest.groups and self._outer.refine_at(of_rest):
            self._relaxed = None
        of_limits, of_links, of_steps, _ = np.split(
            scale * answer.multipliers, np.cumsum([len(limits), links, len(steps)])
        )
        weights = goal.weights.copy()
        weights[is_limited] += of_limits.clip(min=0.0) / sizes
        levels = (of_links @ self._to_linked).reshape(near.levels.shape)
        prices = Prices(
            weights, levels, self._step_prices(steps, of_steps) if columns.periods == 1 else near.steps
        )
        value = scale * answer.bound + float(goal.weights @ self._constants)
        return Mixture(prices, value, shares, bool(reach * given.sum() > _HAIR * size))

    def _on_linked(self, prices: Prices) -> Floats:
        """For each unit of the linked columns. The parts of one supply have the same price."""
        first = self._to_linked.indptr[:-1]
        return np.asarray(prices.levels.ravel()[self._to_linked.indices[first]] / self._to_linked.data[first])

    def _step_rows(self, columns: Columns) -> tuple[Ints, sparse.csr_array]:
        """The entries of a flat path whose steps into a group have limits, and those steps by columns."""
        horizon = self._horizon
        periods = np.arange(horizon.periods)
        begins_a_group = (periods > 0) & (periods % columns.periods == 0)
        steps = np.flatnonzero(horizon.is_ramped & begins_a_group[:, None])
        return steps, columns.levels[steps] - columns.levels[steps - len(horizon.slope)]

    def _step_prices(self, steps: Ints, multipliers: Floats) -> Floats:
        prices = np.zeros(self._horizon.lower.shape)
        prices.flat[steps] = multipliers
        return np.where(
            np.isfinite(np.where(prices > 0, self._horizon.rise, self._horizon.fall)), prices, 0.0
        )

    @cached_property
    def _outer(self) -> OuterApproximation:
        unlimited = np.full(len(self._constants), np.inf)
        lifting = Lifting(self._separation.rest)
        return OuterApproximation(lifting, np.ones(len(unlimited)), unlimited, self._centre, "highs")

    def _lp(self) -> tuple[MatrixProblem, Floats]:
        """The rest, and the slopes of the totals in its columns."""
        if self._relaxed is None:
            nothing = np.zeros(0)
            lp = MatrixProblem(nothing, 0.0, sparse.csr_array((0, 0)), nothing, nothing, nothing, nothing)
            lp = replace(self._outer.problem(), integer=None, offset=0.0) if self.has_rest else lp
            slopes = (
                self._outer.objective_slopes(len(lp.cost))
                if self.has_rest
                else np.zeros((len(self._constants), 0))
            )
            self._relaxed = lp, slopes
        return self._relaxed
