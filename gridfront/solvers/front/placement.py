"""Where to put the next epsilons, so that points fall evenly along a front."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.front.spread import normalised

# A stretch is left alone once all but this share of it is known to be a break in the front.
_LEAST_OPEN_SHARE = 1 / 50


def even_epsilons(values: Floats, tried: Floats, count: int, near_enough: float) -> Floats:
    """Second-objective values of those among `count` even places on a two-objective front that lack a point.

    The places lie at equal steps of arc length on a curve through the points, with known breaks left out.
    A point takes a place if it is within `near_enough` steps of it.
    """
    from scipy.interpolate import PchipInterpolator  # Slow to import.

    values = values[np.argsort(values[:, 1])]
    scaled = normalised(values)
    # Both objectives are smooth in their difference, even where the front runs parallel to an axis.
    knots = scaled[:, 1] - scaled[:, 0]
    along = np.union1d(np.linspace(knots[0], knots[-1], 40 * count), knots)
    curve = PchipInterpolator(knots, scaled)(along)
    unbroken = (_floors(values, tried) == values[:-1, 1])[np.searchsorted(knots, along[1:]) - 1]
    length = np.concatenate([[0.0], (np.linalg.norm(np.diff(curve, axis=0), axis=1) * unbroken).cumsum()])
    places, step = np.linspace(0, length[-1], count, retstep=True)
    vacant = np.abs(places[:, None] - np.interp(knots, along, length)).min(axis=1) > near_enough * step
    epsilons: Floats = values[0, 1] + np.interp(places[vacant], length, curve[:, 1]) * np.ptp(values[:, 1])
    return epsilons[::-1]


def widest_opening(values: Floats, tried: Floats) -> Floats | None:
    """Epsilons in the middle of the widest unexplored stretch of the front, or None if none is left."""
    return _widest_segment(values, tried) if values.shape[1] == 2 else _widest_hole(values, tried)


def _floors(values: Floats, tried: Floats) -> Floats:
    """For each segment between points, by rising second objective, the level up to which it is empty.

    An epsilon inside a segment gave no new point, so the front has none from there down.
    """
    low, high = values[:-1, 1], values[1:, 1]
    epsilons, margin = tried[:, 1, None], 1e-3 * (high - low)
    inside = np.where((low + margin < epsilons) & (epsilons < high - margin), epsilons, -np.inf)
    floors: Floats = np.maximum(inside.max(axis=0, initial=-np.inf), low)
    return floors


def _widest_segment(values: Floats, tried: Floats) -> Floats | None:
    values = values[np.argsort(values[:, 1])]
    floor, high = _floors(values, tried), values[1:, 1]
    open_share = (high - floor) / np.diff(values[:, 1])
    width = np.linalg.norm(np.diff(normalised(values), axis=0), axis=1) * open_share
    width[open_share <= _LEAST_OPEN_SHARE] = 0.0
    widest = int(width.argmax())
    return np.array([np.inf, (floor[widest] + high[widest]) / 2]) if width[widest] > 0 else None


def _widest_hole(values: Floats, tried: Floats) -> Floats | None:
    """The midpoint of two neighbours that lies farthest from every point, and whose epsilons are untried."""
    scaled = normalised(values)
    apart = np.linalg.norm(scaled[:, None] - scaled, axis=2)
    neighbours = np.argsort(apart, axis=1, kind="stable")[:, 1 : 2 * values.shape[1] + 3]
    midpoints = ((values[:, None] + values[neighbours]) / 2).reshape(-1, values.shape[1])
    targets = normalised(midpoints, values)
    room = np.linalg.norm(targets[:, None] - scaled, axis=2).min(axis=1)
    if len(tried):
        repeats = np.linalg.norm(targets[:, None, 1:] - normalised(tried, values)[:, 1:], axis=2).min(axis=1)
        room = np.minimum(room, 4 * repeats)
    return np.append(np.inf, midpoints[room.argmax(), 1:]) if room.max() > 1e-9 else None
