"""Limits, ramps, reserve, cost and emission."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.records.schedule import Schedule
from gridfront.models.devices.thermal.check.commitment import Changes, unlimited
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.unit import SteadyUnit, Unit
from gridfront.models.parts.check import zone_depths
from gridfront.models.parts.findings import Excess


def output_excesses(thermal: ThermalUnits, schedule: Schedule) -> Iterator[Excess]:
    names, mw, on = [unit.name for unit in thermal.members], schedule.unit_mw, running(thermal, schedule)
    yield Excess("pmin", names, np.where(on, thermal.series("pmin_mw"), 0.0) - mw)
    yield Excess("pmax", names, mw - np.where(on, thermal.series("pmax_mw"), 0.0))

    yield Excess("prohibited_zone", names, zone_depth_mw(thermal.members, mw) * on)
    yield Excess("ramp_up", names, -_ramp_left_mw(thermal, schedule))
    fall_mw = thermal.period_h * thermal.series("ramp_down_mw_per_h", np.inf)
    yield Excess("ramp_down", names, -np.nan_to_num(_rise_mw(thermal, schedule)) - fall_mw)


def zone_depth_mw(units: Sequence[SteadyUnit], mw: Floats) -> Floats:
    return zone_depths((unit.zones_mw for unit in units), mw)


def _ramp_left_mw(thermal: ThermalUnits, schedule: Schedule) -> Floats:
    allowed_mw = thermal.period_h * thermal.series("ramp_up_mw_per_h", np.inf)
    return np.nan_to_num(allowed_mw - _rise_mw(thermal, schedule), nan=np.inf, posinf=np.inf)


def running(thermal: ThermalUnits, schedule: Schedule) -> Mask:
    return thermal.available if schedule.on is None else schedule.on


def _rise_mw(thermal: ThermalUnits, schedule: Schedule) -> Floats:
    """NaN where no ramp counts. A start or a stop counts from the output nearest to zero in its period on."""
    mw, units = schedule.unit_mw, thermal.members
    before_mw = np.vstack([np.array([unit.initial_mw for unit in units], dtype=float), mw[:-1]])
    if schedule.on is None:
        is_out = ~thermal.available
        is_out[1:] |= ~thermal.available[:-1]
        return np.where(is_out, np.nan, mw - before_mw)
    changes = Changes(thermal, schedule.on)
    idle_mw = thermal.idle_mw
    stopped_mw = np.where(changes.stops, np.vstack([idle_mw[:1], idle_mw[:-1]]), idle_mw)
    rise_mw = np.where(schedule.on, mw, stopped_mw) - np.where(changes.was_on, before_mw, idle_mw)
    if thermal.commitment.limits_replace_ramps:
        rise_mw[changes.starts & [unit.start_limit_mw is not None for unit in units]] = np.nan
        rise_mw[changes.stops & [unit.stop_limit_mw is not None for unit in units]] = np.nan
    return rise_mw


def held_reserve_mw(thermal: ThermalUnits, schedule: Schedule) -> Floats:
    ceiling_mw = thermal.series("pmax_mw")
    if schedule.on is not None:
        changes = Changes(thermal, schedule.on)
        start_mw, stop_mw = (
            np.abs(unlimited([u.start_limit_mw for u in thermal.members])),
            np.abs(unlimited([u.stop_limit_mw for u in thermal.members])),
        )
        ceiling_mw = np.minimum(ceiling_mw, np.where(changes.starts, start_mw, np.inf))
        ceiling_mw[:-1] = np.minimum(ceiling_mw[:-1], np.where(changes.stops[1:], stop_mw, np.inf))
    ramp_left_mw = _ramp_left_mw(thermal, schedule) if thermal.case.reserve.within_ramps else np.inf
    room_mw = np.minimum(ceiling_mw - schedule.unit_mw, ramp_left_mw)
    return np.where(running(thermal, schedule), np.maximum(room_mw, 0), 0).sum(axis=1)


def fuel_per_h(given: Unit, unit: SteadyUnit, mw: Floats) -> Floats:
    """Where a coefficient is a series, the last axis is that of the periods."""
    rate: Floats = mw * given.cost_lin_per_mwh + mw**2 * given.cost_quad_per_mw2h + given.cost_const_per_h
    if unit.cost_higher_terms:
        rate += mw**3 * np.polyval(unit.cost_higher_terms[::-1], mw)
    if unit.has_valve_points:
        rate += np.abs(unit.valve_amp_per_h * np.sin(unit.valve_freq_rad_per_mw * (unit.pmin_mw - mw)))
    return rate + _interpolated(np.array(unit.cost_points), mw) if unit.cost_points else rate


def _interpolated(points: Floats, mw: Floats) -> Floats:
    piece = np.searchsorted(points[1:-1, 0], mw)
    (left_mw, left_cost), (right_mw, right_cost) = points.T[:, piece], points.T[:, piece + 1]
    return left_cost + (right_cost - left_cost) * (mw - left_mw) / (right_mw - left_mw)


def emission_per_h(unit: Unit, mw: Floats) -> Floats:
    # The cap keeps the total finite for a schedule far beyond its limits; no valid case reaches it.
    tail = unit.emission_exp_amp_per_h * np.exp(np.minimum(unit.emission_exp_rate_per_mw * mw, 600))
    return (
        tail
        + mw * unit.emission_lin_per_mwh
        + mw**2 * unit.emission_quad_per_mw2h
        + unit.emission_const_per_h
    )
