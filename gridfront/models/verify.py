"""A schedule's check, with the power flows that the checker is to test worked out first."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.checker import check_schedule
from gridfront.models.parts.findings import CheckReport
from gridfront.models.parts.lookup import recourse_part
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.evidence.check import EvidenceCheck
from gridfront.models.uncertainty.evidence.inputs import uncertain_inputs
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios
from gridfront.models.uncertainty.two_stage.inputs import cases_of, two_stage_schedule

if TYPE_CHECKING:
    from gridfront.models.system.decoder import Decoder
    from gridfront.models.uncertainty.scenarios.recourse import SlackRecourse


class Verifier:
    """The kernels are imported only where they are needed, as Numba is slow to load."""

    def __init__(self, case: Case, objectives: Iterable[Objective] | None = None) -> None:
        """Its reports have the usual objectives and these. By default they have those that the case names."""
        self._case = case
        self._further = [
            name for name in objectives or case.reported_objectives if name in case.known_objectives
        ]

    def check(self, schedule: Schedule, tolerance: float | None = None) -> CheckReport:
        schedule = self.completed(schedule)
        return check_schedule(self._case, schedule, tolerance, self.outcomes(schedule), self._further)

    def completed(self, schedule: Schedule) -> Schedule:
        if schedule.scenarios and self._case.network.uses_grid and schedule.va_deg is None:
            pairs = zip(cases_of(self._case, schedule), schedule.scenarios, strict=True)
            return two_stage_schedule(self._case, [Verifier(case).completed(own) for case, own in pairs])
        is_partial = self._case.network.uses_grid and schedule.va_deg is None
        return self._decoder.completed(schedule) if is_partial else schedule

    def outcomes(self, schedule: Schedule, scenarios: Scenarios | None = None) -> Outcomes | None:
        if schedule.vertex_mw is not None:
            return Outcomes(np.zeros(0), self._vertex_angles_deg(schedule, schedule.vertex_mw))
        if self._case.is_two_stage or (scenarios is None and not self._case.has_scenarios):
            return None
        return self._recourse.outcomes(schedule, scenarios or case_scenarios(self._case))

    def evidence(self, schedule: Schedule) -> EvidenceCheck:
        schedule = self.completed(schedule)
        return EvidenceCheck(SystemCheck(self._case, schedule), self.outcomes(schedule))

    def _vertex_angles_deg(self, schedule: Schedule, vertex_mw: Floats) -> Floats:
        case, angles_deg = self._case, []
        for vertex, decoder, unit_mw in zip(
            uncertain_inputs(case).vertices, self._vertex_decoders, vertex_mw, strict=True
        ):
            there = schedule.with_supply(case.forecasts.in_outcome(schedule.member_mw, vertex.forecast_mw))
            angles_deg.append(decoder.completed(there.changed({case.balancing.output: unit_mw})).va_deg)
        return np.array(angles_deg)

    @cached_property
    def _vertex_decoders(self) -> list["Decoder"]:
        from gridfront.models.system.decoder import Decoder

        return [Decoder(vertex.case) for vertex in uncertain_inputs(self._case).vertices]

    @cached_property
    def _decoder(self) -> "Decoder":
        from gridfront.models.system.decoder import Decoder

        return Decoder(self._case)

    @cached_property
    def _recourse(self) -> "SlackRecourse":
        from gridfront.models.uncertainty.scenarios.recourse import SlackRecourse

        kind: type[SlackRecourse] = recourse_part(self._case, "recourse", SlackRecourse)
        return kind(self._case, self._decoder)
