"""A schedule's check, with the power flows that the checker is to test worked out first."""

from functools import cached_property
from typing import TYPE_CHECKING

from gridfront.data.case import Case
from gridfront.data.scenarios import Scenarios, case_scenarios
from gridfront.data.schedule import Outcomes, Schedule
from gridfront.models.checks.checker import TOLERANCE, check_schedule
from gridfront.models.checks.findings import CheckReport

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
        if scenarios is None and not self._case.has_scenarios:
            return None
        return self._follower.outcomes(schedule, scenarios or case_scenarios(self._case))

    @cached_property
    def _decoder(self) -> "Decoder":
        from gridfront.models.batch.decoder import Decoder

        return Decoder(self._case)

    @cached_property
    def _follower(self) -> "Follower":
        from gridfront.models.batch.following import Follower

        return Follower(self._case, self._decoder)
