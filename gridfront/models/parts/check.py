"""What a device implements for the checker. Arrays are periods by members."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.records.case import Case
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.findings import Excess

_Device = TypeVar("_Device", bound=Device[Any])


@dataclass(frozen=True, eq=False)
class Chart:
    """A line for each member, over the given hours. `limits` are drawn as dotted lines in its colour."""

    label: str
    hours: Floats
    values: Floats
    limits: Sequence[Sequence[float]] = ()


class Check(ABC, Generic[_Device]):
    """A device's part of one schedule, judged by formulas that the model and the kernel do not share."""

    def __init__(self, case: Case, device: _Device, schedule: Schedule) -> None:
        self.case, self.device, self.schedule = case, device, schedule

    @abstractmethod
    def excesses(self) -> Iterator[Excess]: ...

    @abstractmethod
    def total(self, objective: Objective) -> float:
        """Its cost or its emission over the horizon."""

    def reserve_mw(self) -> Floats | float:
        """The spinning reserve that it holds in each period."""
        return 0.0

    def measures(self) -> dict[tuple[str, str], float]:
        """Figures that are reported though they are no objectives, by name and unit."""
        return {}

    def cost_surprises(self, samples: int, rng: np.random.Generator) -> Floats | None:
        """If its total is an expectation: what it costs in so many random outcomes, less that."""
        return None

    def chart(self, name: str) -> Chart:
        """By default, that of the quantity of this name."""
        unit = next(quantity.unit for quantity in self.device.quantities if quantity.name == name)
        hours = (np.arange(self.device.periods) + 0.5) * self.device.period_h
        return Chart(f"{name} ({unit})", hours, self.schedule.quantities[name])


class BalancingCheck(Check[_Device]):
    @abstractmethod
    def rate_per_h(self, objective: Objective, unit: int, mw: Floats) -> Floats:
        """The cost or the emission of a unit that runs at these outputs."""

    @abstractmethod
    def outcome_excesses(self, units: Ints, mw: Floats, *, in_any_order: bool) -> list[tuple[str, Floats]]:
        """Of units that are on throughout, for outputs by scenarios by periods by units.

        With `in_any_order`, any scenario may follow any other from one period to the next.
        """
