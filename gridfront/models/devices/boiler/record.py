"""The boilers of a case."""

from collections.abc import Collection
from functools import cached_property
from typing import Self

from pydantic import model_validator

from gridfront.data.record import (
    Conflict,
    Series,
    require_order,
)
from gridfront.data.records.device import Device, Key, Quantity
from gridfront.data.records.member import HEAT, Member
from gridfront.data.records.setting import Objective


class Boiler(Member):
    """It is on throughout."""

    heat_min_mw: Series = 0.0
    heat_max_mw: Series
    cost_const_per_h: Series = 0.0
    cost_lin_per_mwh: Series = 0.0
    cost_quad_per_mw2h: Series = 0.0
    emission_const_per_h: Series = 0.0
    emission_lin_per_mwh: Series = 0.0
    emission_quad_per_mw2h: Series = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "heat_min_mw", "heat_max_mw")
        if not self.states("cost"):
            raise Conflict("cost_lin_per_mwh", "the boiler has no cost", "Give at least one cost field")
        return self


class Boilers(Device[Boiler]):
    path = ("boilers",)
    keys = (Key(path, tuple[Boiler, ...], (), "the units that supply heat alone"),)
    charts = ("boiler_mw",)

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        return (
            Quantity(
                "boiler_mw", "MW", self.series("heat_min_mw"), self.series("heat_max_mw"), HEAT, "{}.heat"
            ),
        )

    @property
    def objectives(self) -> Collection[Objective]:
        return ["cost", "emission"] if any(boiler.states("emission") for boiler in self.members) else ["cost"]

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        self.require_heat_demand()

    def notes(self, objectives: Collection[Objective]) -> list[str]:
        return self.unstated_emission(objectives, (boiler.states("emission") for boiler in self.members))
