"""Bounds by pricing the limits on steps and the caps on objectives, so that the stages come apart.

The prices come from column generation (Dantzig and Wolfe): an LP mixes the known solutions of each stage.
Every set of prices gives a half-space of objective values, which bounds the whole front.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.highs import solve_highs
from gridfront.solvers.exact.matrix_problem import MatrixProblem
from gridfront.solvers.exact.relaxed import Goal
from gridfront.solvers.pareto.ledger import Bound
from gridfront.solvers.staged.problem import StagedProblem, stage_values
from gridfront.solvers.staged.stage import StageSolver

# The LP's prices swing wildly at first, so those tried are drawn towards the best so far.
_STEADINESS = 0.6
_COLUMNS_PER_STAGE = 24
_NODES_PER_RUN = 6_000_000


@dataclass(frozen=True, eq=False)
class _Prices:
    """`steps` is positive where a rise is held back, and negative where a fall is."""

    weights: Floats
    steps: Floats

    def towards(self, other: "_Prices", share: float) -> "_Prices":
        return _Prices(
            self.weights + share * (other.weights - self.weights),
            self.steps + share * (other.steps - self.steps),
        )

    @property
    def on_items(self) -> Floats:
        return -np.diff(np.pad(self.steps, ((1, 1), (0, 0))), axis=0)


class Decomposition:
    """`report` gets each bound, and `offer` each set of stage solutions that meets the step limits."""

    def __init__(
        self, problem: StagedProblem, report: Callable[[Bound], None], offer: Callable[[Goal, Floats], None]
    ) -> None:
        self._problem, self._report, self._offer = problem, report, offer
        stages, items = problem.lower.shape
        self._columns = [np.zeros((0, items)) for _ in range(stages)]
        self._values = [np.zeros((0, len(problem.curves))) for _ in range(stages)]
        self._steps = np.zeros((stages - 1, items))
        span = problem.upper.max(axis=0) - problem.lower.min(axis=0)
        self.is_coupled = stages > 1 and bool(np.any(np.minimum(problem.rise, problem.fall) < span))

    def add(self, x: Floats) -> None:
        for stage, (row, values) in enumerate(zip(x, stage_values(self._problem, x), strict=True)):
            if not np.any(np.abs(self._columns[stage] - row).max(axis=1) < 1e-9):
                self._columns[stage] = np.vstack([self._columns[stage], row])
                self._values[stage] = np.vstack([self._values[stage], values])

    def bound(self, goal: Goal, known: Floats, gap: float, rounds: int, deadline: Deadline) -> None:
        """Improves the prices until the bound is within the gap of the most that any prices could prove."""
        self.add(known)
        size = float(np.abs(stage_values(self._problem, known) @ goal.weights).sum()) or 1.0
        caps = np.where(np.isfinite(goal.caps), goal.caps, 0.0)
        best: _Prices | None = None
        best_bound, shortfall = -np.inf, 100 * gap * size
        for _ in range(rounds):
            mixed = self._mix(goal, size, deadline)
            if mixed is None or deadline.passed or mixed[1] - best_bound <= gap * size:
                break
            prices = (
                _Prices(mixed[0].weights, self._steps)
                if best is None
                else mixed[0].towards(best, _STEADINESS * self.is_coupled)
            )
            # There is no use in solving the stages much more finely than the prices are known.
            value = self._price(
                goal, prices, max(gap * size, min(shortfall, 30 * gap * size) / 10) / 2, deadline
            )
            bound = value - float((prices.weights - goal.weights) @ caps)
            if bound > best_bound:
                best, best_bound = prices, bound
            shortfall = mixed[1] - best_bound
        self._steps = self._steps if best is None else best.steps
        if best is not None:
            self._forget_dear_columns(best)

    def _price(self, goal: Goal, prices: _Prices, tolerance: float, deadline: Deadline) -> float:
        problem, stages = self._problem, len(self._columns)
        solver, on_items = StageSolver(problem, prices.weights, tolerance / stages), prices.on_items
        limits = np.where(prices.steps > 0, problem.rise, np.where(prices.steps < 0, -problem.fall, 0.0))
        value, chosen = -float(np.sum(prices.steps * limits)), []
        for stage in range(stages):
            known = self._columns[stage][self._reduced(stage, prices.weights, on_items).argmin()]
            optimum = solver.solve(stage, on_items[stage], known, _NODES_PER_RUN // stages, deadline)
            value += optimum.bound
            chosen.append(known if optimum.x is None else optimum.x)
        x = np.array(chosen)
        self.add(x)
        if np.isfinite(value):
            self._report(Bound(prices.weights, value, np.full(len(prices.weights), np.inf)))
        change = np.diff(x, axis=0)
        if np.all((change <= problem.rise) & (change >= -problem.fall)):
            self._offer(goal, x)
        return value

    def _reduced(self, stage: int, weights: Floats, on_items: Floats) -> Floats:
        return self._values[stage] @ weights + self._columns[stage] @ on_items[stage]

    def _forget_dear_columns(self, prices: _Prices) -> None:
        for stage in range(len(self._columns)):
            kept = np.argsort(self._reduced(stage, prices.weights, prices.on_items), kind="stable")[
                :_COLUMNS_PER_STAGE
            ]
            self._columns[stage], self._values[stage] = self._columns[stage][kept], self._values[stage][kept]

    def _mix(self, goal: Goal, size: float, deadline: Deadline) -> tuple[_Prices, float] | None:
        """The prices and the value of the best mixture of known columns. No bound can exceed that value."""
        problem, stages = self._problem, len(self._columns)
        values, capped = np.vstack(self._values), np.isfinite(goal.caps)
        differences = sparse.kron(np.diff(np.eye(stages), axis=0), sparse.eye_array(len(problem.rise)))
        step_rows = differences @ sparse.block_diag([columns.T for columns in self._columns])
        one_each = sparse.block_diag([np.ones((1, len(columns))) for columns in self._columns])
        sizes = np.abs(values).mean(axis=0)[capped] + 1e-300
        # The caps get a hair of room, as a point at a cap meets it only to round-off.
        caps = goal.caps[capped] / sizes + 1e-7 * stages
        lp = MatrixProblem(
            values @ goal.weights * (1e3 * stages / size),
            0.0,
            sparse.vstack([(values[:, capped] / sizes).T, step_rows, one_each], format="csr"),
            np.concatenate(
                [np.full(len(caps), -np.inf), np.tile(-problem.fall - 1e-7, stages - 1), np.ones(stages)]
            ),
            np.concatenate([caps, np.tile(problem.rise + 1e-7, stages - 1), np.ones(stages)]),
            np.zeros(len(values)),
            np.full(len(values), np.inf),
        )
        answer, scale = solve_highs(lp, deadline), size / (1e3 * stages)
        if answer.multipliers is None:
            return None
        weights, multipliers = goal.weights.copy(), scale * answer.multipliers
        weights[capped] += np.maximum(multipliers[: len(caps)], 0) / sizes
        steps = multipliers[len(caps) : -stages].reshape(self._steps.shape)
        steps = np.where(np.isfinite(np.where(steps > 0, problem.rise, problem.fall)), steps, 0.0)
        return _Prices(weights, steps), scale * answer.bound
