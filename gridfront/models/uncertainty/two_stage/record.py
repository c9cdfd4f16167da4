"""One first stage, and a dispatch for each scenario."""

from collections.abc import Collection

from gridfront.data.records.schedule import LEVELS
from gridfront.models.uncertainty.scenarios.record import InScenarios
from gridfront.models.uncertainty.two_stage.inputs import second_stage
from gridfront.models.uncertainty.two_stage.rules import require_two_stages_fit


class TwoStages(InScenarios):
    failure = "no first stage can serve all the scenarios"

    def require_followers_fit(self) -> None:
        require_two_stages_fit(self.case)

    @property
    def dispatch_count(self) -> int:
        return len(second_stage(self.case))

    @property
    def rule_headings(self) -> dict[str, list[str]]:
        if not self.case.decides_levels:
            return {}
        return {LEVELS: [f"{entry.name}.level" for entry in self.case.forecasts.entries]}

    @property
    def units_told_apart(self) -> Collection[int]:
        return [supply.k for supply in self.case.first_stage if supply.device is self.case.balancing]

    def outcome_name(self, number: int) -> str:
        return second_stage(self.case).names[number - 1]
