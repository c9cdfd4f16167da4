"""The boilers of a case."""

from collections.abc import Collection
from functools import cached_property
from typing import Self

from pydantic import model_validator

from gridfront.data.record import Conflict, Number, require_order
from gridfront.data.records.device import HEAT, Device, Key, Member, Quantity, SpecialMethod
from gridfront.data.records.setting import Objective


class Boiler(Member):
    """It is on throughout."""

    heat_min_mw: Number = 0.0
    heat_max_mw: Number
    cost_const_per_h: Number = 0.0
    cost_lin_per_mwh: Number = 0.0
    cost_quad_per_mw2h: Number = 0.0
    emission_const_per_h: Number = 0.0
    emission_lin_per_mwh: Number = 0.0
    emission_quad_per_mw2h: Number = 0.0

    def coefficients(self, objective: Objective) -> list[float]:
        """By rising power."""
        return [
            getattr(self, f"{objective}_{term}") for term in ("const_per_h", "lin_per_mwh", "quad_per_mw2h")
        ]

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
        least_mw = self.by_period(boiler.heat_min_mw for boiler in self.members)
        most_mw = self.by_period(boiler.heat_max_mw for boiler in self.members)
        return (Quantity("boiler_mw", "MW", least_mw, most_mw, HEAT, "{}.heat"),)

    @property
    def objectives(self) -> Collection[Objective]:
        return ["cost", "emission"] if any(boiler.states("emission") for boiler in self.members) else ["cost"]

    @property
    def supports(self) -> SpecialMethod:
        return SpecialMethod.SELF_CONTAINED

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        self.require_heat_demand()

    def notes(self, objectives: Collection[Objective]) -> list[str]:
        return self.unstated_emission(objectives, (boiler.states("emission") for boiler in self.members))
