"""The best score that the bounds leave possible, and where it lies."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.decision import Score
from gridfront.solvers.front.enclosure import Enclosure

# Each level splits so many cells, into about so many parts each, until they are this share of the ranges.
_KEPT_CELLS = 64
_PARTS = 8
_FINEST_CELL = 1e-5
# So many ranges above the points, a floor scores as badly as any higher one.
_FAR = 100.0


@dataclass(frozen=True, eq=False)
class Hope:
    """No feasible solution scores below `bound`. If the bounds are tight, the best one has these `values`."""

    values: Floats
    bound: float


def least_score(enclosure: Enclosure, score: Score) -> Hope | None:
    """By ever smaller cells of epsilons. None if some objective has no bound.

    In a cell no solution scores less than its floor does, together with its lowest epsilons.
    """
    if not np.isfinite(enclosure.ideal).all():
        return None
    top = enclosure.values.max(axis=0)
    dimensions = len(top) - 1
    parts = max(round(_PARTS ** (1 / dimensions)), 2)
    offsets = np.array(list(product(range(parts), repeat=dimensions)))
    lows = enclosure.ideal[None, 1:]
    width = (top - enclosure.ideal)[1:]
    bound = np.inf
    for _ in range(int(np.ceil(-np.log(_FINEST_CELL) / np.log(parts)))):
        width = width / parts
        lows = (lows[:, None] + offsets * width).reshape(-1, dimensions)
        # The last cell in each direction has no end.
        highs = np.where(lows + 1.5 * width > top[1:], np.inf, lows + width)
        floors = enclosure.floors(highs).clip(enclosure.ideal[0], top[0] + _FAR * enclosure.ranges[0])
        hopes = np.column_stack([floors, lows + width])
        least = score(np.column_stack([floors, lows]))
        order = np.argsort(score(hopes), kind="stable")
        bound = min(bound, least[order[_KEPT_CELLS:]].min(initial=np.inf))
        lows = lows[order[:_KEPT_CELLS]]
    return Hope(hopes[order[0]], float(min(bound, least.min())))
