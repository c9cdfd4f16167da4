"""The loads of a case, and the buses that are no part of its grid."""

import math
from typing import Annotated

from pydantic import Field

from gridfront.data.record import Name, NonNegative, Record, Series
from gridfront.data.records.member import ELECTRICITY, Member


class Demand(Record):
    """On a grid, `load_mw` is the total to which all bus loads are scaled, active and reactive alike.

    `profile` and `scale` multiply the electric load alone.
    """

    load_mw: Series | None = None
    profile: Series = 1.0
    scale: NonNegative = 1.0
    heat_mw: Series | None = None
    shed_cost_per_mwh: Series | None = None


class Load(Member):
    load_mw: Series
    power_factor: Annotated[float, Field(strict=True, ge=0.01, le=1)] = 1.0
    shed_cost_per_mwh: Series | None = None

    @property
    def mvar_per_mw(self) -> float:
        return math.tan(math.acos(self.power_factor))


class CarrierBus(Record):
    """It has a balance of its own. Only converters join it to other buses."""

    name: Name
    carrier: Name = ELECTRICITY
