"""What the checker asks of a network."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.parts.findings import Excess, Readings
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

    def costs(self) -> Floats:
        """In each period."""
        return np.zeros(self.case.periods)

    def readings(self) -> Readings:
        """For the tables of a result."""
        return {"loss_mw": {"system": self.rate("loss")}} if self.case.network.has_losses else {}

    def total(self, objective: str) -> float:
        """Its part of any objective."""
        if objective in ("loss", "voltage_deviation"):
            return float(self.rate(objective).sum()) * self.case.horizon.period_h
        if objective == "l_index":
            return float(self.rate(objective).max())
        return float(self.costs().sum()) if objective == "cost" else 0.0


def network_check(case: Case, schedule: Schedule) -> NetworkCheck:
    check: NetworkCheck = network_part(case, "check", NetworkCheck)(case, schedule)
    return check
