"""Large-neighbourhood search: which units, periods and levels each dynamic programme gets."""

from math import prod

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.path_search.dynamic_programming import cheapest_path, period_states
from gridfront.hybrid.methods.path_search.settings import SETTINGS
from gridfront.solvers.one_period.problem import Outputs, allowed, corners, period_values


class LocalSearch:
    def __init__(self, problem: Outputs, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._periods, self._items = problem.lower.shape
        self._corners = [corners(problem, unit) for unit in range(self._items)]
        self._steps = [
            _finite(problem.rise[unit], -problem.fall[unit], -problem.rise[unit], problem.fall[unit])
            for unit in range(self._items)
        ]

    def value(self, x: Floats, weights: Floats) -> float:
        return float(period_values(self._problem, x).sum(axis=0) @ weights)

    def move(self, x: Floats, weights: Floats, states: int) -> Floats:
        """Random units, as many as about so many states a period allow, may jump to any of their corners."""
        units: list[int] = []
        for unit in self._rng.permutation(self._items).tolist():
            if len(units) < 2 or _state_count([len(self._likely(i)) + 2 for i in (*units, unit)]) <= states:
                units.append(unit)
        return self._reoptimise(
            x, weights, np.array(units), [self._levels(x, unit) for unit in units], states // 4
        )

    def nudge(self, x: Floats, weights: Floats) -> Floats:
        """Two or three units also try places between their corners, near and far."""
        units = self._rng.permutation(self._items)[: self._rng.integers(2, 4)]
        levels = []
        for unit in units.tolist():
            span = self._corners[unit][-1] - self._corners[unit][0]
            jumps = (
                span * 10 ** self._rng.uniform(-2.5, -0.3) * np.linspace(-1, 1, 30 if len(units) == 2 else 6)
            )
            levels.append(np.hstack([self._levels(x, unit), x[:, unit, None] + jumps]))
        return self._reoptimise(x, weights, units, levels, 300)

    def splice(self, solutions: Floats, weights: Floats) -> Floats:
        """The best solution that takes each period from any of the given ones."""
        costs = period_values(self._problem, solutions.reshape(-1, self._items)) @ weights
        layers = np.concatenate(
            [solutions, costs.reshape(len(solutions), self._periods, 1)], axis=2
        ).transpose(1, 0, 2)
        path = cheapest_path(
            [layer.copy() for layer in layers], self._problem.rise + 1e-7, self._problem.fall + 1e-7
        )
        return solutions[0] if path is None else path

    def _likely(self, unit: int) -> Floats:
        """The corners, and the places one full step from them."""
        own = self._corners[unit]
        places = np.unique(own[:, None] + np.append(self._steps[unit], 0.0))
        return allowed(self._problem, unit, places[(own[0] <= places) & (places <= own[-1])])

    def _levels(self, x: Floats, unit: int) -> Floats:
        """Periods by levels: the likely places, the present one, and a full step from each neighbour."""
        own = x[:, unit]
        beside = np.column_stack([np.append(np.nan, own[:-1]), np.append(own[1:], np.nan)])
        stepped = (beside[:, :, None] + self._steps[unit]).reshape(self._periods, -1)
        if stepped.shape[1] > 2:
            stepped = stepped[:, self._rng.permutation(stepped.shape[1])[:2]]
        return np.hstack([np.tile(self._likely(unit), (self._periods, 1)), own[:, None], stepped])

    def _reoptimise(self, x: Floats, weights: Floats, units: Ints, levels: list[Floats], kept: int) -> Floats:
        problem, x = self._problem, np.ascontiguousarray(x)
        table = np.full((self._periods, len(units), max(level.shape[1] for level in levels)), np.nan)
        for place, level in enumerate(levels):
            table[:, place, : level.shape[1]] = level
        first, stop = self._window()
        layers = []
        for period in range(max(first - 1, 0), min(stop + 1, self._periods)):
            # The periods on either side of the window keep their present state alone.
            states = period_states(
                problem,
                weights,
                x,
                period,
                units,
                table[period, :, : None if first <= period < stop else 0].copy(),
            )
            if len(states) > kept + 1:
                states = states[np.append(0, 1 + np.argpartition(states[1:, -1], kept)[:kept])]
            layers.append(states)
        path, improved = (
            cheapest_path(layers, problem.rise[units] + 1e-8, problem.fall[units] + 1e-8),
            x.copy(),
        )
        if path is not None:
            improved[max(first - 1, 0) : stop + 1, units] = path
        return improved

    def _window(self) -> tuple[int, int]:
        first = int(self._rng.integers(max(self._periods - SETTINGS.window_periods, 0) + 1))
        return first, min(first + SETTINGS.window_periods, self._periods)


def _finite(*steps: float) -> Floats:
    return np.unique([step for step in steps if np.isfinite(step)])


def _state_count(levels: list[int]) -> int:
    return sum(prod(levels) // own for own in levels)
