"""From a place on a front to the weighted sum that is least there."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.subproblem import Subproblem

# The highest price of an epsilon, as a relative change of the objective over one of the epsilon.
_STEEPEST = 1e3


def along_chord(left: Floats, right: Floats) -> Floats:
    """Of two objectives: the weights under which both points cost the same."""
    return np.abs(right - left)[::-1]


def under_epsilons(subproblem: Subproblem, known: Floats, sizes: Floats) -> Floats:
    """The weights at which the `known` values seem best, as in Dantzig and Wolfe's method.

    They maximise z, where z ≤ value + prices · (values - epsilons) for each of the known ones. With two
    objectives that gives the chord of their convex hull which the epsilon cuts.
    """
    from scipy.optimize import linprog  # Slow to import.

    objective = subproblem.objective
    weights = np.eye(len(subproblem.weights))[objective]
    is_limited = np.isfinite(subproblem.epsilons) & (weights == 0)
    if not (is_limited.any() and len(known)):
        return weights
    beyond = ((known - subproblem.epsilons) / sizes)[:, is_limited]
    found = linprog(
        np.append(np.zeros(is_limited.sum()), -1.0),
        np.column_stack([-beyond, np.ones(len(known))]),
        known[:, objective] / sizes[objective],
        bounds=[*[(0, _STEEPEST)] * is_limited.sum(), (None, None)],
    )
    weights[is_limited] = found.x[:-1].clip(min=0) * sizes[objective] / sizes[is_limited]
    return weights


def best_mixture(subproblem: Subproblem, known: Floats) -> Floats | None:
    """The shares of the `known` values in their best mean within the epsilons, if any is within."""
    from scipy.optimize import linprog  # Slow to import.

    is_limited = np.isfinite(subproblem.epsilons)
    sizes = np.abs(known).max(axis=0).clip(min=np.finfo(float).tiny)
    beyond = ((known - subproblem.epsilons) / sizes)[:, is_limited].T
    costs = (known / sizes)[:, subproblem.objective]
    shares: Floats | None = linprog(costs, beyond, np.zeros(len(beyond)), np.ones((1, len(known))), [1.0]).x
    return shares


def along_front(front: Floats, first: int, last: int) -> Floats:
    """Along the chord between two places on a sorted front. One beyond an end is taken at that end."""
    return along_chord(front[max(first, 0)], front[min(last, len(front) - 1)])
