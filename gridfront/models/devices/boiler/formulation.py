"""Boilers in Pyomo."""

from typing import Any

from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.parts.formulation import Block
from gridfront.models.parts.pieces import polynomial


class BoilerBlock(Block[Boilers]):
    def build(self) -> None:
        self.model.boiler_mw = self.variable(self.device.quantities[0])

    def total(self, objective: Objective) -> Any:
        coefficients = self.device.coefficients(objective).T.tolist()
        return sum(
            polynomial(self.model.boiler_mw[name, t], own[t - 1])
            for name, own in zip(self.device.names, coefficients, strict=True)
            for t in self.model.periods
        )
