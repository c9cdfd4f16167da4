"""What a device implements for the checker. Arrays are periods by members."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from gridfront._arrays import Floats, Ints, Mask, floats
from gridfront.data.record import Changes
from gridfront.data.records.case import Case
from gridfront.data.records.device import UP, Device, RoomKind
from gridfront.data.records.member import RampedMember
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.findings import Excess, Readings, Violation, by_name
from gridfront.models.parts.lookup import part_of

# A sum over a year can be so large that its last digits exceed the tolerance.
SUM_ROUND_OFF = 1e-12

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

    # What a member does that breaks each constraint. The braces stand for the amount.
    breaches: ClassVar[Mapping[str, str]] = {
        "pmin": "runs {} below its least output",
        "pmax": "runs {} above its most output",
        "ramp_up": "rises {} more than its ramp allows",
        "ramp_down": "falls {} more than its ramp allows",
        "prohibited_zone": "runs {} inside a prohibited zone",
    }

    # What its amounts are for, unless they are itemised.
    reason: ClassVar[str] = "running"

    def __init__(self, case: Case, device: _Device, schedule: Schedule) -> None:
        self.case, self.device, self.schedule = case, device, schedule

    @abstractmethod
    def excesses(self) -> Iterator[Excess]: ...

    @abstractmethod
    def amounts(self, objective: Objective) -> Floats:
        """What each member adds in each period to an objective in which the device counts."""

    def itemised(self, objective: Objective) -> dict[str, Floats]:
        """The amounts by their reasons."""
        return {self.reason: self.amounts(objective)}

    def readings(self) -> Readings:
        """For the tables of a result, beside its supplies."""
        device = self.device
        return {
            quantity.name: by_name(
                [port.name for port in device.ports(quantity)], self.schedule.quantities[quantity.name]
            )
            for quantity in device.quantities
            if not quantity.carrier and quantity.name != device.status
        }

    def state(self, k: int, periods: int) -> Changes:
        """The keys of a member with which a case starts as this schedule leaves it after so many periods."""
        member = self.device.members[k]
        has_ramps = isinstance(member, RampedMember) and member.has_ramps
        return {("initial_mw",): float(self.level_mw[periods - 1, k])} if has_ramps else {}

    def targets(self) -> Changes:
        """Of the case's keys, so that the rest of its horizon still owes what the whole did."""
        return {}

    def total(self, objective: Objective) -> float:
        return float(self.amounts(objective).sum())

    def peer(self, device: Device[Any]) -> "Check[Any]":
        return device_check(self.case, device, self.schedule)

    @property
    def level_mw(self) -> Floats:
        mw: Floats = self.schedule.quantities[self.device.level.name]
        return mw

    @property
    def delivered_mw(self) -> Floats:
        """The power that counts as the members' energy."""
        return self.level_mw

    @property
    def on(self) -> Mask:
        return self.device.available

    @property
    def starts(self) -> Mask:
        return np.zeros(self.on.shape, dtype=bool)

    def room_mw(self, way: int, kind: RoomKind) -> Floats:
        """How far each member's level could move."""
        level = self.device.level
        room_mw = level.most - self.level_mw if way == UP else self.level_mw - level.least
        if kind != "ramp" or not isinstance(self.device.members[0], RampedMember):
            return room_mw
        rise, fall = ramp_excesses(self.device, self.level_mw, unknown_mw=np.nan)
        return np.fmin(room_mw, -(rise if way == UP else fall).amounts)

    def lasting_mw(self, way: int, sustain_h: Floats) -> Floats:
        """The most mean power of a move that lasts for so long. `sustain_h` is a column."""
        return np.full(self.on.shape, np.inf)

    def breach(self, violation: Violation) -> str:
        """One of its violations in words."""
        words = self.breaches.get(violation.constraint, f"breaks its limit {violation.constraint} by {{}}")
        return f"{violation.element} {words.format(f'{violation.amount:.4g} {violation.unit}')}"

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
        quantity = next(quantity for quantity in self.device.quantities if quantity.name == name)
        hours = (np.arange(self.device.periods) + 0.5) * self.device.period_h
        return Chart(f"{quantity.carrier or name} ({quantity.unit})", hours, self.schedule.quantities[name])


def added_up(itemised: Mapping[str, Floats]) -> Floats:
    return reduce(np.add, itemised.values())


def device_check(case: Case, device: Device[Any], schedule: Schedule) -> Check[Any]:
    check: Check[Any] = part_of(device, "check", Check)(case, device, schedule)
    return check


def ramp_excesses(device: Device[Any], mw: Floats, unknown_mw: float = 0.0) -> Iterator[Excess]:
    """`unknown_mw` stands for a change from a power that is not given."""
    before_mw = floats(own.initial_mw for own in device.members)
    rise_mw = np.nan_to_num(np.diff(mw, axis=0, prepend=[before_mw]), nan=unknown_mw)
    for way, change_mw in ("up", rise_mw), ("down", -rise_mw):
        allowed_mw = device.period_h * device.series(f"ramp_{way}_mw_per_h", np.inf)
        yield Excess(f"ramp_{way}", device.names, change_mw - allowed_mw)


def interpolated(points: Sequence[tuple[float, float]], mw: Floats) -> Floats:
    """The outer pieces go on beyond the points."""
    knots_mw, values = np.transpose(points)
    piece = np.searchsorted(knots_mw[1:-1], mw)
    slopes = np.diff(values) / np.diff(knots_mw)
    return values[piece] + slopes[piece] * (mw - knots_mw[piece])


def zone_depths(zones: Iterable[Iterable[tuple[float, float]]], values: Floats) -> Floats:
    """How far inside one of its member's zones each value lies. Members are the last axis."""
    depths = np.zeros_like(values)
    for k, own in enumerate(zones):
        for low, high in own:
            depths[..., k] += np.maximum(np.minimum(values[..., k] - low, high - values[..., k]), 0)
    return depths


class BalancingCheck(Check[_Device]):
    @abstractmethod
    def rate_per_h(self, objective: Objective, unit: int, mw: Floats) -> Floats:
        """The cost or the emission of a unit that runs at these outputs, without the price of the latter."""

    @abstractmethod
    def outcome_excesses(self, units: Ints, mw: Floats, *, in_any_order: bool) -> list[tuple[str, Floats]]:
        """Of units that are on throughout, for outputs by scenarios by periods by units.

        With `in_any_order`, any scenario may follow any other from one period to the next.
        """
