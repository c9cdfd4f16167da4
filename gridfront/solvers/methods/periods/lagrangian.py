"""Bounds by pricing the limits on steps and the epsilons on objectives, so that the periods come apart.

The prices come from column generation (Dantzig and Wolfe): an LP mixes the known solutions of each period.
Every set of prices gives a half-space of objective values, which bounds the whole front.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.solvers.backends.highs import solve_highs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.front.archive import Bound, bound_everywhere
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.periods.settings import SETTINGS
from gridfront.solvers.one_period.optimum import SETTINGS as ONE_PERIOD
from gridfront.solvers.one_period.optimum import PeriodSolver
from gridfront.solvers.one_period.problem import Outputs, period_values
from gridfront.solvers.program.matrix_problem import MatrixProblem

# The LP's prices swing wildly at first, so those tried are drawn towards the best so far.
_STEADINESS = 0.6


@dataclass(frozen=True, eq=False)
class Prices:
    """`steps` is positive where a rise is held back, and negative where a fall is."""

    weights: Floats
    steps: Floats

    def towards(self, other: "Prices", share: float) -> "Prices":
        return Prices(
            self.weights + share * (other.weights - self.weights),
            self.steps + share * (other.steps - self.steps),
        )

    @property
    def on_units(self) -> Floats:
        return -np.diff(np.pad(self.steps, ((1, 1), (0, 0))), axis=0)

    def offset(self, problem: Outputs) -> float:
        """What the limits on the steps take off the priced value."""
        limits = np.where(self.steps > 0, problem.rise, np.where(self.steps < 0, -problem.fall, 0.0))
        return -float(np.sum(self.steps * limits))


@dataclass(eq=False)
class Pricing:
    """The best prices and all bounds. `solutions` are those of the periods that also keep the ramps."""

    prices: Prices | None = None
    bounds: list[Bound] = field(default_factory=list)
    solutions: list[Floats] = field(default_factory=list)
    is_cut_short: bool = False


class Decomposition:
    def __init__(self, problem: Outputs) -> None:
        self._problem = problem
        periods, units = problem.lower.shape
        self._columns = [np.zeros((0, units)) for _ in range(periods)]
        self._values = [np.zeros((0, len(problem.curves))) for _ in range(periods)]
        self._steps = np.zeros((periods - 1, units))
        span = problem.upper.max(axis=0) - problem.lower.min(axis=0)
        self.is_coupled = periods > 1 and bool(np.any(np.minimum(problem.rise, problem.fall) < span))

    def add(self, x: Floats) -> None:
        for period, (row, values) in enumerate(zip(x, period_values(self._problem, x), strict=True)):
            if not np.any(np.abs(self._columns[period] - row).max(axis=1) < 1e-9):
                self._columns[period] = np.vstack([self._columns[period], row])
                self._values[period] = np.vstack([self._values[period], values])

    def priced(
        self, subproblem: Subproblem, known: Floats, gap: float, rounds: int, budget: Budget
    ) -> Pricing:
        """Improves the prices until the bound is within the gap of the most that any prices could prove."""
        self.add(known)
        size = float(np.abs(period_values(self._problem, known) @ subproblem.weights).sum()) or 1.0
        epsilons = np.where(np.isfinite(subproblem.epsilons), subproblem.epsilons, 0.0)
        pricing = Pricing()
        best_bound = -np.inf
        shortfall = 100 * gap * size
        for _ in range(rounds):
            mixed = self._mix(subproblem, size, budget.deadline)
            if mixed is None or budget.is_spent or mixed[1] - best_bound <= gap * size:
                break
            if pricing.prices is None:
                prices = Prices(mixed[0].weights, self._steps)
            else:
                prices = mixed[0].towards(pricing.prices, _STEADINESS * self.is_coupled)
            # There is no use in solving the periods much more finely than the prices are known.
            tolerance = max(gap * size, min(shortfall, 30 * gap * size) / 10) / 2
            value = self._solve_periods(prices, tolerance, budget, pricing)
            bound = value - float((prices.weights - subproblem.weights) @ epsilons)
            if bound > best_bound:
                pricing.prices = prices
                best_bound = bound
            shortfall = mixed[1] - best_bound
        if pricing.prices:
            self._steps = pricing.prices.steps
            self._forget_dear_columns(pricing.prices)
        return pricing

    def _solve_periods(self, prices: Prices, tolerance: float, budget: Budget, pricing: Pricing) -> float:
        problem = self._problem
        periods = len(self._columns)
        solver = PeriodSolver(problem, prices.weights, tolerance / periods)
        on_units = prices.on_units
        value = prices.offset(problem)
        chosen = []
        for t in range(periods):
            known = self._columns[t][self._reduced(t, prices.weights, on_units).argmin()]
            optimum = solver.solve(
                t, on_units[t], known, budget.effort * ONE_PERIOD.nodes // periods, budget.deadline
            )
            value += optimum.bound
            chosen.append(optimum.x)
            pricing.is_cut_short |= optimum.is_cut_short
        x = np.array(chosen)
        self.add(x)
        if np.isfinite(value):
            pricing.bounds.append(bound_everywhere(prices.weights, value))
        change = np.diff(x, axis=0)
        if np.all((change <= problem.rise) & (change >= -problem.fall)):
            pricing.solutions.append(x)
        return value

    def _reduced(self, period: int, weights: Floats, on_units: Floats) -> Floats:
        return self._values[period] @ weights + self._columns[period] @ on_units[period]

    def _forget_dear_columns(self, prices: Prices) -> None:
        for period in range(len(self._columns)):
            kept = np.argsort(self._reduced(period, prices.weights, prices.on_units), kind="stable")[
                : SETTINGS.columns_per_period
            ]
            self._columns[period], self._values[period] = (
                self._columns[period][kept],
                self._values[period][kept],
            )

    def _mix(self, subproblem: Subproblem, size: float, deadline: Deadline) -> tuple[Prices, float] | None:
        """The prices and the value of the best mixture of known columns. No bound can exceed that value."""
        problem, periods = self._problem, len(self._columns)
        values, limited = np.vstack(self._values), np.isfinite(subproblem.epsilons)
        differences = sparse.kron(np.diff(np.eye(periods), axis=0), sparse.eye_array(len(problem.rise)))
        step_rows = differences @ sparse.block_diag([columns.T for columns in self._columns])
        one_each = sparse.block_diag([np.ones((1, len(columns))) for columns in self._columns])
        sizes = np.abs(values).mean(axis=0)[limited] + 1e-300
        # The epsilons get a hair of room, as a point at an epsilon meets it only to round-off.
        epsilons = subproblem.epsilons[limited] / sizes + 1e-7 * periods
        lp = MatrixProblem(
            values @ subproblem.weights * (1e3 * periods / size),
            0.0,
            sparse.vstack([(values[:, limited] / sizes).T, step_rows, one_each], format="csr"),
            np.concatenate(
                [
                    np.full(len(epsilons), -np.inf),
                    np.tile(-problem.fall - 1e-7, periods - 1),
                    np.ones(periods),
                ]
            ),
            np.concatenate([epsilons, np.tile(problem.rise + 1e-7, periods - 1), np.ones(periods)]),
            np.zeros(len(values)),
            np.full(len(values), np.inf),
        )
        answer, scale = solve_highs(lp, deadline), size / (1e3 * periods)
        if answer.multipliers is None:
            return None
        weights, multipliers = subproblem.weights.copy(), scale * answer.multipliers
        weights[limited] += np.maximum(multipliers[: len(epsilons)], 0) / sizes
        steps = multipliers[len(epsilons) : -periods].reshape(self._steps.shape)
        steps = np.where(np.isfinite(np.where(steps > 0, problem.rise, problem.fall)), steps, 0.0)
        return Prices(weights, steps), scale * answer.bound
