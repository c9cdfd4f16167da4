"""Bounds by pricing the ramps, the epsilons and the rest, so that the periods come apart.

The prices come from column generation. Each set of them gives a half-space of objective values, which bounds
the whole front.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.one_period.horizon import Horizon
from gridfront.solvers.one_period.optimum import SETTINGS as ONE_PERIOD
from gridfront.solvers.one_period.optimum import PeriodSolver
from gridfront.solvers.paths.master import Columns, Goal, Master
from gridfront.solvers.paths.prices import Prices
from gridfront.solvers.program.dispatch.curves import curve_values

# The LP's prices swing wildly at first, so those tried are drawn towards the best so far.
_STEADINESS = 0.6


@dataclass(eq=False)
class Pricing:
    """The best prices. Each of the `floors` is some prices with a bound on their weighted totals.

    `paths` are the periods' solutions under each.
    """

    prices: Prices | None = None
    floors: list[tuple[Prices, float]] = field(default_factory=list)
    paths: list[Floats] = field(default_factory=list)
    is_cut_short: bool = False


class Decomposition:
    def __init__(self, horizon: Horizon, master: Master) -> None:
        self._horizon = horizon
        self._master = master
        self._columns = [np.zeros((0, len(horizon.slope))) for _ in range(horizon.periods)]

    def add(self, path: Floats) -> None:
        for t, levels in enumerate(path):
            if not np.any(np.abs(self._columns[t] - levels).max(axis=1) < 1e-9):
                self._columns[t] = np.vstack([self._columns[t], levels])

    def priced(
        self, goal: Goal, known: Floats, near: Prices | None, gap: float, rounds: int, budget: Budget
    ) -> Pricing:
        """Improves the prices until the bound is within the gap of the most that any prices could prove."""
        master = self._master
        self.add(known)
        size = float(np.abs(self._horizon.totals(known) @ goal.weights).sum()) or 1.0
        reach = SETTINGS.first_reach * size / (np.abs(known).sum() or 1.0) / (1 if near is None else 4)
        is_coupled = self._horizon.is_ramped.any() or master.is_linked
        is_rough = master.is_linked and near is None and self._horizon.periods > 1
        near = near or master.unpriced(goal)
        pricing = Pricing()
        best_bound = -np.inf
        shortfall = (SETTINGS.roughest_gap if is_rough else 100 * gap) * size
        for _ in range(rounds):
            mixed = master.mix(
                goal, self._mixed_columns(), pricing.prices or near, reach, size, budget.deadline
            )
            if (
                mixed is None
                or budget.is_spent
                or (mixed.value - best_bound <= gap * size and not mixed.is_held)
            ):
                break
            if pricing.prices is None:
                prices = Prices(mixed.prices.weights, near.levels, near.steps)
            else:
                prices = mixed.prices.towards(pricing.prices, _STEADINESS * is_coupled)
            # There is no use in solving the periods much more finely than the prices are known.
            roughest = SETTINGS.roughest_gap if is_rough else 30 * gap
            tolerance = max(gap * size, min(shortfall, roughest * size) / 10) / 2
            value = self._solve_periods(prices, tolerance, budget, pricing)
            bound = value - goal.spent(prices)
            if np.isfinite(value):
                pricing.floors.append((prices, value))
            if bound > best_bound:
                reach *= 2 if mixed.is_held and pricing.prices and mixed.value - bound < 3 * tolerance else 1
                pricing.prices = prices
                best_bound = bound
            shortfall = mixed.value - best_bound
        if pricing.prices:
            self._forget_dear_columns(pricing.prices)
        return pricing

    def _solve_periods(self, prices: Prices, tolerance: float, budget: Budget, pricing: Pricing) -> float:
        horizon = self._horizon
        kinds = horizon.kinds.tolist()
        solvers = {
            t: PeriodSolver(horizon.outputs[t], prices.weights, tolerance / len(kinds)) for t in set(kinds)
        }
        rates = prices.on_supplies + horizon.rates(prices.weights)
        nodes = budget.effort * ONE_PERIOD.nodes // len(kinds)
        value = prices.ramp_offset(horizon) + float(horizon.constants(prices.weights).sum())
        path = np.empty(horizon.lower.shape)
        for t, reduced in enumerate(self._reduced_costs(prices)):
            optimum = solvers[kinds[t]].solve(
                t, rates[t], self._columns[t][reduced.argmin()], nodes, budget.deadline
            )
            value += optimum.bound
            path[t] = optimum.x
            pricing.is_cut_short |= optimum.is_cut_short
        self.add(path)
        pricing.paths.append(path)
        return value + self._master.rest_value(prices, budget.deadline)

    def _totals(self, t: int) -> Floats:
        return np.asarray(curve_values(self._horizon.curves[t], self._columns[t][:, None]).sum(axis=2))

    def _reduced_costs(self, prices: Prices) -> list[Floats]:
        rates = prices.on_supplies
        return [
            self._totals(t) @ prices.weights + levels @ rates[t] for t, levels in enumerate(self._columns)
        ]

    def _mixed_columns(self) -> Columns:
        periods = range(self._horizon.periods)
        return Columns(
            sparse.csr_array(sparse.block_diag([sparse.coo_array(levels.T) for levels in self._columns])),
            np.vstack([self._totals(t) for t in periods]),
            np.repeat(periods, [len(levels) for levels in self._columns]),
            periods=1,
        )

    def _forget_dear_columns(self, prices: Prices) -> None:
        for t, reduced in enumerate(self._reduced_costs(prices)):
            self._columns[t] = self._columns[t][
                np.argsort(reduced, kind="stable")[: SETTINGS.columns_per_period]
            ]
