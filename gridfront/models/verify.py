"""A schedule's check, with the power flows that the checker is to test worked out first."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.scenarios import Scenarios, case_scenarios
from gridfront.data.schedule import Outcomes, Schedule
from gridfront.models.checks.checker import TOLERANCE, check_schedule
from gridfront.models.checks.evidence import Assessment
from gridfront.models.checks.findings import CheckReport
from gridfront.models.evidence.inputs import case_inputs

if TYPE_CHECKING:
    from gridfront.models.batch.decoder import Decoder
    from gridfront.models.batch.following import Follower


class Verifier:
    """The batch view is imported only where it is needed, as Numba is slow to load."""

    def __init__(self, case: Case) -> None:
        self._case = case

    def check(self, schedule: Schedule, tolerance: float = TOLERANCE) -> CheckReport:
        schedule = self.completed(schedule)
        return check_schedule(self._case, schedule, tolerance, self.outcomes(schedule))

    def completed(self, schedule: Schedule) -> Schedule:
        is_partial = self._case.network.uses_grid and schedule.va_deg is None
        return self._decoder.completed(schedule) if is_partial else schedule

    def outcomes(self, schedule: Schedule, scenarios: Scenarios | None = None) -> Outcomes | None:
        if schedule.anchor_mw is not None:
            return Outcomes(np.zeros(0), self._anchor_angles_deg(schedule, schedule.anchor_mw))
        if scenarios is None and not self._case.has_scenarios:
            return None
        return self._follower.outcomes(schedule, scenarios or case_scenarios(self._case))

    def assessment(self, schedule: Schedule) -> Assessment:
        schedule = self.completed(schedule)
        return Assessment(self._case, schedule, self.outcomes(schedule))

    def _anchor_angles_deg(self, schedule: Schedule, anchor_mw: Floats) -> Floats:
        is_scheduled = np.array([plant.is_scheduled for plant in self._case.plants], dtype=bool)
        angles_deg = []
        for case, decoder, unit_mw in zip(
            case_inputs(self._case).anchor_cases, self._anchor_decoders, anchor_mw, strict=True
        ):
            plant_mw = np.where(is_scheduled, schedule.plant_mw, case.forecast_mw)
            angles_deg.append(decoder.completed(replace(schedule, unit_mw=unit_mw, plant_mw=plant_mw)).va_deg)
        return np.array(angles_deg)

    @cached_property
    def _anchor_decoders(self) -> list["Decoder"]:
        from gridfront.models.batch.decoder import Decoder

        return [Decoder(case) for case in case_inputs(self._case).anchor_cases]

    @cached_property
    def _decoder(self) -> "Decoder":
        from gridfront.models.batch.decoder import Decoder

        return Decoder(self._case)

    @cached_property
    def _follower(self) -> "Follower":
        from gridfront.models.batch.following import Follower

        return Follower(self._case, self._decoder)
