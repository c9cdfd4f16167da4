"""Spinning reserve: what the units could add within the period, under their limits and ramps."""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.commitment import Timing, unramped
from gridfront.data.equipment import Unit
from gridfront.models.components.commitment import statuses
from gridfront.models.components.committed_output import (
    capacity_ceilings,
    outputs_above_minimum,
    ramp_ceiling,
)


def add_reserve(model: pyo.ConcreteModel, case: Case) -> None:
    needed_mw = {t: mw for t, mw in enumerate(case.reserve_mw.tolist(), start=1) if mw > 0}
    model.reserve_mw, model.headroom, model.reserve_states = pyo.VarList(), pyo.ConstraintList(), []
    offers: dict[int, list[Any]] = {t: [] for t in needed_mw}
    headrooms = _committed_headrooms if case.decides_commitment else _headrooms
    for unit, timing in zip(case.units, case.timings, strict=True) if needed_mw else ():
        for t, limits_mw in enumerate(
            headrooms(model, unit, timing if case.reserve.within_ramps else unramped(timing, unit)), start=1
        ):
            if t in needed_mw:
                offers[t].append(_least_of(model, limits_mw, needed_mw[t]))
    for store in case.stores if case.reserve.from_stores else ():
        for t, offered in offers.items():
            offered.append(store.max_discharge_mw - model.discharge_mw[store.name, t])
    model.reserve = pyo.Constraint(list(needed_mw), rule=lambda _, t: sum(offers[t]) >= needed_mw[t])


def _least_of(model: pyo.ConcreteModel, limits_mw: list[Any], needed_mw: float) -> Any:
    """A single limit needs no variable, which keeps the model of a large fleet small."""
    if len(limits_mw) == 1:
        return limits_mw[0]
    reserve_mw = model.reserve_mw.add()
    # With room to spare, so that this limit never takes the requirement's price.
    reserve_mw.bounds = 0, 1.01 * needed_mw
    for limit_mw in limits_mw:
        model.headroom.add(reserve_mw <= limit_mw)
    model.reserve_states.append((reserve_mw, limits_mw))
    return reserve_mw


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


def set_reserve_state(model: pyo.ConcreteModel) -> None:
    for reserve_mw, limits_mw in model.reserve_states:
        reserve_mw.set_value(max(min([reserve_mw.ub, *map(pyo.value, limits_mw)]), 0.0), skip_validation=True)
