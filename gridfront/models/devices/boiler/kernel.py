"""Boilers in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.parts.kernel import MovingKernel


class BoilerKernel(MovingKernel[Boilers]):
    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        const, lin, quad = np.transpose([b.coefficients(objective) for b in self.device.members])[..., None]
        mw = quantities["boiler_mw"]
        return self.device.period_h * (const + (lin + quad * mw) * mw).sum(axis=(0, 1))

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        boiler = self.device.members[k]
        quantities[name][:, k] = np.clip(wanted_mw, boiler.heat_min_mw, boiler.heat_max_mw)
