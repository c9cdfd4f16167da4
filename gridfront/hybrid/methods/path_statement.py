"""A case of thermal units, reservoirs and fixed plants on one bus, as a `PathProblem`."""

from functools import cache

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.records.device import Reservoirs
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.hybrid.methods.by_period import unit_curves
from gridfront.hybrid.methods.level_conditions import reservoir_devices
from gridfront.models.devices.thermal.kernel.arrays import unit_arrays
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.timing import unramped
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios, scenario_reserve_mw
from gridfront.models.uncertainty.two_stage.inputs import budget_reserve_mw
from gridfront.solvers.paths.problem import UNKNOWN, Headroom, Items, PathProblem, Paths, Stocks


def path_problem(
    case: Case, objectives: tuple[Objective, ...], scenarios: Scenarios | None, levels: list[Floats] | None
) -> PathProblem:
    """`levels` has each period's choices of them. The scenarios are those of the second stage."""
    items, nothing = _items(case, objectives), [np.zeros(1)] * case.periods
    needed_mw, errors_mw, weights = case.reserve_mw[None], np.zeros((1, case.periods)), np.ones(1)
    if case.is_two_stage and scenarios:
        needed_mw = needed_mw + case.reserve.share * (scenarios.load_mw - case.load_mw)
        errors_mw = scenarios.load_mw - case.load_mw - (scenarios.forecast_mw - case.forecast_mw).sum(axis=2)
        weights = scenarios.weights
    elif case.has_scenarios:
        errors_mw, weights = case_scenarios(case).net_rise_mw, case_scenarios(case).weights
        items = _with_room(items, case.slack_units[0], errors_mw)
        # What the slack unit adds in a scenario is lost to the reserve.
        in_scenarios_mw = scenario_reserve_mw(case, case_scenarios(case))
        needed_mw = np.maximum(needed_mw, ((in_scenarios_mw + errors_mw) * (in_scenarios_mw > 0)).max(axis=0))
    errors, further = [own[None] for own in errors_mw.T], nothing
    if levels is not None and scenarios:
        swings_mw, needed_mw = scenarios.forecast_mw - case.forecast_mw, needed_mw - budget_reserve_mw(case)
        errors = [-own @ swings_mw[:, t].T for t, own in enumerate(levels)]
        further = [own @ mw for own, mw in zip(levels, case.budget.reserve_per_level_mw, strict=True)]
    return PathProblem(
        items,
        _stocks(case, objectives),
        _headroom(case, needed_mw),
        case.load_mw - case.forecast_mw.sum(axis=1),
        weights,
        errors,
        further,
        int(case.slack_units[0]) if case.has_scenarios and not case.is_two_stage else None,
        stocks_follow=case.is_two_stage and not case.first_stage,
    )


def path_schedule(case: Case, paths: Paths) -> Schedule:
    """Of a certain case, or at the forecast."""
    fixed = {q.name: q.most for device in case.devices for q in device.quantities}
    chosen, first = {"unit_mw": paths.levels} | ({"on": paths.on} if case.decides_commitment else {}), 0
    for device in reservoir_devices(case):
        chosen[device.quantities[0].name] = paths.flows[:, first : (first := first + len(device.members))]
    return case.schedule(fixed | chosen)


def schedule_paths(case: Case, schedule: Schedule) -> Paths:
    """Its value is not worked out."""
    flows = [schedule.quantities[device.quantities[0].name] for device in reservoir_devices(case)]
    on = np.ones(schedule.unit_mw.shape, dtype=bool) if schedule.on is None else schedule.on
    return Paths(schedule.unit_mw, on, np.hstack([np.zeros((case.periods, 0)), *flows]), np.nan)


def level_choices(case: Case) -> list[Floats]:
    """For each period, all the ways to share out the budget."""
    choices = []
    for given, quarters in zip(case.budget.given_levels, case.budget.open_quarters, strict=True):
        shares = _shares(int(np.isnan(given).sum()), round(quarters))
        choices.append(np.tile(given, (len(shares), 1)))
        choices[-1][:, np.isnan(given)] = shares / STEPS
    return choices


