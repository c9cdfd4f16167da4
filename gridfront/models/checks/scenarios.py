"""A schedule in each of its scenarios. What the slack units and the grid then do is given, and is tested."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.scenarios import Scenarios, follower_case, scenario_case
from gridfront.data.schedule import AcState, Outcomes, Schedule
from gridfront.models.checks.balance import balance_excesses, coefficient_loss_mw
from gridfront.models.checks.commitment import unlimited
from gridfront.models.checks.findings import Excess
from gridfront.models.checks.generation import emission_per_h, fuel_per_h, total_cost, total_emission
from gridfront.models.checks.grid import branch_flows_mva, dc_losses_mw, grid_excesses
from gridfront.models.checks.security import security_excesses


class Replay:
    def __init__(self, case: Case, schedule: Schedule, scenarios: Scenarios, outcomes: Outcomes) -> None:
        self._case, self._schedule, self.scenarios, self.outcomes = case, schedule, scenarios, outcomes
        self._slack, self._followers = case.slack_units, follower_case(case).units
        self._is_scheduled = np.array([plant.is_scheduled for plant in case.plants], dtype=bool)

    def schedule(self, s: int) -> Schedule:
        """Only what is free to follow is taken from the outcomes. All else is the schedule's own."""
        given, (va_deg, ac), unit_mw = (
            self._schedule,
            self.outcomes.grid_state(s),
            self._schedule.unit_mw.copy(),
        )
        unit_mw[:, self._slack] = self.outcomes.slack_mw[s]
        if ac and given.ac:
            topology, vm_pu = self._case.topology, ac.vm_pu.copy()
            vm_pu[:, topology.regulated_buses] = given.ac.vm_pu[:, topology.regulated_buses]
            source_mvar = np.where(topology.var_sources.is_compensator, given.ac.source_mvar, ac.source_mvar)
            ac = AcState(vm_pu, source_mvar, given.ac.tap)
        plant_mw = np.where(self._is_scheduled, given.plant_mw, self.scenarios.plant_mw[s])
        return replace(given, unit_mw=unit_mw, plant_mw=plant_mw, va_deg=va_deg, ac=ac)

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        """With the number of each scenario, from 1. The forecast is the schedule itself."""
        names, slack_excesses = [unit.name for unit in self._followers], self._slack_excesses()
        for s, load_mw in enumerate(self.scenarios.load_mw[1:], start=1):
            is_forecast = np.array_equal(load_mw, self.scenarios.load_mw[0])
            case, schedule = (
                self._case if is_forecast else scenario_case(self._case, load_mw),
                self.schedule(s),
            )
            yield from (
                (s, Excess(kind, names, mw[s])) for kind, mw in slack_excesses if not (mw[s] <= 0).all()
            )
            for excesses in (
                grid_excesses if case.network.uses_grid else balance_excesses,
                security_excesses,
            ):
                yield from ((s, excess) for excess in excesses(case, schedule))

    def by_period(self, objective: str) -> Floats:
        """Scenarios by periods. What is the same in all scenarios is spread evenly over the periods."""
        case, hours = self._case, self._case.horizon.period_h
        if objective in ("loss", "voltage_deviation"):
            return hours * np.array(
                [network_rate(case, self.schedule(s), objective) for s in range(len(self.scenarios))]
            )
        rate, total = (fuel_per_h, total_cost) if objective == "cost" else (emission_per_h, total_emission)
        change = sum(
            rate(unit, self.outcomes.slack_mw[:, :, k]) - rate(unit, self._schedule.unit_mw[:, g])
            for k, (g, unit) in enumerate(zip(self._slack, self._followers, strict=True))
        )
        if objective == "cost":
            change += (self.scenarios.plant_mw - case.forecast_mw) @ [
                plant.cost_lin_per_mwh for plant in case.plants
            ]
        return hours * np.asarray(change) + total(case, self._schedule) / case.periods

    def total(self, objective: str) -> float:
        by_period, weights = (
            self.by_period("cost" if objective == "risk" else objective),
            self.scenarios.weights,
        )
        each = by_period.sum(axis=1)
        if objective == "risk":
            return float(np.sqrt(weights @ (each - weights @ each) ** 2))
        if self.scenarios.total == "worst by period":
            return float(by_period[1:].max(axis=0).sum())
        return float(each[1:].max() if self.scenarios.total == "worst" else weights @ each)

    def _slack_excesses(self) -> list[tuple[str, Floats]]:
        units, mw, hours = self._followers, self.outcomes.slack_mw, self._case.horizon.period_h
        first_mw = np.array([unit.initial_mw for unit in units], dtype=float)
        lowest_mw = highest_mw = np.concatenate(
            [np.where(np.isnan(first_mw), mw[:, :1], first_mw), mw[:, :-1]], axis=1
        )
        if self.scenarios.total == "worst by period":
            lowest_mw, highest_mw = lowest_mw.copy(), highest_mw.copy()
            lowest_mw[:, 1:], highest_mw[:, 1:] = mw[:, :-1].min(axis=0), mw[:, :-1].max(axis=0)
        depth_mw = np.zeros_like(mw)
        for k, unit in enumerate(units):
            for low_mw, high_mw in unit.zones_mw:
                depth_mw[..., k] += np.clip(np.minimum(mw[..., k] - low_mw, high_mw - mw[..., k]), 0, None)
        return [
            ("pmin", np.array([unit.pmin_mw for unit in units]) - mw),
            ("pmax", mw - [unit.pmax_mw for unit in units]),
            ("ramp_up", mw - lowest_mw - hours * unlimited([unit.ramp_up_mw_per_h for unit in units])),
            ("ramp_down", highest_mw - mw - hours * unlimited([unit.ramp_down_mw_per_h for unit in units])),
            ("prohibited_zone", depth_mw),
        ]


def network_rate(case: Case, schedule: Schedule, objective: str) -> Floats:
    """The loss or the voltage deviation of each period."""
    if schedule.va_deg is None:
        return coefficient_loss_mw(case, schedule)
    if schedule.ac is None:
        return dc_losses_mw(case, schedule.va_deg).sum(axis=1)
    if objective == "loss":
        return np.add(*branch_flows_mva(case, schedule)).real.sum(axis=1)
    return np.abs(schedule.ac.vm_pu[:, case.topology.load_buses] - 1).sum(axis=1)
