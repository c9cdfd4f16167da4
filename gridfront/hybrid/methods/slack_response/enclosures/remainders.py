"""Bounds a remainder by a sum of squares, each of which has a known limit (the S-procedure).

The best weights for the squares solve a semidefinite program. Multiplicative updates come near them at a
fraction of its cost, and the largest eigenvalue makes every iterate valid.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from gridfront._arrays import Floats
from gridfront.hybrid.methods.slack_response.settings import SETTINGS

# For round-off in an eigenvalue.
_MARGIN = 1.001
_TINY = 1e-30
# No weight falls below this share of their sum, so that their matrix stays definite.
_LEAST_SHARE = 1e-5
# How sharply the largest eigenvalues are singled out, and the power and the limit of an update.
_SHARPNESS, _DAMPING, _MOST_CHANGE = 6.0, 0.4, 3.0


@dataclass(frozen=True, eq=False)
class Remainder:
    """Its magnitude is at most |yᵀ quadratic y| + Σ |left @ y| |right @ y| + constant."""

    quadratic: Floats
    left: Floats
    right: Floats
    constant: float


def dominating_weights(remainder: Remainder, allowed: Floats, forms: Floats) -> Floats:
    """Small weights, for which the remainder is at most yᵀ allowed y + Σ weights (forms @ y)² + its constant.

    The forms have orthonormal columns, and are scaled to what their squares are expected to cost.
    """
    values, vectors = np.linalg.eigh(remainder.quadratic + remainder.quadratic.T)
    unpaid = (vectors * np.abs(values) / 2) @ vectors.T - allowed
    left, right = remainder.left, remainder.right
    # `worst` is the mean of y yᵀ over the directions in which the bound is tightest.
    weights, worst, found = np.ones(len(forms)), np.eye(len(unpaid)), []
    for _ in range(SETTINGS.weight_updates):
        # 2 |a| |b| ≤ t a² + b² / t, which is tight for t = |b / a|.
        t = np.sqrt((_mean_squares(right, worst) + _TINY) / (_mean_squares(left, worst) + _TINY))
        needed = unpaid + (left.T * t / 2) @ left + (right.T / t / 2) @ right
        values, vectors = eigh(needed, (forms.T * weights) @ forms)
        largest = _MARGIN * max(values[-1], 1e-9 * abs(values[0]), _TINY)
        found.append(weights := largest * weights)
        latest = (vectors * np.exp(_SHARPNESS * (values - values[-1]) / largest)) @ vectors.T
        squares = _mean_squares(forms, latest)
        scale = weights @ squares / weights.sum()
        worst = (worst + latest / scale) / 2
        weights = weights * np.clip(squares / scale, 1 / _MOST_CHANGE, _MOST_CHANGE) ** _DAMPING
        weights = np.maximum(weights / weights.sum(), _LEAST_SHARE)
    return min(found, key=np.sum)


def _mean_squares(forms: Floats, moments: Floats) -> Floats:
    return np.maximum(((forms @ moments) * forms).sum(axis=1), 0.0)
