"""A schedule for the forecast, whose slack units follow each scenario."""

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.models.system.record import Recourse
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.models.uncertainty.scenarios.rules import require_scenarios_exist, require_slack_follows


class InScenarios(Recourse):
    failure: ClassVar[str] = "the slack unit cannot follow every scenario within the limits"

    def require_fit(self) -> None:
        require_scenarios_exist(self.case)
        self.require_followers_fit()

    def require_followers_fit(self) -> None:
        require_slack_follows(self.case)

    @property
    def highest_load_mw(self) -> Floats:
        return case_scenarios(self.case).load_mw.max(axis=0)

    @property
    def reach_mw(self) -> float:
        return float(np.abs(case_scenarios(self.case).net_rise_mw).max())

    @property
    def units_told_apart(self) -> Collection[int]:
        return list(self.case.followers)
