"""The outputs of a dispatch, as the kernels take them."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront._jit import subkernel
from gridfront.solvers.program.dispatch.curves import (
    CONST,
    EXP_AMP,
    EXP_RATE,
    LIN,
    QUAD,
    VALVE_AMP,
    VALVE_FREQ,
    VALVE_ORIGIN,
    curve_values,
    kinks,
)
from gridfront.solvers.program.dispatch.records import Dispatch


class Outputs(NamedTuple):
    """Some supplies of a `Dispatch` that are on throughout. A ramp is the widest of any period."""

    lower: Floats
    upper: Floats
    rise: Floats
    fall: Floats
    zones: Floats
    slope: Floats
    losses: Floats
    target: Floats
    curves: Floats


def outputs_of(dispatch: Dispatch, kept: Mask, of_others: Floats) -> Outputs:
    """The other supplies, which must cause no losses, give so much in each period."""
    units = dispatch.supplies.only(kept)
    return Outputs(
        units.lower,
        units.upper,
        units.rise.max(axis=0),
        units.fall.max(axis=0),
        units.zones,
        dispatch.slope[kept],
        np.ascontiguousarray(
            dispatch.losses[np.ix_(kept, kept)] if dispatch.losses.size else dispatch.losses
        ),
        dispatch.demand - of_others,
        units.curves,
    )


@subkernel
def curve_value(curves: Floats, weights: Floats, unit: int, x: float) -> float:
    total = 0.0
    for m in range(len(weights)):
        if weights[m] != 0:
            value = curves[m, unit, CONST] + (curves[m, unit, LIN] + curves[m, unit, QUAD] * x) * x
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


def period_values(problem: Outputs, x: Floats) -> Floats:
    """The objectives of each row of x."""
    return curve_values(problem.curves, x[:, None]).sum(axis=2)


def has_convex_losses(problem: Outputs) -> bool:
    return not len(problem.losses) or bool(np.linalg.eigvalsh(problem.losses)[0] >= 0)


def corners(problem: Outputs, unit: int) -> Floats:
    """A unit's limits, the kinks of its valve-point term and the edges of its zones."""
    low, high = problem.lower[:, unit].min(), problem.upper[:, unit].max()
    zones = problem.zones[unit]
    places = [problem.lower[:, unit], problem.upper[:, unit], zones[zones[:, 0] < zones[:, 1]].ravel()]
    places.append(kinks(problem.curves[:, unit], low, high))
    return allowed(problem, unit, np.unique(np.clip(np.concatenate(places), low, high)))


def allowed(problem: Outputs, unit: int, xs: Floats) -> Floats:
    zones = problem.zones[unit]
    return xs[~np.any((zones[:, 0] < xs[:, None]) & (xs[:, None] < zones[:, 1]), axis=1)]
