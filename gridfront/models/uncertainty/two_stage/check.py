"""Each scenario's dispatch, and that the decisions of the first stage are the same in all."""

from collections.abc import Iterator

import numpy as np

from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Outcomes, Schedule
from gridfront.data.records.setting import Objective, measured
from gridfront.models.parts.findings import Excess
from gridfront.models.system.check import Judgement, OutcomesCheck, SystemCheck
from gridfront.models.uncertainty.scenarios.check import statistic
from gridfront.models.uncertainty.two_stage.inputs import cases_of, second_stage


class TwoStageCheck(OutcomesCheck):
    def __init__(self, case: Case, schedule: Schedule) -> None:
        self._case, self._first = case, schedule.scenarios[0]
        self.systems = [
            SystemCheck(*pair) for pair in zip(cases_of(case, schedule), schedule.scenarios, strict=True)
        ]
        self._totals: dict[Objective, list[float]] = {}

    @classmethod
    def judge(cls, case: Case, schedule: Schedule, outcomes: Outcomes | None) -> Judgement:
        check = cls(case, schedule)
        return Judgement(check.excesses(), check.total)

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        """With the number of each scenario, from 1."""
        if self._case.decides_levels:
            yield from ((0, excess) for excess in self._level_excesses())
        for s, system in enumerate(self.systems, start=1):
            yield from (
                (s, excess)
                for excess in (
                    *system.excesses(),
                    *first_stage_differences(self._case, self._first, system.schedule),
                )
            )

    def total(self, objective: Objective) -> float:
        if (name := measured(objective)) not in self._totals:
            self._totals[name] = [system.total(name) for system in self.systems]
        weights = second_stage(self._case).weights
        return statistic(objective, np.array(self._totals[name]), weights, self._case.uncertainty.tail)

    def _level_excesses(self) -> Iterator[Excess]:
        budget, levels = self._case.budget, self._first.quantities[LEVELS]
        is_open = np.isnan(budget.given_levels)
        allowed = np.where(is_open, (levels.clip(0, 1) * STEPS).round() / STEPS, budget.given_levels)
        yield Excess("budget_level", _plants(self._case), np.abs(levels - allowed), "of a range")
        missed = (levels * is_open).sum(axis=1) - budget.open_quarters / STEPS
        yield Excess("budget", ["system"], np.abs(missed)[:, None], "of a range")


def first_stage_differences(case: Case, one: Schedule, other: Schedule) -> Iterator[Excess]:
    first, own = one.quantities, other.quantities
    for status, device in case.switched.items():
        yield Excess("first_stage", device.names, case.horizon.period_h * (own[status] != first[status]), "h")
    if case.decides_levels:
        yield Excess("first_stage", _plants(case), np.abs(own[LEVELS] - first[LEVELS]), "of a range")
    for _, quantity, k, port in case.first_stage:
        yield Excess("first_stage", [port.name], np.abs(own[quantity.name] - first[quantity.name])[:, [k]])


def _plants(case: Case) -> list[str]:
    return [entry.name for entry in case.forecasts.entries]
