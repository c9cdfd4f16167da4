"""What a kind of device tells a case. Its model, its kernel and its check are stated apart from this."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import some
from gridfront.data.record import Conflict, KeyPath, Name, NonNegative, Number, Record
from gridfront.data.records.grid import BusNumber
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective, Setting
from gridfront.data.records.topology import ReactiveSource
from gridfront.data.records.weather import Wind
from gridfront.data.tables.columns import ColumnReader

ELECTRICITY, HEAT = "electricity", "heat"


class Member(Record):
    """One piece of equipment."""

    name: Name
    bus: BusNumber | None = None


class RampedMember(Member):
    ramp_up_mw_per_h: NonNegative | None = None
    ramp_down_mw_per_h: NonNegative | None = None
    initial_mw: Number | None = None


def require_zones_fit(
    field: str | KeyPath, zones: Iterable[tuple[float, float]], least: float, most: float
) -> None:
    edges = [least, *(edge for zone in sorted(zones) for edge in zone), most]
    if edges != sorted(edges) or any(low == high for low, high in zones):
        remedy = "Give each as [low, high], within the limits and apart from the others"
        raise Conflict(field, "the zones do not fit", remedy)


_Member = TypeVar("_Member", bound=Member)
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Key(Generic[_Value]):
    """A key that a kind of device adds to a case, at the top or in one of its sections."""

    path: tuple[str, ...]
    annotation: Any
    default: _Value
    meaning: str

    def of(self, case: Setting) -> _Value:
        return _value_at(case, self.path)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A part of a schedule, as periods by members. `least` and `most` enclose every value that it can take.

    With a `carrier` it is a supply in MW to that carrier's balance, at each member's bus. `heading` makes a
    column's name of a member's.
    """

    name: str
    unit: str
    least: Floats
    most: Floats
    carrier: str | None = None
    heading: str = "{}"


@dataclass(frozen=True, eq=False)
class Forecast:
    """A member's supply that may turn out otherwise. A scheduled one is a decision, and stays as it is.

    `deviation_mw` is None where `uncertainty.error` is to give it, which it does unless `has_own_law`.
    """

    name: str
    path: KeyPath
    mean_mw: Floats
    deviation_mw: Floats | None = None
    rated_mw: float = np.inf
    kind: Literal["wind", "solar"] | None = None
    budget_level: Floats | None = None
    cost_per_mwh: float = 0.0
    is_scheduled: bool = False
    has_own_law: bool = False
    wind: Wind | None = None


class SpecialMethod(enum.Flag):
    """Each runs only where every device of the case declares that it meets the condition."""

    NONE = 0
    # Its supply is fixed, and adds nothing to any objective.
    DECOMPOSITION = enum.auto()
    # Its part of a schedule stays feasible, at the same cost, when the units' outputs change.
    PATH_SEARCH = enum.auto()
    # Its model names no single unit.
    MERGED_UNITS = enum.auto()
    # Its supply plus the reserve that it offers stays within the range of its supply.
    CAPACITY_CUTS = enum.auto()
    # Its model is the same on an AC grid and on the grid's relaxation.
    CONE_BOUNDS = enum.auto()
    # All of the above that ask nothing of a device but to keep to itself.
    SELF_CONTAINED = PATH_SEARCH | MERGED_UNITS | CAPACITY_CUTS | CONE_BOUNDS


