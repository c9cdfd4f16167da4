"""Limits, ramps, cost and emission of units and plants."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.schedule import Schedule
from gridfront.models.checks.expectation import total_plant_cost
from gridfront.models.checks.findings import Excess


def generation_excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    names, mw = [unit.name for unit in case.units], schedule.unit_mw
    yield Excess("pmin", names, np.array([unit.pmin_mw for unit in case.units]) - mw)
    yield Excess("pmax", names, mw - np.array([unit.pmax_mw for unit in case.units]))

    depth_mw = np.zeros_like(mw)
    for index, unit in enumerate(case.units):
        for low_mw, high_mw in unit.zones_mw:
            depth_mw[:, index] += np.maximum(np.minimum(mw[:, index] - low_mw, high_mw - mw[:, index]), 0)
    yield Excess("prohibited_zone", names, depth_mw)

    start_mw = [
        first if u.initial_mw is None else u.initial_mw for u, first in zip(case.units, mw[0], strict=True)
    ]
    rise_mw = np.diff(mw, axis=0, prepend=[start_mw])
    period_h = case.horizon.period_h
    yield Excess(
        "ramp_up", names, rise_mw - period_h * _or_unlimited([u.ramp_up_mw_per_h for u in case.units])
    )
    yield Excess(
        "ramp_down", names, -rise_mw - period_h * _or_unlimited([u.ramp_down_mw_per_h for u in case.units])
    )

    names, forecast_mw = [plant.name for plant in case.plants], case.forecast_mw
    least_mw = np.where([plant.is_scheduled for plant in case.plants], 0.0, forecast_mw)
    yield Excess("forecast", names, np.maximum(schedule.plant_mw - forecast_mw, least_mw - schedule.plant_mw))


def total_cost(case: Case, schedule: Schedule) -> float:
    total = 0.0
    for index, unit in enumerate(case.units):
        mw = schedule.unit_mw[:, index]
        total += np.polyval(unit.cost_terms[::-1], mw).sum()
        if unit.has_valve_points:
            total += np.abs(
                unit.valve_amp_per_h * np.sin(unit.valve_freq_rad_per_mw * (unit.pmin_mw - mw))
            ).sum()
        if unit.cost_points:
            total += _interpolated(np.array(unit.cost_points), mw).sum()
        if unit.reactive_cost_terms and schedule.ac:
            total += np.polyval(unit.reactive_cost_terms[::-1], schedule.ac.source_mvar[:, index]).sum()
    return float(total) * case.horizon.period_h + total_plant_cost(case, schedule)


def _interpolated(points: Floats, mw: Floats) -> Floats:
    piece = np.searchsorted(points[1:-1, 0], mw)
    (left_mw, left_cost), (right_mw, right_cost) = points[piece].T, points[piece + 1].T
    return left_cost + (right_cost - left_cost) * (mw - left_mw) / (right_mw - left_mw)


def total_emission(case: Case, schedule: Schedule) -> float:
    # The cap keeps the total finite for a schedule far beyond its limits; no valid case reaches it.
    rates = [
        np.polyval([unit.emission_quad_per_mw2h, unit.emission_lin_per_mwh, unit.emission_const_per_h], mw)
        + unit.emission_exp_amp_per_h * np.exp(np.minimum(unit.emission_exp_rate_per_mw * mw, 600))
        for unit, mw in zip(case.units, schedule.unit_mw.T, strict=True)
    ]
    return float(np.sum(rates)) * case.horizon.period_h


def _or_unlimited(limits: list[float | None]) -> Floats:
    return np.array([np.inf if limit is None else limit for limit in limits])
