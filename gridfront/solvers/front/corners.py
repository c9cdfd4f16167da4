"""The corners of the region in which a point would be new."""

import numpy as np

from gridfront._arrays import Floats


def upper_corners(values: Floats) -> Floats:
    """The local upper bounds of these points (Klamroth, Lacour and Vanderpooten 2015).

    No point is as good as y exactly if y lies below some corner in every objective.
    """
    if values.shape[1] == 2:
        first, second = values[np.lexsort(values.T[::-1])].T
        return np.column_stack([np.append(first, np.inf), np.append(np.inf, np.minimum.accumulate(second))])
    corners = np.full((1, values.shape[1]), np.inf)
    for point in values:
        is_split = np.all(point < corners, axis=1)
        kept = corners[~is_split]
        lowered = [_lowered(corners[is_split], kept, objective, top) for objective, top in enumerate(point)]
        corners = np.vstack([kept, *lowered])
    return corners


def _lowered(split: Floats, kept: Floats, objective: int, top: float) -> Floats:
    """With one objective brought down to the new point's. Those within another's box are left out."""
    lowered = split.copy()
    lowered[:, objective] = top
    lowered = np.unique(lowered, axis=0)
    rivals = np.vstack([lowered, kept[kept[:, objective] == top]])
    # Each lies within its own.
    return lowered[np.all(lowered[:, None] <= rivals, axis=2).sum(axis=1) == 1]
