"""The record of a reserve product."""

from typing import Literal, Self

from pydantic import model_validator

from gridfront.data.durations import Hours, PositiveHours
from gridfront.data.record import Conflict, Flag, Name, NonNegative, Record, SeriesOf, Several
from gridfront.data.records.device import DOWN, UP
from gridfront.data.records.member import BusKey, Entry

_SIZES = "requirement_mw", "load_share", "renewable_share", "largest_unit_share"


class Terms(Record):
    member: Name
    cost_per_mw_h: SeriesOf[NonNegative] | None = None
    max_mw: SeriesOf[NonNegative] | None = None


class Product(Entry):
    direction: Literal["up", "down"] = "up"
    requirement_mw: SeriesOf[NonNegative] = 0.0
    load_share: NonNegative = 0.0
    renewable_share: NonNegative = 0.0
    largest_unit_share: NonNegative = 0.0
    largest_unit_by: Literal["output", "capacity"] = "output"
    zone: Several[BusKey] = ()
    members: Several[Name] = ()
    carriers: Several[Name] = ()
    response_h: PositiveHours | None = None
    sustain_h: Hours | None = None
    within_ramps: Flag = True
    cost_per_mw_h: SeriesOf[NonNegative] = 0.0
    offers: tuple[Terms, ...] = ()
    shortfall_cost_per_mw_h: SeriesOf[NonNegative] | None = None

    @property
    def way(self) -> int:
        return UP if self.direction == "up" else DOWN

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.model_fields_set & {*_SIZES}:
            raise Conflict("requirement_mw", "is missing", f"Give at least one of {', '.join(_SIZES)}")
        if self.largest_unit_share and self.way == DOWN:
            problem = "only an upward reserve covers the loss of a unit"
            raise Conflict("largest_unit_share", problem, 'Set direction = "up", or leave it out')
        for field in ("zone", "members", "carriers"):
            if field in self.model_fields_set and not getattr(self, field):
                raise Conflict(field, "is empty", "Name at least one, or leave it out")
        return self
