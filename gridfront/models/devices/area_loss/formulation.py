"""The losses of areas in Pyomo."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.devices.area_loss.record import LossyAreas
from gridfront.models.networks.copper_plate.formulation import kron_mw
from gridfront.models.parts.formulation import Block
from gridfront.models.parts.linear import Products


class AreaLossBlock(Block[LossyAreas]):
    def build(self) -> None:
        model, areas = self.model, dict(zip(self.device.names, self.device.areas.values(), strict=True))

        def supply_mw(_: Any, name: str, t: int) -> Any:
            mw = [model.component(own.quantity.name)[own.name, t] for own in areas[name].supplies]
            return -kron_mw(areas[name], mw)

        model.area_loss_mw = pyo.Expression(self.device.names, model.periods, rule=supply_mw)

    def products(self, objective: Objective) -> Products:
        return [(np.full(1, -self.device.period_h), self.level_mw)]

    def write(self, schedule: Schedule) -> None:
        """It has no variables."""

    @classmethod
    def read(cls, model: pyo.Block, device: LossyAreas) -> Quantities:
        return {}
