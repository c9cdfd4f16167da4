"""A normal distribution whose mean, step and covariance adapt as in CMA-ES (Hansen 2016)."""

import numpy as np

from gridfront._arrays import Floats

# Beyond this only the variances adapt, as a whole matrix would learn too slowly.
_LARGEST_FULL = 20
_UPDATES_PER_FACTORING = 5


class AdaptiveNormal:
    """On the unit cube."""

    def __init__(self, mean: Floats, step: float) -> None:
        self._mean, self._step, size = mean, step, len(mean)
        self._is_full = size <= _LARGEST_FULL
        self._covariance = np.eye(size) if self._is_full else np.ones(size)
        self._axes, self._lengths = np.eye(size * self._is_full), np.ones(size)
        self._step_path, self._path, self._updates = np.zeros(size), np.zeros(size), 0

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        moves = rng.standard_normal((count, len(self._mean))) * self._lengths
        return self._mean + self._step * (moves @ self._axes.T if self._is_full else moves)

    def update(self, best_first: Floats) -> None:
        n, weights = len(self._mean), np.log(len(best_first) + 0.5) - np.log1p(np.arange(len(best_first)))
        weights /= weights.sum()
        mass = 1 / (weights @ weights)
        moves = (best_first - self._mean) / self._step
        # Points that were not drawn from this distribution must not throw it off (Hansen 2011).
        longest = np.sqrt(n) + 2 * n / (n + 2)
        moves *= np.minimum(1, longest / np.maximum(np.linalg.norm(self._whitened(moves), axis=1), 1e-300))[
            :, None
        ]
        shift = weights @ moves
        self._mean = self._mean + self._step * shift

        step_rate, path_rate = (mass + 2) / (n + mass + 5), (4 + mass / n) / (n + 4 + 2 * mass / n)
        self._step_path = (1 - step_rate) * self._step_path + np.sqrt(
            step_rate * (2 - step_rate) * mass
        ) * self._whitened(shift)
        self._path = (1 - path_rate) * self._path + np.sqrt(path_rate * (2 - path_rate) * mass) * shift
        stretch = np.linalg.norm(self._step_path) / (np.sqrt(n) * (1 - 1 / (4 * n))) - 1
        self._step = float(
            np.clip(self._step * np.exp(min(step_rate / (1 + step_rate) * stretch, 1)), 1e-9, 1e3)
        )
        self._adapt_covariance(moves, weights, mass)

    def _adapt_covariance(self, moves: Floats, weights: Floats, mass: float) -> None:
        n, speed = len(self._mean), 1.0 if self._is_full else (len(self._mean) + 2) / 3
        one = speed * 2 / ((n + 1.3) ** 2 + mass)
        many = min(1 - one, speed * 2 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))
        if self._is_full:
            learnt = one * np.outer(self._path, self._path) + many * (weights * moves.T) @ moves
        else:
            learnt = one * self._path**2 + many * weights @ moves**2
        self._covariance, self._updates = (1 - one - many) * self._covariance + learnt, self._updates + 1
        if self._updates % _UPDATES_PER_FACTORING == 0:
            variances, self._axes = (
                np.linalg.eigh(self._covariance) if self._is_full else (self._covariance, self._axes)
            )
            self._lengths = np.sqrt(np.maximum(variances, 1e-14 * variances.max() + 1e-200))

    def _whitened(self, moves: Floats) -> Floats:
        return (moves @ self._axes / self._lengths) @ self._axes.T if self._is_full else moves / self._lengths
