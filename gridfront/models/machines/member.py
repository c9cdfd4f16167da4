"""The record of equipment that may start and stop."""

import math
from collections.abc import Collection
from itertools import pairwise
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from gridfront.data.durations import Hours, PositiveHours, SignedHours
from gridfront.data.record import Conflict, Flag, Name, NonNegative, Number, Record, Series, SeriesOf
from gridfront.data.records.member import RampedMember

# Published emission curves stay below exp(12); beyond this the rate is in the wrong unit.
_LARGEST_EXPONENT = 40.0

_COMMITMENT_FIELDS = (
    "initial_status_h",
    "must_run",
    "min_up_h",
    "min_down_h",
    "start_limit_mw",
    "stop_limit_mw",
    "start_min_mw",
    "stop_min_mw",
    "start_cost",
    "cold_start_costs",
    "stop_cost",
    "start_emission",
)


class Pollutant(Record):
    """An hour gives const + lin P + quad P² + amp exp(rate P)."""

    name: Name
    const_per_h: Number = 0.0
    lin_per_mwh: Number = 0.0
    quad_per_mw2h: Number = 0.0
    exp_amp_per_h: Number = 0.0
    exp_rate_per_mw: Number = 0.0
    per_start: NonNegative = 0.0


class HeatRate(Record):
    """An hour burns const + lin P + quad P² + heat_lin H MWh, and what `points` add to that."""

    bus: Name
    const_per_h: Series = 0.0
    lin_per_mwh: Series = 0.0
    quad_per_mw2h: Series = 0.0
    heat_lin_per_mwh: Series = 0.0
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    per_start: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.model_fields_set == {"bus"}:
            raise Conflict("lin_per_mwh", "is missing", "Give the MWh of fuel for each MWh of output")
        if self.points and any(a[0] >= b[0] for a, b in pairwise(self.points)):
            raise Conflict("points", "the outputs do not rise", "List [MW, MW of fuel] by rising output")
        return self


class Machine(RampedMember):
    """While it is off it costs and emits nothing.

    `initial_status_h` is the time that it has been on, or if negative off. Each of `cold_start_costs` is
    (hours off, cost of a start from then on).
    """

    listed_last: ClassVar = (
        "ramp_up_mw_per_h",
        "ramp_down_mw_per_h",
        "initial_mw",
        *_COMMITMENT_FIELDS,
        "pollutants",
    )

    initial_status_h: SignedHours | None = None
    must_run: Flag = False
    min_up_h: Hours = 0.0
    min_down_h: Hours = 0.0
    start_limit_mw: Number | None = None
    stop_limit_mw: Number | None = None
    start_min_mw: NonNegative | None = None
    stop_min_mw: NonNegative | None = None
    start_cost: SeriesOf[NonNegative] = 0.0
    cold_start_costs: tuple[tuple[PositiveHours, NonNegative], ...] = ()
    stop_cost: SeriesOf[NonNegative] = 0.0
    start_emission: NonNegative = 0.0
    pollutants: tuple[Pollutant, ...] = ()

    def states(self, quantity: str) -> bool:
        return super().states(quantity) or (
            quantity == "emission" and "start_emission" in self.model_fields_set
        )

    @property
    def has_cost(self) -> bool:
        """That of its fuel counts."""
        return self.states("cost") or bool(vars(self).get("heat_rate"))

    @property
    def status_before_h(self) -> float | None:
        """How long it has been on, or if negative off. None leaves the state before the horizon open."""
        if self.initial_status_h is not None or self.initial_mw is None:
            return self.initial_status_h
        return math.inf if self.initial_mw else -math.inf

    @property
    def has_standing_terms(self) -> bool:
        """Whether it costs, emits or burns anything for merely being on."""
        curves = [*self.pollutants, *filter(None, [vars(self).get("heat_rate")])]
        fields = (
            "cost_const_per_h",
            "emission_const_per_h",
            "const_per_h",
            "exp_amp_per_h",
            "points",
            "per_start",
        )
        return any(vars(record).get(field) for record in (self, *curves) for field in fields)

    @model_validator(mode="after")
    def _has_one_start_cost(self) -> Self:
        if self.cold_start_costs and isinstance(self.start_cost, tuple):
            raise Conflict("start_cost", "cannot be a series beside cold_start_costs", "Give one number")
        return self


def has_commitment_data(given_fields: Collection[str]) -> bool:
    return any(field in given_fields for field in _COMMITMENT_FIELDS)


def require_usable_rate(field: str | tuple[str | int, ...], rate_per_mw: float, *limits_mw: float) -> None:
    """Of an exponential term."""
    exponent = max(rate_per_mw * mw for mw in limits_mw) if rate_per_mw else 0.0
    if exponent > _LARGEST_EXPONENT:
        remedy = "Give the rate per MW: divide a per-unit rate by the MVA base"
        raise Conflict(field, f"the emission would reach exp({exponent:g})", remedy)
