"""All of a case but its devices: the horizon, the demand, the network and the treatment of uncertainty."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridfront._arrays import Complexes, Floats, Ints
from gridfront.data import limits
from gridfront.data.durations import SAME_TIME, PositiveHours, parse_hours
from gridfront.data.memo import once_for_each
from gridfront.data.record import Conflict, Count, Flag, Name, NonNegative, Record, Series
from gridfront.data.records.network import LossCoefficients, Network
from gridfront.data.records.security import Outages, Security, secured_outages
from gridfront.data.records.uncertainty import Uncertainty
from gridfront.data.schema import series_in

CASE_FORMAT_VERSION = 1

Objective = Literal["cost", "emission", "risk", "loss", "voltage_deviation"]


class Labels(Record):
    """What the cost and emission coefficients are measured in. Nothing is converted."""

    currency: Name = "$"
    emission: Name = "t"


class Horizon(Record):
    periods: Annotated[Count, Field(le=limits.PERIODS)] | None = None
    period: PositiveHours | None = None
    period_h: PositiveHours = 1.0

    @model_validator(mode="before")
    @classmethod
    def _period_gives_the_hours(cls, given: Any) -> Any:
        period = given.get("period") if isinstance(given, dict) else None
        hours = parse_hours(period) if isinstance(period, str) else period
        return {"period_h": period} | given if isinstance(hours, int | float) and hours > 0 else given

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if self.period is not None and not math.isclose(self.period, self.period_h, rel_tol=SAME_TIME):
            problem = f"is {self.period:g} h, but period_h is {self.period_h:g}"
            raise Conflict("period", problem, "Give one of the two")
        return self


class Demand(Record):
    """On a grid, `load_mw` is the total to which all bus loads are scaled, active and reactive alike.

    `profile` and `scale` multiply the electric load alone.
    """

    load_mw: Series | None = None
    profile: Series = 1.0
    scale: NonNegative = 1.0
    heat_mw: Series | None = None


class Reserve(Record):
    """Spinning reserve: `share` of the load plus `requirement_mw`."""

    share: NonNegative = 0.0
    requirement_mw: Series = 0.0
    within_ramps: Flag = True


class Preamble(Record):
    """The keys that stand before those of the devices, wherever a case is written out."""

    format_version: Literal[1] = 1
    name: Name
    description: str = ""
    source: str = ""
    variant: Name | None = None
    unconfirmed: str = ""
    unconfirmed_cost: NonNegative = 0.0
    objectives: Annotated[tuple[Objective, ...], Field(min_length=1)] | None = None
    algorithm: Name = "moead-de"
    slack_unit: Name | None = None
    labels: Labels = Labels()
    horizon: Horizon = Horizon()
    demand: Demand = Demand()


class Setting(Preamble):
    network: Network = Network()
    reserve: Reserve = Reserve()
    security: Security = Security()
    uncertainty: Uncertainty = Uncertainty()
    confirmed: tuple[Literal["cost", "emission"], ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """Its name, with its variant."""
        return f"{self.name} ({self.variant})" if self.variant else self.name

    @property
    @once_for_each
    def periods(self) -> int:
        """How many periods the horizon has."""
        lengths = (len(values) for _, values in series_in(type(self), self) if isinstance(values, tuple))
        return self.horizon.periods or next(lengths, 1)

    @property
    def load_mw(self) -> Floats:
        """The scaled demand of each period."""
        demand = self.demand
        total_mw = self.network.load_mw if demand.load_mw is None else demand.load_mw
        return demand.scale * self.per_period(demand.profile) * self.per_period(total_mw)

    @property
    def bus_load_mva(self) -> Complexes:
        """Periods by buses, as MW + j MVAr."""
        return np.outer(self.load_factor, [complex(bus.load_mw, bus.load_mvar) for bus in self.network.buses])

    @property
    def load_factor(self) -> Floats:
        """What the buses' own loads are multiplied by in each period."""
        factor = self.demand.scale * self.per_period(self.demand.profile)
        if self.demand.load_mw is not None:
            factor *= self.per_period(self.demand.load_mw) / self.network.load_mw
        return factor

    @property
    @once_for_each
    def outages(self) -> Outages:
        return secured_outages(self.security, self.network)

    @property
    def losses(self) -> LossCoefficients | None:
        """The loss coefficients, if they are in force."""
        return self.network.losses if self.network.kind == "losses" else None

    @property
    def days(self) -> Ints:
        """The day, from 0, in which each period starts."""
        return ((np.arange(self.periods) * self.horizon.period_h + 1e-9) // 24).astype(np.int64)

    def per_period(self, values: float | tuple[float, ...]) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), self.periods).copy()

    def period_name(self, period: int) -> str:
        """Words for a period counted from 1."""
        length_h = self.horizon.period_h
        if length_h == 1:
            return f"hour {period}"
        return f"period {period} (hour {(period - 1) * length_h:g} to {period * length_h:g})"

    def measure(self, objective: str) -> str:
        """The unit of an objective. That of a user's own is not known."""
        labels = {
            "cost": self.labels.currency,
            "risk": self.labels.currency,
            "emission": self.labels.emission,
        }
        return (labels | {"loss": "MWh", "voltage_deviation": "p.u. h"}).get(objective, "own unit")

    def without(self, *keys: str) -> Self:
        """A copy in which these keys have their defaults. It is not validated."""
        return self.model_copy(update={key: type(self).model_fields[key].default for key in keys})
