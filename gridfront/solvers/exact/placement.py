"""Where to put the next caps, so that points fall evenly along a front."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from gridfront._arrays import Floats
from gridfront.solvers.pareto.spread import normalised

# A stretch is left alone once all but this share of it is known to be a break in the front.
_LEAST_OPEN_SHARE = 1 / 50


def even_caps(values: Floats, count: int) -> Floats:
    """Second-objective values at equal steps of arc length along a curve through a two-objective front.

    The two ends are left out.
    """
    values = values[np.argsort(values[:, 0])]
    scaled = normalised(values)
    # Both objectives are smooth in their difference, even where the front runs parallel to an axis.
    along = scaled[:, 0] - scaled[:, 1]
    curve = PchipInterpolator(along, scaled)(np.linspace(along[0], along[-1], 40 * count))
    length = np.concatenate([[0.0], np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum()])
    levels = np.interp(np.linspace(0, length[-1], count)[1:-1], length, curve[:, 1])
    caps: Floats = values[:, 1].min() + levels * np.ptp(values[:, 1])
    return caps


def widest_opening(values: Floats, tried: Floats) -> Floats | None:
    """Caps in the middle of the widest unexplored stretch of the front, or None if none is left."""
    return _widest_segment(values, tried) if values.shape[1] == 2 else _widest_hole(values, tried)


def _widest_segment(values: Floats, tried: Floats) -> Floats | None:
    values = values[np.argsort(values[:, 1])]
    low, high = values[:-1, 1], values[1:, 1]
    # A cap inside a segment gave no new point, so the front has none from there down.
    floor = np.where(tried[:, 1, None] < high - 1e-3 * (high - low), tried[:, 1, None], -np.inf).max(
        axis=0, initial=-np.inf
    )
    floor = np.maximum(floor, low)
    open_share = (high - floor) / (high - low)
    width = (
        np.linalg.norm(np.diff(normalised(values), axis=0), axis=1)
        * open_share
        * (open_share > _LEAST_OPEN_SHARE)
    )
    widest = int(width.argmax())
    return np.array([np.inf, (floor[widest] + high[widest]) / 2]) if width[widest] > 0 else None


def _widest_hole(values: Floats, tried: Floats) -> Floats | None:
    """The midpoint of two neighbours that lies farthest from every point, and whose caps are untried."""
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
