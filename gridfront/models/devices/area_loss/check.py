"""The losses of areas in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.area_loss.record import LossyAreas
from gridfront.models.networks.copper_plate.check import coefficient_loss_mw
from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class AreaLossCheck(Check[LossyAreas]):
    @property
    def _lost_mw(self) -> Floats:
        return np.column_stack(
            [coefficient_loss_mw(area, self.schedule) for area in self.device.areas.values()]
        )

    def excesses(self) -> Iterator[Excess]:
        yield Excess("area_loss", self.device.names, np.abs(self.level_mw + self._lost_mw))

    def amounts(self, objective: Objective) -> Floats:
        return self.device.period_h * self._lost_mw
