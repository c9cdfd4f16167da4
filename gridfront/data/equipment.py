"""Thermal units, renewable plants and stores."""

import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gridfront.data.grid import BusNumber
from gridfront.data.record import (
    Conflict,
    Efficiency,
    Flag,
    LowerLimit,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
    Series,
    Share,
    UpperLimit,
    require_order,
)

# Published emission curves stay below exp(12); beyond this the rate is in the wrong unit.
_LARGEST_EXPONENT = 40.0


class Unit(Record):
    """A thermal unit. At P MW it costs const + lin P + quad P² an hour.

    It emits const + lin P + quad P² + amp exp(rate P) an hour. `cost_points` adds a piecewise-linear
    cost through (MW, cost an hour), continued straight beyond its ends. The set points serve the power flow.
    """

    name: Name
    bus: BusNumber | None = None
    pmin_mw: LowerLimit
    pmax_mw: UpperLimit
    qmin_mvar: LowerLimit = -math.inf
    qmax_mvar: UpperLimit = math.inf
    ramp_up_mw_per_h: NonNegative | None = None
    ramp_down_mw_per_h: NonNegative | None = None
    initial_mw: Number | None = None
    cost_const_per_h: Number = 0.0
    cost_lin_per_mwh: Number = 0.0
    cost_quad_per_mw2h: Number = 0.0
    cost_higher_terms: Annotated[tuple[Number, ...], Field(max_length=6)] = ()
    cost_points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    reactive_cost_terms: Annotated[tuple[Number, ...], Field(max_length=9)] = ()
    emission_const_per_h: Number = 0.0
    emission_lin_per_mwh: Number = 0.0
    emission_quad_per_mw2h: Number = 0.0
    emission_exp_amp_per_h: Number = 0.0
    emission_exp_rate_per_mw: Number = 0.0
    setpoint_mw: Number = 0.0
    setpoint_mvar: Number = 0.0
    setpoint_pu: NonNegative = 1.0

    @property
    def cost_terms(self) -> tuple[float, ...]:
        """The cost polynomial's coefficients, by rising power."""
        return self.cost_const_per_h, self.cost_lin_per_mwh, self.cost_quad_per_mw2h, *self.cost_higher_terms

    def states(self, quantity: str) -> bool:
        """Whether the input gave any coefficient of `cost` or of `emission`, even a zero."""
        return any(field.startswith(f"{quantity}_") for field in self.model_fields_set)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "pmin_mw", "pmax_mw")
        require_order(self, "qmin_mvar", "qmax_mvar")
        if self.cost_points and any(a[0] >= b[0] for a, b in pairwise(self.cost_points)):
            raise Conflict(
                "cost_points", "the outputs do not rise", "List [MW, cost] by rising MW, each once"
            )
        if self.cost_points and math.isinf(self.pmax_mw - self.pmin_mw):
            raise Conflict("cost_points", "a piecewise cost needs finite limits", "Give pmin_mw and pmax_mw")
        rate = self.emission_exp_rate_per_mw
        exponent = max(rate * self.pmin_mw, rate * self.pmax_mw) if rate else 0.0
        if exponent > _LARGEST_EXPONENT:
            raise Conflict(
                "emission_exp_rate_per_mw",
                f"the emission would reach exp({exponent:g})",
                "Give the rate per MW: divide a per-unit rate by the MVA base",
            )
        return self


class Plant(Record):
    """A renewable plant. It delivers its forecast, or anything up to it if curtailable."""

    name: Name
    bus: BusNumber | None = None
    forecast_mw: Series
    curtailable: Flag = False
    qmin_mvar: Number = 0.0
    qmax_mvar: Number = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "qmin_mvar", "qmax_mvar")
        if np.min(self.forecast_mw) < 0:
            raise Conflict(
                ("forecast_mw", int(np.argmin(self.forecast_mw))),
                f"{np.min(self.forecast_mw):g} is negative",
                "Give 0 or more; a plant's own consumption belongs in the load",
            )
        return self


class Store(Record):
    """An energy store. Powers are at the grid side; states of charge are shares of the capacity."""

    name: Name
    bus: BusNumber | None = None
    capacity_mwh: Positive
    max_charge_mw: NonNegative
    max_discharge_mw: NonNegative
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    soc_initial: Share
    cyclic: Flag = True
    one_cycle_per_day: Flag = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "soc_min", "soc_max")
        if not self.soc_min <= self.soc_initial <= self.soc_max:
            raise Conflict(
                "soc_initial",
                f"{self.soc_initial:g} is outside the limits",
                f"Give a value from soc_min = {self.soc_min:g} to soc_max = {self.soc_max:g}",
            )
        return self