class Device(ABC, Generic[_Member]):
    """All the equipment of one kind in a case.

    `keys` are what it adds to the case, and `path` leads to its list of members. That and its
    `further_lists` may be given as tables. `shortcuts` name the attributes that the case offers as its own,
    and `charts` the plots that its check can give.
    """

    keys: ClassVar[tuple[Key[Any], ...]]
    path: ClassVar[tuple[str, ...]]
    further_lists: ClassVar[tuple[tuple[str, ...], ...]] = ()
    shortcuts: ClassVar[tuple[str, ...]] = ()
    charts: ClassVar[tuple[str, ...]] = ()

    def __init__(self, case: Setting) -> None:
        self.case, self.periods, self.period_h = case, case.periods, case.horizon.period_h
        self.listed: tuple[_Member, ...] = _value_at(case, self.path)

    @property
    def members(self) -> tuple[_Member, ...]:
        """Those in service."""
        return self.listed

    @cached_property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    @cached_property
    @abstractmethod
    def quantities(self) -> tuple[Quantity, ...]:
        """At most one of them is electric power."""

    @cached_property
    def supply(self) -> Quantity | None:
        return next((quantity for quantity in self.quantities if quantity.carrier == ELECTRICITY), None)

    @property
    def objectives(self) -> Collection[Objective]:
        """Those that a case has because it has this device."""
        return ()

    @property
    def supports(self) -> SpecialMethod:
        return SpecialMethod.NONE

    @property
    def forecasts(self) -> list[Forecast]:
        return []

    @property
    def reactive_sources(self) -> list[ReactiveSource]:
        """On an AC grid all other members run at unity power factor."""
        return []

    @property
    def final_condition(self) -> str:
        """Words for what it must meet at the end of the horizon, for the proof that a case is infeasible."""
        return ""

    def require_well_formed(self) -> None:
        """Raises a `Conflict` where its lists do not fit together. It is asked even without members."""
        return

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        """Raises a `Conflict` for what a record cannot tell alone. The case has these objectives."""
        return

    def warnings(self) -> list[str]:
        """On input that is allowed, but may not mean what its author thinks."""
        return []

    def notes(self, objectives: Collection[Objective]) -> list[str]:
        """For the reader of a result with these objectives."""
        return []

    def unstated_emission(self, objectives: Collection[Objective], stated: Iterable[bool]) -> list[str]:
        """The note on members for which the input gives no emission."""
        clean = [name for name, is_stated in zip(self.names, stated, strict=True) if not is_stated]
        text = f"These units have no emission coefficients and count as clean: {some(clean)}."
        return [text] if clean and "emission" in objectives else []

    def unoffered_reserve(self) -> list[str]:
        """The warning of a device that could be expected to offer reserve, and does not."""
        is_asked = self.case.reserve.share or np.any(self.case.reserve.requirement_mw)
        return [f"No spinning reserve is counted from {some(self.names)}."] if is_asked else []

    def require_heat_demand(self) -> None:
        if self.case.demand.heat_mw is None:
            raise Conflict(
                ("demand", "heat_mw"), "is missing", f"Give the heat that {some(self.names)} must meet"
            )

    def completed(self, quantities: Quantities) -> Quantities:
        """Further quantities of a schedule, which follow from the given ones."""
        return {}

    def columns(self, schedule: Schedule) -> dict[str, list[Any]]:
        """Its part of a schedule's table."""
        return {
            quantity.heading.format(name): values
            for quantity in self.quantities
            for name, values in zip(self.names, schedule.quantities[quantity.name].T.tolist(), strict=True)
        }

    def read(self, table: ColumnReader) -> Quantities:
        return {q.name: table.take_all(list(map(q.heading.format, self.names))) for q in self.quantities}

    def by_period(self, series: Iterable[float | tuple[float, ...]]) -> Floats:
        """Periods by members, from a number or a series for each."""
        columns = list(series)
        if all(isinstance(column, float) for column in columns):
            return np.broadcast_to(np.array(columns, dtype=float), (self.periods, len(columns)))
        return np.column_stack([self.case.per_period(column) for column in columns])


class BalancingDevice(Device[_Member]):
    """The kind whose members, the units, close the balance. The slack units are among them.

    Networks and models of uncertainty know it by this interface alone.
    """

    min_mw: Floats
    max_mw: Floats
    # For one period, and infinite where there is no limit.
    rise_mw: Floats
    fall_mw: Floats
    decides_commitment: bool

    @property
    def output(self) -> str:
        """The name of its supply."""
        return self.quantities[0].name

    @abstractmethod
    def alone(self, units: Iterable[int]) -> dict[str, Any]:
        """Its keys for a case that has only these units, on throughout."""

    @abstractmethod
    def unramped(self) -> dict[str, Any]:
        """Its keys for a case in which no period depends on another."""

    @abstractmethod
    def require_follows_scenarios(self, unit: int, *, within_box: bool) -> None: ...

    @abstractmethod
    def require_follows_evidence(self) -> None: ...


def _value_at(case: Setting, path: tuple[str, ...]) -> Any:
    return reduce(getattr, path, case)
