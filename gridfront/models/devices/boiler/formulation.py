"""Boilers in Pyomo."""

from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.machines.formulation import MachineBlock
from gridfront.models.parts.linear import Products


class BoilerBlock(MachineBlock[Boilers]):
    def build(self) -> None:
        self.model.boiler_mw = self.variable(self.device.level)
        self.add_statuses()
        self.hold_level()

    def running_products(self, objective: Objective) -> Products:
        terms = self.changes[0], self.level_mw, self.level_mw**2
        return list(zip(self.device.coefficients(objective), terms, strict=True))
