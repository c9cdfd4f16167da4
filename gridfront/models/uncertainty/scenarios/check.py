"""A schedule in each of its scenarios. What the slack units and the grid then do is given, and is tested."""

from collections.abc import Iterator
from functools import reduce
from itertools import chain

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.data.records.setting import Objective, measured
from gridfront.models.networks.check import network_check
from gridfront.models.parts.check import device_check
from gridfront.models.parts.findings import Excess
from gridfront.models.system.check import Judgement, OutcomesCheck, SystemCheck, emission_excess
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios, scenario_reserve_mw


class ScenarioCheck(OutcomesCheck):
    def __init__(self, forecast: SystemCheck, scenarios: Scenarios, outcomes: Outcomes) -> None:
        self._forecast, self.scenarios, self._outcomes = forecast, scenarios, outcomes
        self._case, self._schedule, self._slack = forecast.case, forecast.schedule, forecast.case.followers
        self._member_mw = self._schedule.member_mw

    @classmethod
    def judge(cls, case: Case, schedule: Schedule, outcomes: Outcomes | None) -> Judgement:
        assert outcomes is not None
        forecast = SystemCheck(case, schedule)
        check = cls(forecast, case_scenarios(case), outcomes)
        return Judgement(chain(forecast.numbered_excesses(), check.excesses()), check.total)

    def schedule(self, s: int) -> Schedule:
        """Only what is free to follow is taken from the outcomes. All else is the schedule's own."""
        member_mw = self._case.forecasts.in_outcome(self._member_mw, self.scenarios.forecast_mw[s])
        member_mw[:, self._slack] = self._outcomes.slack_mw[s]
        state = dict(self._outcomes.grid_state(s))
        if given := self._schedule.ac:
            topology = self._case.topology
            vm_pu = np.where(
                topology.holds_voltage(topology.var_sources.available), given.vm_pu, state["vm_pu"]
            )
            source_mvar = np.where(
                topology.var_sources.is_compensator, given.source_mvar, state["source_mvar"]
            )
            state |= {"vm_pu": vm_pu, "source_mvar": source_mvar, "tap": given.tap}
        return self._schedule.with_supply(member_mw).changed(state)

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        """With the number of each scenario, from 1. The forecast is the schedule itself."""
        yield from self._follower_excesses()
        yield from self._reserve_excesses()
        yield from self._emission_excesses()
        for s, load_mw in enumerate(self.scenarios.load_mw[1:], start=1):
            is_forecast = np.array_equal(load_mw, self.scenarios.load_mw[0])
            case = self._case if is_forecast else self._case.certain(load_mw)
            yield from ((s, excess) for excess in network_check(case, self.schedule(s)).excesses())

    def _follower_excesses(self) -> Iterator[tuple[int, Excess]]:
        names = [self._case.balancing.names[g] for g in self._slack]
        of_slack = self._forecast.balancing.outcome_excesses(
            self._slack, self._outcomes.slack_mw, in_any_order=self.scenarios.total == "worst by period"
        )
        for s in range(1, len(self.scenarios)):
            yield from ((s, Excess(kind, names, mw[s])) for kind, mw in of_slack if not (mw[s] <= 0).all())

    def _reserve_excesses(self) -> Iterator[tuple[int, Excess]]:
        case, needed_mw = self._case, scenario_reserve_mw(self._case, self.scenarios)
        if not needed_mw.any():
            return
        of_others_mw = sum(check.reserve_mw() for check in self._forecast.devices[1:])
        for s in range(1, len(self.scenarios)):
            held_mw = (device_check(case, case.balancing, own).reserve_mw() for own in self._paths_through(s))
            short_mw = needed_mw[s] - reduce(np.minimum, held_mw) - of_others_mw
            yield s, Excess("reserve", ["system"], short_mw[:, None])

    def _emission_excesses(self) -> Iterator[tuple[int, Excess]]:
        """Within a box, the dirtiest period of each scenario may follow that of any other."""
        if self._case.emission_limit is None:
            return
        each = self.by_period("emission").sum(axis=1)
        if self.scenarios.total == "worst by period":
            each[1 + each[1:].argmax()] = self.total("emission")
        for s, emission in enumerate(each[1:].tolist(), start=1):
            yield s, emission_excess(self._case, emission)

    def _paths_through(self, s: int) -> Iterator[Schedule]:
        """Within a box, a scenario's period may also follow the lowest output, which takes more ramp."""
        own = self.schedule(s)
        yield own
        if self.scenarios.total != "worst by period" or self._case.has_factors:
            return
        for first in range(2):
            member_mw = own.member_mw.copy()
            member_mw[first::2, self._slack] = self._outcomes.slack_mw.min(axis=0)[first::2]
            yield own.with_supply(member_mw)

    def by_period(self, objective: Objective) -> Floats:
        """Scenarios by periods. What is the same in all scenarios is spread evenly over the periods."""
        case, hours = self._case, self._case.horizon.period_h
        if objective in ("loss", "voltage_deviation"):
            return hours * np.array(
                [network_check(case, self.schedule(s)).rate(objective) for s in range(len(self.scenarios))]
            )
        rate = self._forecast.balancing.rate_per_h
        change = sum(
            factor * (rate(part, g, self._outcomes.slack_mw[:, :, k]) - rate(part, g, self._member_mw[:, g]))
            for part, factor in case.parts_of(objective).items()
            for k, g in enumerate(self._slack)
        )
        if objective == "cost":
            change += (self.scenarios.forecast_mw - case.forecast_mw) @ case.forecasts.cost_per_mwh
        return hours * np.asarray(change) + self._forecast.total(objective) / case.periods

    def total(self, objective: Objective) -> float:
        by_period = self.by_period(measured(objective))
        each = by_period.sum(axis=1)
        if self.scenarios.total == "worst by period":
            return float(by_period[1:].max(axis=0).sum())
        if self.scenarios.total == "worst":
            return float(each[1:].max())
        return statistic(objective, each, self.scenarios.weights, self._case.uncertainty.tail)


def statistic(objective: Objective, each: Floats, weights: Floats, tail: float) -> float:
    """Of what the objective measures in each scenario."""
    if objective == "risk":
        return float(np.sqrt(weights @ (each - weights @ each) ** 2))
    if objective != "cvar":
        return float(weights @ each)
    worst_first = np.argsort(-each)
    in_tail = np.diff(np.minimum(weights[worst_first].cumsum(), tail), prepend=0)
    return float(in_tail @ each[worst_first] / tail)
