"""Spinning reserve: what the units could add within the period, under their limits and ramps."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import repeat
from typing import Any

import pyomo.core as pyo

from gridfront._roles import Role, tagged
from gridfront.models.devices.thermal.formulation.commitment import statuses
from gridfront.models.devices.thermal.formulation.committed_output import (
    capacity_ceilings,
    outputs_above_minimum,
    ramp_ceiling,
)
from gridfront.models.devices.thermal.formulation.linear import headrooms_mw
from gridfront.models.devices.thermal.formulation.varying import rooms_mw
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.timing import unramped
from gridfront.models.parts.formulation import Assembly
from gridfront.models.parts.linear_block import PyomoModel


def reserve_offers_mw(
    assembly: Assembly, thermal: ThermalUnits, needed_mw: dict[int, float]
) -> dict[int, list[Any]]:
    model = assembly.block
    model.reserve_mw = tagged(pyo.VarList(), Role.OFFER)
    model.headroom = tagged(pyo.ConstraintList(), Role.HEADROOM)
    offers: dict[int, list[Any]] = {t: [] for t in needed_mw}
    for of_a_unit in _headrooms(model, thermal) if needed_mw else ():
        for t, limits_mw in enumerate(of_a_unit, start=1):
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


def _headrooms(model: pyo.ConcreteModel, thermal: ThermalUnits) -> Iterator[Iterable[list[Any]]]:
    """For each unit and period, the limits on its offer."""
    units = range(len(thermal.members))
    if thermal.decides_commitment:
        yield from (_committed_headrooms(model, thermal, g) for g in units)
        return
    linear = PyomoModel(model)
    rooms = headrooms_mw(linear, thermal, linear.entries(model.unit_mw, thermal.names)).values()
    for g in units:
        yield [[room_mw[t, g] for room_mw, holds in rooms if holds[t, g]] for t in range(thermal.periods)]


def _committed_headrooms(model: pyo.ConcreteModel, thermal: ThermalUnits, g: int) -> Iterator[list[Any]]:
    unit, within_ramps = thermal.members[g], thermal.case.reserve.within_ramps
    timing = thermal.timings[g] if within_ramps else unramped(thermal.timings[g], unit)
    varying_mw = (
        rooms_mw(model, thermal, g, within_ramps=within_ramps) if thermal.varies[g] else repeat(([], []))
    )
    status, above_mw = statuses(model, unit.name), outputs_above_minimum(model, unit)
    for t, (mw, (_, tighter_mw)) in enumerate(zip(above_mw, varying_mw, strict=False)):
        ceilings_mw = [*capacity_ceilings(timing, status, t), ramp_ceiling(timing, status, above_mw, t)]
        yield [ceiling_mw - mw for ceiling_mw in ceilings_mw if ceiling_mw is not None] + tighter_mw
