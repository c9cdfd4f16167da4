"""What a linear device implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from gridfront._arrays import Floats
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.activity import Activity
from gridfront.models.parts.linear import Expressions, LinearModel, Products

_Device = TypeVar("_Device", bound=Device[Any])


@dataclass(frozen=True, eq=False)
class LinearTerms:
    """What a device adds to the balances, the objectives and the spinning reserve."""

    supply_mw: Expressions
    totals: Mapping[Objective, Products] = field(default_factory=dict)
    reserve_mw: Expressions | None = None
    # By default it follows from the level, which by default is the supply.
    activity: Activity[Any] | None = None
    level_mw: Expressions | None = None
    # Of a mechanism: the rows of its `requirements`, as periods by those.
    requirement_rows: Any = None

    def activity_of(self, model: LinearModel, device: Device[Any]) -> Activity[Any]:
        level_mw = self.supply_mw if self.level_mw is None else self.level_mw
        return self.activity or Activity(model, device, level_mw, lambda name: self.totals.get(name, []))


class LinearPart(ABC, Generic[_Device]):
    """By default its variables are its quantities."""

    def __init__(self, device: _Device) -> None:
        self.device = device

    @property
    def is_whole(self) -> bool:
        """Whether it states all of the device, which then needs no Pyomo."""
        return True

    @abstractmethod
    def state(self, model: LinearModel) -> LinearTerms: ...

    def columns(self, name: str) -> Sequence[str]:
        """Those of the variables of this name."""
        return self.device.names

    def read(self, value: Callable[[str], Floats]) -> Quantities:
        """`value` gives those of the variables of a name."""
        return {quantity.name: value(quantity.name) for quantity in self.device.quantities}

    def values(self, schedule: Schedule) -> Mapping[str, Floats]:
        """Those that its variables have in a schedule, feasible or not."""
        return {quantity.name: schedule.quantities[quantity.name] for quantity in self.device.quantities}
