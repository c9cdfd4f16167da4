"""A unit's curve: const + lin x + quad x² + amp exp(rate x) + |amp sin(freq (origin - x))|.

Its parameters lie along the last axis of an array.
"""

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.program.valve_terms import kinks_between

CONST, LIN, QUAD, EXP_AMP, EXP_RATE, VALVE_AMP, VALVE_FREQ, VALVE_ORIGIN = range(8)
PARAMETERS = 8


def _parameters(curves: Floats) -> list[Floats]:
    return [curves[..., parameter] for parameter in range(PARAMETERS)]


def curve_values(curves: Floats, levels: Floats) -> Floats:
    const, lin, quad, exp_amp, rate, amp, freq, origin = _parameters(curves)
    values: Floats = const + (lin + quad * levels) * levels
    values += amp * np.abs(np.sin(freq * (origin - levels)))
    return values + exp_amp * np.exp(rate * levels)


def kinks(curves: Floats, low: float, high: float) -> Floats:
    """Of one unit's curves, which are objectives by parameters."""
    valves = curves[curves[:, VALVE_AMP] != 0]
    each = [kinks_between(curve[VALVE_ORIGIN], np.pi / curve[VALVE_FREQ], low, high) for curve in valves]
    return np.concatenate([np.zeros(0), *each])


def bends(curves: Floats, low: Floats | float, high: Floats | float) -> tuple[Floats, Floats]:
    """The most by which the second derivative lies above zero between kinks, and below it."""
    _, _, quad, exp_amp, rate, amp, freq, _ = _parameters(curves)
    tail = exp_amp * rate**2 * np.exp(np.maximum(rate * low, rate * high))
    upwards = np.maximum(2 * quad, 0) + np.maximum(tail, 0)
    return upwards, amp * freq**2 + np.maximum(-2 * quad, 0) + np.maximum(-tail, 0)


def sag(upward_bend: Floats | float, width: float) -> Floats:
    """The most by which a chord of this width lies above a curve that has no kink under it."""
    return np.asarray(upward_bend) * width**2 / 8


def chord_excesses(curve: Floats, left: Floats, width: float) -> Floats:
    """The same for chords from each of `left`, which may span kinks.

    A kink at the share θ of the way adds 2 θ (1 - θ) times the width and the slope of the valve-point term.
    """
    amp, freq, origin = curve[VALVE_AMP:]
    smooth = sag(bends(curve, left, left + width)[0], width)
    if not amp:
        return smooth
    if freq * width >= np.pi:
        return smooth + amp
    share = np.minimum((origin - left) % (np.pi / freq) / width, 1)
    return smooth + 2 * share * (1 - share) * amp * freq * width
