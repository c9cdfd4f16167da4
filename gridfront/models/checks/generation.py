"""Limits, ramps, reserve, cost and emission of units and plants."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.case import Case
from gridfront.data.equipment import Unit
from gridfront.data.schedule import Schedule
from gridfront.models.checks.commitment import Changes, total_transition_cost, unlimited
from gridfront.models.checks.expectation import total_plant_cost
from gridfront.models.checks.findings import Excess


def generation_excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    names, mw, on = [unit.name for unit in case.units], schedule.unit_mw, _running(schedule)
    yield Excess("pmin", names, np.where(on, [unit.pmin_mw for unit in case.units], 0.0) - mw)
    yield Excess("pmax", names, mw - np.where(on, [unit.pmax_mw for unit in case.units], 0.0))

    depth_mw = np.zeros_like(mw)
    for index, unit in enumerate(case.units):
        for low_mw, high_mw in unit.zones_mw:
            depth_mw[:, index] += np.maximum(np.minimum(mw[:, index] - low_mw, high_mw - mw[:, index]), 0)
    yield Excess("prohibited_zone", names, depth_mw * on)

    rise_mw, period_h = _rise_mw(case, schedule), case.horizon.period_h
    up_mw = np.nan_to_num(
        period_h * unlimited([u.ramp_up_mw_per_h for u in case.units]) - rise_mw, nan=np.inf, posinf=np.inf
    )
    yield Excess("ramp_up", names, -up_mw)
    yield Excess(
        "ramp_down",
        names,
        -np.nan_to_num(rise_mw) - period_h * unlimited([u.ramp_down_mw_per_h for u in case.units]),
    )
    yield Excess("reserve", ["system"], (case.reserve_mw - _held_reserve_mw(case, schedule, up_mw))[:, None])

    beyond_mw = np.maximum(schedule.plant_mw - case.forecast_mw, case.must_take_mw - schedule.plant_mw)
    yield Excess("forecast", [plant.name for plant in case.plants], beyond_mw)


def _running(schedule: Schedule) -> Mask:
    return np.ones(schedule.unit_mw.shape, dtype=bool) if schedule.on is None else schedule.on


def _rise_mw(case: Case, schedule: Schedule) -> Floats:
    """NaN where no ramp counts. An idle unit counts as standing at the output nearest to zero."""
    mw, units = schedule.unit_mw, case.units
    before_mw = np.vstack([np.array([unit.initial_mw for unit in units], dtype=float), mw[:-1]])
    if schedule.on is None:
        return mw - before_mw
    changes = Changes(case, schedule.on)
    idle_mw = np.clip(0.0, [unit.pmin_mw for unit in units], [unit.pmax_mw for unit in units])
    rise_mw = np.where(schedule.on, mw, idle_mw) - np.where(changes.was_on, before_mw, idle_mw)
    if case.commitment.limits_replace_ramps:
        rise_mw[changes.starts & [unit.start_limit_mw is not None for unit in units]] = np.nan
        rise_mw[changes.stops & [unit.stop_limit_mw is not None for unit in units]] = np.nan
    return rise_mw


def _held_reserve_mw(case: Case, schedule: Schedule, ramp_left_mw: Floats) -> Floats:
    ceiling_mw = np.tile([unit.pmax_mw for unit in case.units], (case.periods, 1))
    if schedule.on is not None:
        changes = Changes(case, schedule.on)
        start_mw, stop_mw = (
            np.abs(unlimited([u.start_limit_mw for u in case.units])),
            np.abs(unlimited([u.stop_limit_mw for u in case.units])),
        )
        ceiling_mw = np.minimum(ceiling_mw, np.where(changes.starts, start_mw, np.inf))
        ceiling_mw[:-1] = np.minimum(ceiling_mw[:-1], np.where(changes.stops[1:], stop_mw, np.inf))
    room_mw = np.minimum(ceiling_mw - schedule.unit_mw, ramp_left_mw if case.reserve.within_ramps else np.inf)
    stored_mw = ([store.max_discharge_mw for store in case.stores] - schedule.discharge_mw).sum(axis=1)
    return (
        np.where(_running(schedule), np.maximum(room_mw, 0), 0).sum(axis=1)
        + case.reserve.from_stores * stored_mw
    )


def total_cost(case: Case, schedule: Schedule) -> float:
    total = np.abs(schedule.store_mw).sum(axis=0) @ [store.cost_per_mwh for store in case.stores]
    for index, (unit, on) in enumerate(zip(case.units, _running(schedule).T, strict=True)):
        total += fuel_per_h(unit, schedule.unit_mw[on, index]).sum()
        if unit.reactive_cost_terms and schedule.ac:
            total += np.polyval(unit.reactive_cost_terms[::-1], schedule.ac.source_mvar[:, index]).sum()
    return (
        float(total) * case.horizon.period_h
        + total_plant_cost(case, schedule)
        + total_transition_cost(case, schedule)
    )


def fuel_per_h(unit: Unit, mw: Floats) -> Floats:
    rate: Floats = np.asarray(np.polyval(unit.cost_terms[::-1], mw), dtype=float)
    if unit.has_valve_points:
        rate += np.abs(unit.valve_amp_per_h * np.sin(unit.valve_freq_rad_per_mw * (unit.pmin_mw - mw)))
    return rate + _interpolated(np.array(unit.cost_points), mw) if unit.cost_points else rate


def _interpolated(points: Floats, mw: Floats) -> Floats:
    piece = np.searchsorted(points[1:-1, 0], mw)
    (left_mw, left_cost), (right_mw, right_cost) = points.T[:, piece], points.T[:, piece + 1]
    return left_cost + (right_cost - left_cost) * (mw - left_mw) / (right_mw - left_mw)


def total_emission(case: Case, schedule: Schedule) -> float:
    rates = [emission_per_h(unit, mw) for unit, mw in zip(case.units, schedule.unit_mw.T, strict=True)]
    return float(np.sum(rates, where=_running(schedule).T)) * case.horizon.period_h


def emission_per_h(unit: Unit, mw: Floats) -> Floats:
    # The cap keeps the total finite for a schedule far beyond its limits; no valid case reaches it.
    tail = unit.emission_exp_amp_per_h * np.exp(np.minimum(unit.emission_exp_rate_per_mw * mw, 600))
    return (
        np.polyval([unit.emission_quad_per_mw2h, unit.emission_lin_per_mwh, unit.emission_const_per_h], mw)
        + tail
    )