@cache
def _shares(plants: int, quarters: int) -> Ints:
    if not plants:
        return np.zeros((int(quarters == 0), 0), np.int64)
    rests = ((first, _shares(plants - 1, quarters - first)) for first in range(min(quarters, STEPS) + 1))
    return np.vstack([np.column_stack([np.full(len(rest), first), rest]) for first, rest in rests])


def _items(case: Case, objectives: tuple[Objective, ...]) -> Items:
    thermal = case.device(ThermalUnits)
    units, timings = unit_arrays(thermal), thermal.timings
    lower, upper, rise, fall = (
        np.tile(own, (case.periods, 1))
        for own in (units.pmin_mw, units.pmax_mw, units.rise_mw, units.fall_mw)
    )
    was_on = np.array([UNKNOWN if own.was_on is None else int(own.was_on) for own in timings])
    before_mw = np.where(was_on == 0, np.nan, units.initial_mw)
    lower[0], upper[0] = np.fmax(lower[0], before_mw - fall[0]), np.fmin(upper[0], before_mw + rise[0])
    is_held = np.arange(case.periods)[:, None] < [own.held for own in timings]
    may_stop = thermal.decides_commitment & ~np.array([unit.must_run for unit in thermal.members])
    changes = np.array([(unit.start_cost, unit.stop_cost) for unit in thermal.members]).T
    return Items(
        lower,
        upper,
        rise,
        fall,
        units.zones_mw,
        np.array([unit_curves(thermal, name) for name in objectives]),
        ~(is_held & (was_on == 0)),
        may_stop & ~(is_held & (was_on == 1)),
        np.where(may_stop, [own.up for own in timings], 1),
        np.where(may_stop, [own.down for own in timings], 1),
        was_on,
        units.pmin_mw + [own.start_mw for own in timings],
        units.pmin_mw + [own.last_mw for own in timings],
        # A colder start costs no less.
        np.array([changes * (name == "cost") for name in objectives]),
    )


def _with_room(items: Items, slack: int, errors_mw: Floats) -> Items:
    """Its limits and its ramps must hold in every scenario. The first of them is the forecast."""
    steps_mw = np.diff(errors_mw, axis=1, prepend=errors_mw[:, :1])
    items.lower[:, slack] -= errors_mw.min(axis=0)
    items.upper[:, slack] -= errors_mw.max(axis=0)
    items.rise[:, slack] -= steps_mw.max(axis=0)
    items.fall[:, slack] += steps_mw.min(axis=0)
    return items


def _reservoirs(case: Case) -> Reservoirs:
    """Those of all devices, side by side."""
    none = [np.zeros((case.periods, 0))] * (len(Reservoirs._fields) - 2) + [np.zeros(0)] * 2
    each = zip(none, *filter(None, (device.reservoirs for device in case.devices)), strict=True)
    return Reservoirs._make(np.concatenate(own, axis=-1, dtype=float) for own in each)


def _stocks(case: Case, objectives: tuple[Objective, ...]) -> Stocks:
    *limits, taking, giving, _, _, initial_mwh, _ = _reservoirs(case)
    costs = np.array([np.array([taking, giving]) * (name == "cost") for name in objectives])
    return Stocks._make(np.ascontiguousarray(own) for own in (*limits, initial_mwh, costs))


def _headroom(case: Case, needed_mw: Floats) -> Headroom:
    thermal, within_ramps = case.device(ThermalUnits), case.reserve.within_ramps
    start_mw = [
        unit.pmin_mw + (timing if within_ramps else unramped(timing, unit)).start_mw
        for unit, timing in zip(thermal.members, thermal.timings, strict=True)
    ]
    reach_mw = thermal.rise_mw + (0.0 if within_ramps else np.inf)
    reservoirs = _reservoirs(case)
    return Headroom(
        needed_mw,
        thermal.max_mw,
        np.array(start_mw),
        reach_mw,
        thermal.ramps.initial_mw,
        reservoirs.offers_reserve,
        np.ascontiguousarray(reservoirs.floor_mwh),
        np.ascontiguousarray(reservoirs.backing_h),
    )
