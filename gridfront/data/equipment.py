"""Thermal units, renewable plants and stores."""

from typing import Self

import numpy as np
from pydantic import model_validator

from gridfront.data.record import (
    Conflict,
    Efficiency,
    Flag,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
    Series,
    Share,
)

# Published emission curves stay below exp(12); beyond this the rate is in the wrong unit.
_LARGEST_EXPONENT = 40.0


class Unit(Record):
    """A thermal unit. At P MW it costs const + lin P + quad P² an hour.

    It emits const + lin P + quad P² + amp exp(rate P) an hour.
    """

    name: Name
    pmin_mw: Number
    pmax_mw: Number
    ramp_up_mw_per_h: NonNegative | None = None
    ramp_down_mw_per_h: NonNegative | None = None
    initial_mw: Number | None = None
    cost_const_per_h: Number = 0.0
    cost_lin_per_mwh: Number = 0.0
    cost_quad_per_mw2h: Number = 0.0
    emission_const_per_h: Number = 0.0
    emission_lin_per_mwh: Number = 0.0
    emission_quad_per_mw2h: Number = 0.0
    emission_exp_amp_per_h: Number = 0.0
    emission_exp_rate_per_mw: Number = 0.0

    def states(self, quantity: str) -> bool:
        """Whether the input gave any coefficient of `cost` or of `emission`, even a zero."""
        return any(field.startswith(f"{quantity}_") for field in self.model_fields_set)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.pmin_mw > self.pmax_mw:
            raise Conflict(
                "pmin_mw",
                f"{self.pmin_mw:g} is above pmax_mw = {self.pmax_mw:g}",
                "Lower pmin_mw or raise pmax_mw",
            )
        exponent = max(self.emission_exp_rate_per_mw * mw for mw in (self.pmin_mw, self.pmax_mw))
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
    forecast_mw: Series
    curtailable: Flag = False

    @model_validator(mode="after")
    def _forecast_is_not_negative(self) -> Self:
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
        if self.soc_min > self.soc_max:
            raise Conflict(
                "soc_min",
                f"{self.soc_min:g} is above soc_max = {self.soc_max:g}",
                "Lower it or raise soc_max",
            )
        if not self.soc_min <= self.soc_initial <= self.soc_max:
            raise Conflict(
                "soc_initial",
                f"{self.soc_initial:g} is outside the limits",
                f"Give a value from soc_min = {self.soc_min:g} to soc_max = {self.soc_max:g}",
            )
        return self
