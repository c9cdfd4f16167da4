"""Picking one point of a front. Each method takes the values and a subjective weight for each objective."""

from collections.abc import Callable

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.spread import normalised


def fuzzy_compromise(values: Floats, weights: Floats) -> int:
    """The largest sum of linear memberships: 1 at an objective's best value on the front, 0 at its worst."""
    return int(np.argmax((1 - normalised(values)) @ weights))


def entropy_compromise(values: Floats, weights: Floats) -> int:
    return fuzzy_compromise(values, weights * entropy_weights(values))


def entropy_weights(values: Floats) -> Floats:
    """The improved entropy weights, which stay steady where all entropies are near 1."""
    merits = 1 - normalised(values)
    shares = merits / merits.sum(axis=0)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0) / np.log(max(len(values), 2))
    tells = (entropy < 1 - 1e-12) & (np.ptp(values, axis=0) > 0)
    if not tells.any():
        return np.full(len(entropy), 1 / len(entropy))
    usual, inverse = (
        np.where(tells, 1 - entropy, 0),
        np.divide(1, entropy, out=0 * entropy, where=entropy > 0),
    )
    mean = entropy[tells].mean()
    improved = tells * ((1 - mean) * usual / usual.sum() + mean * inverse / (inverse.sum() or 1))
    return improved / improved.sum()


def grid_compromise(values: Floats, weights: Floats) -> int:
    """Eqs. 25 to 27 of Zhang et al.: the largest sum of distances to the others, in whole cells of a grid."""
    cell = np.ptp(values, axis=0) / len(values)
    cells = np.floor(np.abs(values[:, None] - values) / np.where(cell > 0, cell, 1) + 1e-9)
    return int(np.argmax(cells.sum(axis=1) @ (cell * weights)))


def knee_compromise(values: Floats, weights: Floats) -> int:
    """The point that lies farthest below the plane through the extremes, or below their chord."""
    scaled = normalised(values)
    extremes = scaled[scaled.argmin(axis=0)]
    normal = np.linalg.lstsq(extremes, np.ones(len(extremes)))[0]
    return int(np.argmin(scaled @ (weights * (normal if np.all(normal > 0) else 1.0))))


DECISION_METHODS: dict[str, Callable[[Floats, Floats], int]] = {
    "fuzzy": fuzzy_compromise,
    "entropy": entropy_compromise,
    "grid": grid_compromise,
    "knee": knee_compromise,
}
