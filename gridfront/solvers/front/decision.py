"""Rules that choose one point of a front.

All but `grid` give each place a score, which is least at the choice and never falls as an objective rises.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.spread import even_places, normalised

RULES = "fuzzy", "entropy", "grid", "knee", "topsis", "reference"
# Takes rows of objective values.
Score = Callable[[Floats], Floats]

# The entropy weights of a curve are those of so many even places on it, however many points it has.
_ENTROPY_PLACES = 50
# Of two places that miss a reference equally in their worst objective, the one better in the rest wins.
_TIE_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Scale:
    """Puts each objective's best value at 0, and its worst at 1."""

    best: Floats
    spans: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        spans = np.ptp(values, axis=0)
        return cls(values.min(axis=0), np.where(spans > 0, spans, 1.0))

    @classmethod
    def of_extremes(cls, values: Floats) -> Self:
        """The worst is taken among the best points of the others, which do not depend on the sample."""
        spans = np.ptp(values[values.argmin(axis=0)], axis=0)
        return cls(values.min(axis=0), np.where(spans > 0, spans, cls.of(values).spans))

    def __call__(self, values: Floats) -> Floats:
        return (values - self.best) / self.spans


@dataclass(frozen=True, eq=False)
class Preference:
    """`weights` are subjective. `by_sample` takes scales and entropies from all points, as the papers do."""

    rule: str
    weights: Floats
    reference: Floats | None = None
    by_sample: bool = False

    def choice(self, values: Floats) -> int:
        score = self.score_on(values)
        return _grid_choice(values, self.weights) if score is None else int(np.argmin(score(values)))

    def scale_on(self, front: Floats) -> Scale:
        return Scale.of(front) if self.by_sample else Scale.of_extremes(front)

    def score_on(self, front: Floats) -> Score | None:
        """The front sets its scales. None for a rule that is no function of the objectives."""
        scale = self.scale_on(front)
        if self.rule == "grid":
            return None
        if self.rule == "topsis":
            return lambda values: _remoteness(scale(values), self.weights)
        if self.reference is not None:
            aim = scale(self.reference)
            return lambda values: _achievement(self.weights * (scale(values) - aim))
        weights = self.weights * self.objective_weights(front)
        return lambda values: scale(values) @ weights / weights.sum() if weights.any() else 0 * values[:, 0]

    def objective_weights(self, front: Floats) -> Floats:
        """Those that the shape of the front gives to a rule that minimises a weighted sum."""
        if self.rule == "entropy":
            is_curve = front.shape[1] == 2 and len(front) > 1 and not self.by_sample
            return entropy_weights(even_places(front, _ENTROPY_PLACES) if is_curve else front)
        if self.rule == "knee":
            return _normal_of_extremes(self.scale_on(front)(front))
        return np.ones(front.shape[1])


def entropy_weights(values: Floats) -> Floats:
    """The improved entropy weights, which stay steady where all entropies are near 1."""
    merits = 1 - normalised(values)
    shares = merits / merits.sum(axis=0)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0) / np.log(max(len(values), 2))
    tells = (entropy < 1 - 1e-12) & (np.ptp(values, axis=0) > 0)
    if not tells.any():
        return np.full(len(entropy), 1 / len(entropy))
    usual = np.where(tells, 1 - entropy, 0)
    inverse = np.divide(1, entropy, out=0 * entropy, where=entropy > 0)
    mean = entropy[tells].mean()
    improved = tells * ((1 - mean) * usual / usual.sum() + mean * inverse / (inverse.sum() or 1))
    return improved / improved.sum()


def _grid_choice(values: Floats, weights: Floats) -> int:
    """Eqs. 25 to 27 of Zhang et al.: the largest sum of distances to the others, in whole cells of a grid."""
    cell = np.ptp(values, axis=0) / len(values)
    cells = np.floor(np.abs(values[:, None] - values) / np.where(cell > 0, cell, 1) + 1e-9)
    return int(np.argmax(cells.sum(axis=1) @ (cell * weights)))


def _normal_of_extremes(scaled: Floats) -> Floats:
    """Of the plane through them, or of their chord."""
    extremes = scaled[scaled.argmin(axis=0)]
    normal = np.linalg.lstsq(extremes, np.ones(len(extremes)))[0]
    return normal if np.all(normal > 0) else np.ones(len(normal))


def _remoteness(scaled: Floats, weights: Floats) -> Floats:
    """One less the closeness of TOPSIS (Hwang and Yoon 1981): d(best) / (d(best) + d(worst))."""
    to_best = np.linalg.norm(weights * scaled.clip(min=0), axis=1)
    to_worst = np.linalg.norm(weights * (1 - scaled).clip(min=0), axis=1)
    return np.asarray(to_best / (to_best + to_worst))


def _achievement(misses: Floats) -> Floats:
    """Wierzbicki's (1980) function of the weighted misses of a reference point."""
    return np.asarray(misses.max(axis=1) + _TIE_WEIGHT * misses.sum(axis=1))
