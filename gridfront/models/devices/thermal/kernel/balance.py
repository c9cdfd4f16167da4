"""Slack-unit decoding: wished-for outputs become ones that meet the ramps and the balance.

Individuals are the innermost dimension, so every inner loop is a vector loop.
"""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel
from gridfront.models.devices.thermal.kernel.arrays import UnitArrays
from gridfront.models.parts.kernel import LossArrays, Running

_BALANCED_MW = 1e-10


@kernel
def decode_units(
    unit_mw: Floats,
    residual_mw: Floats,
    units: UnitArrays,
    losses: LossArrays,
    slack_order: Ints,
    running: Running,
    margins_mw: Floats,
) -> Floats:
    """Adjust `unit_mw` (periods, units, individuals) in place to cover `residual_mw` and the loss.

    Units take up the mismatch in `slack_order`, each as far as its limits and ramps allow. Its rows are a
    unit and a direction: 1 if it may only rise, -1 if it may only fall, and otherwise 0.
    `residual_mw` (periods, individuals) is left holding what they could not cover. Returns the loss.
    """
    periods, count, individuals = unit_mw.shape
    low_mw, high_mw = np.empty((count, individuals)), np.empty((count, individuals))
    coupling = np.zeros((count, individuals))
    loss_mw = np.zeros((periods, individuals))
    for t in range(periods):
        _clip_to_window(unit_mw, t, units, running, margins_mw, low_mw, high_mw)
        _subtract_delivery(unit_mw[t], losses, coupling, loss_mw[t], residual_mw[t])
        for g, direction in slack_order:
            if not _take_up(
                g,
                direction,
                unit_mw[t],
                low_mw[g],
                high_mw[g],
                units.zones_mw[g],
                losses,
                coupling,
                loss_mw[t],
                residual_mw[t],
            ):
                break
    return loss_mw


@kernel
def _clip_to_window(
    unit_mw: Floats,
    t: int,
    units: UnitArrays,
    running: Running,
    margins_mw: Floats,
    low_mw: Floats,
    high_mw: Floats,
) -> None:
    for g in range(unit_mw.shape[1]):
        pmin, pmax, rise, fall = units.pmin_mw[g], units.pmax_mw[g], units.rise_mw[g], units.fall_mw[g]
        initial = units.initial_mw[g]
        if len(margins_mw):
            kept = margins_mw[t, g]
            pmin, pmax, rise, fall = pmin + kept[0], pmax - kept[1], rise - kept[2], fall - kept[3]
        if t == 0 and np.isnan(initial):
            initial, rise, fall = 0.0, np.inf, np.inf
        for k in range(unit_mw.shape[2]):
            before = unit_mw[t - 1, g, k] if t > 0 else initial
            low_mw[g, k] = max(pmin, before - fall)
            high_mw[g, k] = min(pmax, before + rise)
        for k in range(unit_mw.shape[2] if len(running.on) else 0):
            if t > 0 and not running.on[t - 1, g, k]:
                low_mw[g, k], high_mw[g, k] = pmin, pmax
            high_mw[g, k] = min(high_mw[g, k], running.ceiling_mw[t, g, k]) * running.on[t, g, k]
            if len(running.floor_mw):
                low_mw[g, k] = max(low_mw[g, k], running.floor_mw[t, g, k])
            low_mw[g, k] *= running.on[t, g, k]
        for k in range(unit_mw.shape[2]):
            unit_mw[t, g, k] = min(max(unit_mw[t, g, k], low_mw[g, k]), high_mw[g, k])
        _leave_zones(unit_mw[t, g], low_mw[g], high_mw[g], units.zones_mw[g])


@kernel
def _leave_zones(mw: Floats, low_mw: Floats, high_mw: Floats, zones_mw: Floats) -> None:
    """To the nearer edge that the window allows."""
    for zone in zones_mw:
        for k in range(len(mw)):
            if zone[0] < mw[k] < zone[1]:
                down, up = zone[0] >= low_mw[k], zone[1] <= high_mw[k]
                if down and not (up and zone[1] - mw[k] < mw[k] - zone[0]):
                    mw[k] = zone[0]
                elif up:
                    mw[k] = zone[1]


@kernel
def _subtract_delivery(
    mw: Floats, losses: LossArrays, coupling: Floats, loss_mw: Floats, short_mw: Floats
) -> None:
    """Also fills `coupling` with BP, from which the loss and its slopes follow."""
    count, individuals = mw.shape
    for g in range(len(losses.b_per_mw)):
        for k in range(individuals):
            coupling[g, k] = 0.0
        for h in range(count):
            b = losses.b_per_mw[g, h]
            for k in range(individuals):
                coupling[g, k] += b * mw[h, k]
    for g in range(count):
        b0 = losses.b0[g]
        for k in range(individuals):
            loss_mw[k] += (coupling[g, k] + b0) * mw[g, k]
            short_mw[k] -= mw[g, k]
    for k in range(individuals):
        loss_mw[k] += losses.b00_mw
        short_mw[k] += loss_mw[k]


@kernel
def _take_up(
    g: int,
    direction: int,
    mw: Floats,
    low_mw: Floats,
    high_mw: Floats,
    zones_mw: Floats,
    losses: LossArrays,
    coupling: Floats,
    loss_mw: Floats,
    short_mw: Floats,
) -> bool:
    """Move unit g by the smaller root d of B_gg d² - (1 - dloss/dP_g) d + short = 0.

    Returns whether any individual is still out of balance.
    """
    individuals = mw.shape[1]
    curvature, b0 = losses.b_per_mw[g, g] if len(losses.b_per_mw) else 0.0, losses.b0[g]
    step_mw, target_mw = np.empty(individuals), np.empty(individuals)
    for k in range(individuals):
        delivered = 1.0 - 2.0 * coupling[g, k] - b0
        root = np.sqrt(max(delivered * delivered - 4.0 * curvature * short_mw[k], 0.0))
        wanted_mw = 2.0 * short_mw[k] / (delivered + root) if direction * short_mw[k] >= 0 else 0.0
        target_mw[k] = min(max(mw[g, k] + wanted_mw, low_mw[k]), high_mw[k])
    _leave_zones(target_mw, low_mw, high_mw, zones_mw)
    unbalanced = False
    for k in range(individuals):
        step_mw[k] = target_mw[k] - mw[g, k]
        lost_mw = (2.0 * coupling[g, k] + b0 + curvature * step_mw[k]) * step_mw[k]
        mw[g, k] = target_mw[k]
        loss_mw[k] += lost_mw
        short_mw[k] += lost_mw - step_mw[k]
        unbalanced |= abs(short_mw[k]) > _BALANCED_MW
    for h in range(len(losses.b_per_mw)):
        b = losses.b_per_mw[h, g]
        for k in range(individuals):
            coupling[h, k] += b * step_mw[k]
    return unbalanced
