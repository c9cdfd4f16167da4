"""The supplies of a dispatch, as the kernels take them."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._jit import subkernel
from gridfront.solvers.program.dispatch.curves import (
    EXP_AMP,
    EXP_RATE,
    QUAD,
    VALVE_AMP,
    VALVE_FREQ,
    VALVE_ORIGIN,
    kinks,
)


class Outputs(NamedTuple):
    """Supplies that are on throughout. The limits and the target are by period.

    `curves` has no constant and no linear part, as those are among a period's prices. A supply that
    `is_straight` has no curve, zone, loss or ramp, so that nothing is gained by splitting its range.
    """

    lower: Floats
    upper: Floats
    zones: Floats
    slope: Floats
    losses: Floats
    target: Floats
    curves: Floats
    is_straight: Mask


@subkernel
def curve_value(curves: Floats, weights: Floats, unit: int, x: float) -> float:
    total = 0.0
    for m in range(len(weights)):
        if weights[m] != 0:
            value = curves[m, unit, QUAD] * x * x
            if curves[m, unit, EXP_AMP] != 0:
                value += curves[m, unit, EXP_AMP] * np.exp(curves[m, unit, EXP_RATE] * x)
            if curves[m, unit, VALVE_AMP] != 0:
                angle = curves[m, unit, VALVE_FREQ] * (curves[m, unit, VALVE_ORIGIN] - x)
                value += curves[m, unit, VALVE_AMP] * abs(np.sin(angle))
            total += weights[m] * value
    return total


@subkernel
def in_zone(zones: Floats, unit: int, x: float) -> bool:
    inside = False
    for k in range(zones.shape[1]):
        inside |= zones[unit, k, 0] < x < zones[unit, k, 1]
    return inside


def has_convex_losses(problem: Outputs) -> bool:
    return not len(problem.losses) or bool(np.linalg.eigvalsh(problem.losses)[0] >= 0)


def corners(problem: Outputs, unit: int) -> Floats:
    """A unit's widest limits, the kinks of its valve-point term and the edges of its zones."""
    low, high = problem.lower[:, unit].min(), problem.upper[:, unit].max()
    zones = problem.zones[unit]
    edges = zones[zones[:, 0] < zones[:, 1]].ravel()
    places = np.concatenate([[low, high], edges, kinks(problem.curves[:, unit], low, high)])
    return allowed(problem, unit, np.unique(np.clip(places, low, high)))


def allowed(problem: Outputs, unit: int, xs: Floats) -> Floats:
    zones = problem.zones[unit]
    if not len(zones):
        return xs
    return xs[~np.any((zones[:, 0] < xs[:, None]) & (xs[:, None] < zones[:, 1]), axis=1)]
