"""Picking one point of a front."""

from collections.abc import Callable

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.pareto.spread import normalised


def fuzzy_compromise(values: Floats) -> int:
    """The largest sum of linear memberships: 1 at an objective's best value on the front, 0 at its worst."""
    return int(np.argmax((1 - normalised(values)).sum(axis=1)))


DECISION_METHODS: dict[str, Callable[[Floats], int]] = {"fuzzy": fuzzy_compromise}
