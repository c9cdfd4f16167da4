"""What the checker asks of a network."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.parts.findings import Excess
from gridfront.models.parts.lookup import network_part


class NetworkCheck(ABC):
    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case = case
        self.schedule = schedule

    @abstractmethod
    def excesses(self) -> Iterator[Excess]: ...

    @abstractmethod
    def rate(self, objective: str) -> Floats:
        """Of one of the network's own objectives, in each period."""

    def cost(self) -> float:
        return 0.0

    def total(self, objective: str) -> float:
        """Its part of any objective."""
        if objective in ("loss", "voltage_deviation"):
            return float(self.rate(objective).sum()) * self.case.horizon.period_h
        if objective == "l_index":
            return float(self.rate(objective).max())
        return self.cost() if objective == "cost" else 0.0


def network_check(case: Case, schedule: Schedule) -> NetworkCheck:
    check: NetworkCheck = network_part(case, "check", NetworkCheck)(case, schedule)
    return check
