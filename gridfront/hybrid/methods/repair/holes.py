"""Where a front of two objectives has room for another point."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.weights import along_front

# The front's slope at a hole is taken over this share of its points to either side.
_REACH = 0.1


class Hole(NamedTuple):
    """The front is about level there under the `weights`. The second objective's epsilon lies within it."""

    weights: Floats
    epsilons: Floats


def drawn_hole(values: Floats, rng: np.random.Generator) -> Hole:
    """Between two neighbours, with a chance in proportion to the area that they span."""
    front = values[np.argsort(values[:, 0])]
    areas = np.abs(np.diff(front, axis=0)).prod(axis=1)
    left = rng.choice(len(areas), p=areas / areas.sum())
    reach = 1 + int(_REACH * len(front))
    weights = along_front(front, left - reach, left + 1 + reach)
    return Hole(weights / weights[0], np.array([np.inf, rng.uniform(front[left + 1, 1], front[left, 1])]))
