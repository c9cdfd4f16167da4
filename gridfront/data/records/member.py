"""What the records of all equipment share."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from gridfront.data.record import Conflict, KeyPath, Name, NonNegative, Number, Record, SeriesOf
from gridfront.data.records.grid import BusNumber

ELECTRICITY, HEAT = "electricity", "heat"


def _bus_form(value: Any) -> str:
    return "<name>" if isinstance(value, str) else "<number>"


# A bus by its number or by its name.
BusKey = Annotated[
    Annotated[BusNumber, Tag("<number>")] | Annotated[Name, Tag("<name>")], Discriminator(_bus_form)
]


class Entry(Record):
    """One of a list that a device adds to a case."""

    name: Name


class Equipment(Entry):
    carrier: Name | None = None


class Member(Equipment):
    """Equipment that stands at one bus."""

    bus: BusKey | None = None


class RampedMember(Member):
    ramp_up_mw_per_h: SeriesOf[NonNegative] | None = None
    ramp_down_mw_per_h: SeriesOf[NonNegative] | None = None
    initial_mw: Number | None = None

    @property
    def has_ramps(self) -> bool:
        return self.ramp_up_mw_per_h is not None or self.ramp_down_mw_per_h is not None


def require_zones_fit(
    field: str | KeyPath, zones: Iterable[tuple[float, float]], least: float, most: float
) -> None:
    edges = [least, *(edge for zone in sorted(zones) for edge in zone), most]
    if edges != sorted(edges) or any(low == high for low, high in zones):
        remedy = "Give each as [low, high], within the limits and apart from the others"
        raise Conflict(field, "the zones do not fit", remedy)
