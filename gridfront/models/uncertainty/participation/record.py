"""A schedule for the forecast, whose units share each error by factors."""

from gridfront.data.records.schedule import FACTORS
from gridfront.models.uncertainty.participation.rules import require_factors_fit
from gridfront.models.uncertainty.scenarios.record import InScenarios


class Participation(InScenarios):
    failure = "the units cannot share every error within the limits"

    def require_followers_fit(self) -> None:
        require_factors_fit(self.case)

    @property
    def rule_headings(self) -> dict[str, list[str]]:
        return {FACTORS: [f"{name}.factor" for name in self.case.balancing.names]}
