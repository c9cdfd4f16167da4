"""Spinning reserve: what the units could add within the period, under their limits and ramps."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyomo.core as pyo

from gridfront.models.devices.thermal.formulation.commitment import statuses
from gridfront.models.devices.thermal.formulation.committed_output import (
    capacity_ceilings,
    outputs_above_minimum,
    ramp_ceiling,
)
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.timing import Timing, unramped
from gridfront.models.devices.thermal.unit import Unit
from gridfront.models.parts.formulation import Assembly


def reserve_offers_mw(
    assembly: Assembly, thermal: ThermalUnits, needed_mw: dict[int, float]
) -> dict[int, list[Any]]:
    model = assembly.block
    model.reserve_mw, model.headroom = pyo.VarList(), pyo.ConstraintList()
    offers: dict[int, list[Any]] = {t: [] for t in needed_mw}
    headrooms = _committed_headrooms if thermal.decides_commitment else _headrooms
    for unit, timing in zip(thermal.members, thermal.timings, strict=True) if needed_mw else ():
        ramped = timing if thermal.case.reserve.within_ramps else unramped(timing, unit)
        for t, limits_mw in enumerate(headrooms(model, unit, ramped), start=1):
            if t in needed_mw:
                offers[t].append(_least_of(assembly, limits_mw, needed_mw[t]))
    return offers


def _least_of(assembly: Assembly, limits_mw: list[Any], needed_mw: float) -> Any:
    """A single limit needs no variable, which keeps the model of a large fleet small."""
    if len(limits_mw) == 1:
        return limits_mw[0]
    reserve_mw = assembly.block.reserve_mw.add()
    # With room to spare, so that this limit never takes the requirement's price.
    reserve_mw.bounds = 0, 1.01 * needed_mw
    for limit_mw in limits_mw:
        assembly.block.headroom.add(reserve_mw <= limit_mw)
    assembly.derivations.append(partial(_set_reserve, reserve_mw, limits_mw))
    return reserve_mw


def _set_reserve(reserve_mw: Any, limits_mw: list[Any]) -> None:
    reserve_mw.set_value(max(min([reserve_mw.ub, *map(pyo.value, limits_mw)]), 0.0), skip_validation=True)


def _headrooms(model: pyo.ConcreteModel, unit: Unit, timing: Timing) -> Iterator[list[Any]]:
    for t in model.periods:
        before_mw = model.unit_mw[unit.name, t - 1] if t > 1 else unit.initial_mw
        ceilings_mw = [unit.pmax_mw] if math.isfinite(unit.pmax_mw) else []
        if before_mw is not None and math.isfinite(timing.rise_mw):
            ceilings_mw.append(before_mw + timing.rise_mw)
        yield [ceiling_mw - model.unit_mw[unit.name, t] for ceiling_mw in ceilings_mw]


def _committed_headrooms(model: pyo.ConcreteModel, unit: Unit, timing: Timing) -> Iterator[list[Any]]:
    status, above_mw = statuses(model, unit.name), outputs_above_minimum(model, unit)
    for t, mw in enumerate(above_mw):
        ceilings_mw = [*capacity_ceilings(timing, status, t), ramp_ceiling(timing, status, above_mw, t)]
        yield [ceiling_mw - mw for ceiling_mw in ceilings_mw if ceiling_mw is not None]
