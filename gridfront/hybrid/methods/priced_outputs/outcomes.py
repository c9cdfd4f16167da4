"""Adds a case's scenarios to the dispatch at its forecast, and makes schedules of the paths."""

from functools import cache

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.priced_outputs.problem import PathProblem, Paths, Spare
from gridfront.hybrid.problem import CaseProblem
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios, scenario_reserve_mw
from gridfront.models.uncertainty.two_stage.inputs import budget_reserve_mw
from gridfront.solvers.program.dispatch.curves import EXP_AMP, EXP_RATE, LIN, QUAD, VALVE_AMP, VALVE_FREQ
from gridfront.solvers.program.dispatch.records import Dispatch, Units
from gridfront.solvers.program.dispatch.reserve import read_reserve
from gridfront.solvers.program.dispatch.stores import read_stores

_READ = {Role.RESERVE, Role.HEADROOM, Role.BACKING, Role.CARRY_OVER, Role.ONE_WAY}


class Outcomes:
    """All but units and stores rest: a plant at its most, and any other as near 0 as it can."""

    def __init__(self, case: Case, forecast: CaseProblem, dispatch: Dispatch) -> None:
        self._case = case
        self._forecast = forecast
        self._dispatch = dispatch
        self.units = dispatch.supplies.only(dispatch.is_unit)
        self.stores, flows = read_stores(forecast.program, forecast.structure, dispatch)
        self._store_members = dispatch.members[flows[0]]
        self._is_other = ~dispatch.is_unit & ~np.isin(np.arange(len(dispatch.roles)), flows)
        names = forecast.structure.members
        self.store_names = [names[member] for member in self._store_members]
        self._other_names = [names[member] for member in dispatch.members[self._is_other]]
        others = dispatch.supplies.only(self._is_other)
        is_plant = np.isin(self._other_names, [entry.name for entry in case.forecasts.entries])
        self._resting_mw = np.where(is_plant, others.upper, np.clip(0.0, others.lower, others.upper))
        self._moves = np.any(others.lower < others.upper, axis=0)
        self._rates = dispatch.rates[..., self._is_other]
        self._spare = Spare(
            (self._resting_mw - others.lower)[:, self._moves],
            (others.upper - self._resting_mw)[:, self._moves],
            self._rates[..., self._moves],
        )

    @property
    def loses_nothing(self) -> bool:
        """Whether it has all the rows, and any supply that rests is dearer than every unit."""
        curves = self.units.curves
        top = self.units.upper.max(axis=0)
        steepest = (
            curves[..., LIN] + 2 * curves[..., QUAD] * top + curves[..., VALVE_AMP] * curves[..., VALVE_FREQ]
        )
        steepest += curves[..., EXP_AMP] * curves[..., EXP_RATE] * np.exp(curves[..., EXP_RATE] * top)
        is_last_resort = np.all(self._spare.rates > steepest.max(axis=1)[:, None, None])
        return bool(is_last_resort and not self._spare.below.any() and self._dispatch.unread <= _READ)

    def problem(self, scenarios: Scenarios | None, levels: list[Floats] | None) -> PathProblem:
        """`levels` has each period's choices of them. The scenarios are those of the second stage."""
        case = self._case
        units = self.units
        needed_mw = case.reserve_mw[None]
        errors_mw = np.zeros((1, case.periods))
        weights = np.ones(1)
        follower = None
        if scenarios:
            rise_mw = scenarios.load_mw - case.load_mw
            needed_mw = needed_mw + case.reserve.share * rise_mw
            errors_mw = rise_mw - (scenarios.forecast_mw - case.forecast_mw).sum(axis=2)
            weights = scenarios.weights
        elif case.has_scenarios:
            errors_mw = case_scenarios(case).net_rise_mw
            weights = case_scenarios(case).weights
            follower = int(case.slack_units[0])
            units = _with_room(units, follower, errors_mw)
            # What the slack unit adds in a scenario is lost to the reserve.
            in_scenarios_mw = scenario_reserve_mw(case, case_scenarios(case))
            needed_mw = np.maximum(
                needed_mw, ((in_scenarios_mw + errors_mw) * (in_scenarios_mw > 0)).max(axis=0)
            )
        errors = [of_period[None] for of_period in errors_mw.T]
        further_mw = [np.zeros(1)] * case.periods
        if levels is not None and scenarios:
            swings_mw = scenarios.forecast_mw - case.forecast_mw
            needed_mw = needed_mw - budget_reserve_mw(case)
            errors = [-choices @ swings_mw[:, t].T for t, choices in enumerate(levels)]
            further_mw = [
                choices @ mw for choices, mw in zip(levels, case.budget.reserve_per_level_mw, strict=True)
            ]
        forecast = self._forecast
        return PathProblem(
            units,
            self.stores,
            read_reserve(
                forecast.program, forecast.structure, self._dispatch, self._store_members, needed_mw
            ),
            self._dispatch.demand - (forecast.case.load_mw - case.load_mw) - self._resting_mw.sum(axis=1),
            weights,
            errors,
            further_mw,
            self._spare,
            self._constants,
            follower,
            stores_follow=case.is_two_stage and not case.first_stage,
        )

    @property
    def _constants(self) -> Floats:
        """The dispatch has the lowest rates of the supplies. This problem has those of each period."""
        dispatch = self._dispatch
        is_straight = ~dispatch.is_unit
        extra_rates = (dispatch.rates - dispatch.supplies.curves[:, None, :, LIN])[..., is_straight]
        counted = (extra_rates * dispatch.supplies.lower[:, is_straight]).sum(axis=(1, 2))
        constants: Floats = dispatch.constants - counted + (self._rates * self._resting_mw).sum(axis=(1, 2))
        return constants

    def schedule(self, outcome: Case, paths: Paths) -> Schedule:
        """Of a certain case, or at the forecast."""
        supplied_mw = dict(zip(self.store_names, paths.flows.T, strict=True))
        for k in np.flatnonzero(self._moves):
            supplied_mw[self._other_names[k]] = (
                supplied_mw.get(self._other_names[k], 0.0) + self._resting_mw[:, k]
            )
        quantities = {q.name: q.most.copy() for device in outcome.devices for q in device.quantities}
        for supply in outcome.suppliers:
            if supply.name in supplied_mw:
                quantities[supply.quantity.name][:, supply.k] = supplied_mw[supply.name]
        statuses = {"on": paths.on} if outcome.decides_commitment else {}
        return outcome.schedule(quantities | {"unit_mw": paths.levels} | statuses)

    def paths(self, schedule: Schedule) -> Paths:
        """Its value is not worked out."""
        places = {supply.name: k for k, supply in enumerate(self._case.suppliers)}
        flows = schedule.member_mw[:, [places[name] for name in self.store_names]]
        on = np.ones(schedule.unit_mw.shape, dtype=bool) if schedule.on is None else schedule.on
        return Paths(schedule.unit_mw, on, flows, np.nan)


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


def _with_room(units: Units, slack: int, errors_mw: Floats) -> Units:
    """Its limits and its ramps must hold in every scenario. The first of them is the forecast."""
    steps_mw = np.diff(errors_mw, axis=1, prepend=errors_mw[:, :1])
    is_slack = np.arange(units.lower.shape[1]) == slack
    return units._replace(
        lower=units.lower - np.outer(errors_mw.min(axis=0), is_slack),
        upper=units.upper - np.outer(errors_mw.max(axis=0), is_slack),
        rise=units.rise - np.outer(steps_mw.max(axis=0), is_slack),
        fall=units.fall + np.outer(steps_mw.min(axis=0), is_slack),
    )
