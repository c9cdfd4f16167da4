"""Large-neighbourhood search: which units, periods and levels each dynamic programme gets."""

from math import prod

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.hybrid.methods.path_search.dynamic_programming import period_states
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.one_period.horizon import Horizon
from gridfront.solvers.one_period.problem import allowed, corners
from gridfront.solvers.paths.cheapest import cheapest_path
from gridfront.solvers.paths.prices import Prices


class LocalSearch:
    """It lowers the priced value of a path."""

    def __init__(self, horizon: Horizon, rng: np.random.Generator, may_move: Mask | None = None) -> None:
        self._horizon = horizon
        self._movers = np.arange(len(horizon.slope)) if may_move is None else np.flatnonzero(may_move)
        self._rng = rng
        self._periods, self._supplies = horizon.lower.shape
        supplies = range(self._supplies)
        rise, fall = horizon.rise.max(axis=0), horizon.fall.max(axis=0)
        self._steps = [_finite(rise[k], -fall[k], -rise[k], fall[k]) for k in supplies]
        self._likely = [self._likely_levels(supply) for supply in supplies]
        self._has_varying_limits = np.ptp([horizon.lower[-1:], *horizon.lower[1:, None]], axis=0)[0] > 0
        self._has_varying_limits |= np.ptp([horizon.upper[-1:], *horizon.upper[1:, None]], axis=0)[0] > 0

    def descend(self, path: Floats, prices: Prices, deadline: Deadline) -> list[Floats]:
        """The path after each of some moves."""
        paths = [path]
        for move in range(SETTINGS.moves):
            if deadline.passed:
                break
            is_nudge = move % 3 == 2
            paths.append(
                self.nudge(paths[-1], prices) if is_nudge else self.move(paths[-1], prices, SETTINGS.states)
            )
        return paths

    def move(self, path: Floats, prices: Prices, states: int) -> Floats:
        """Random supplies may jump to any of their corners, as many as so many states a period allow."""
        chosen: list[int] = []
        for supply in self._rng.permutation(self._movers).tolist():
            if (
                len(chosen) < 2
                or _state_count([len(self._likely[k]) + 2 for k in (*chosen, supply)]) <= states
            ):
                chosen.append(supply)
        levels = [self._levels(path, supply) for supply in chosen]
        return self._reoptimise(path, prices, np.array(chosen), levels, states // 4)

    def nudge(self, path: Floats, prices: Prices) -> Floats:
        """Two or three supplies also try places between their corners, near and far."""
        chosen = self._rng.permutation(self._movers)[: self._rng.integers(2, 4)]
        levels = []
        for supply in chosen.tolist():
            reach = np.ptp(self._likely[supply]) * 10 ** self._rng.uniform(-2.5, -0.3)
            jumps = reach * np.linspace(-1, 1, 30 if len(chosen) == 2 else 6)
            levels.append(np.hstack([self._levels(path, supply), path[:, supply, None] + jumps]))
        return self._reoptimise(path, prices, chosen, levels, 300)

    def _likely_levels(self, supply: int) -> Floats:
        """The corners, the first period's limits, and the places one full step from them."""
        horizon = self._horizon
        outputs = horizon.outputs[0]
        fixed = np.union1d(corners(outputs, supply), [horizon.lower[0, supply], horizon.upper[0, supply]])
        places = np.unique(fixed[:, None] + np.append(self._steps[supply], 0.0))
        return allowed(outputs, supply, places[(fixed[0] <= places) & (places <= fixed[-1])])

    def _levels(self, path: Floats, supply: int) -> Floats:
        """Periods by levels: the likely places, the present one, and a full step from each neighbour."""
        horizon = self._horizon
        present = path[:, supply]
        beside = np.column_stack([np.append(np.nan, present[:-1]), np.append(present[1:], np.nan)])
        stepped = (beside[:, :, None] + self._steps[supply]).reshape(self._periods, -1)
        if stepped.shape[1] > 2:
            stepped = stepped[:, self._rng.permutation(stepped.shape[1])[:2]]
        limits = np.column_stack([horizon.lower[:, supply], horizon.upper[:, supply]])
        if horizon.is_straight[supply]:
            return np.column_stack([limits, present])
        likely = np.tile(self._likely[supply], (self._periods, 1))
        return np.column_stack([likely, present, stepped, *[limits] * int(self._has_varying_limits[supply])])

    def _reoptimise(
        self, path: Floats, prices: Prices, chosen: Ints, levels: list[Floats], kept: int
    ) -> Floats:
        horizon = self._horizon
        path = np.ascontiguousarray(path)
        table = np.full((self._periods, len(chosen), max(level.shape[1] for level in levels)), np.nan)
        for place, level in enumerate(levels):
            table[:, place, : level.shape[1]] = level
        rates = horizon.rates(prices.weights) + prices.levels
        first, stop = self._window()
        periods = slice(max(first - 1, 0), min(stop + 1, self._periods))
        layers = []
        for t in range(periods.start, periods.stop):
            # The periods on either side of the window keep their present state alone.
            tried = table[t, :, : None if first <= t < stop else 0].copy()
            states = period_states(horizon.outputs[t], prices.weights, rates[t], path, t, chosen, tried)
            if len(states) > kept + 1:
                states = states[np.append(0, 1 + np.argpartition(states[1:, -1], kept)[:kept])]
            layers.append(states)
        rise, fall = (
            np.ascontiguousarray(side[periods, chosen]) + 1e-8 for side in (horizon.rise, horizon.fall)
        )
        improved = path.copy()
        if (cheapest := cheapest_path(layers, rise, fall)) is not None:
            improved[periods, chosen] = cheapest
        return improved

    def _window(self) -> tuple[int, int]:
        first = int(self._rng.integers(max(self._periods - SETTINGS.window_periods, 0) + 1))
        return first, min(first + SETTINGS.window_periods, self._periods)


def _finite(*steps: float) -> Floats:
    return np.unique([step for step in steps if np.isfinite(step)])


def _state_count(levels: list[int]) -> int:
    return sum(prod(levels) // own for own in levels)
