"""Boilers in the batch evaluator."""

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.parts.kernel import MovingKernel


class BoilerKernel(MovingKernel[Boilers]):
    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        const, lin, quad = self.device.coefficients(objective)[..., None]
        mw = quantities["boiler_mw"]
        return (const + (lin + quad * mw) * mw).sum(axis=(0, 1))
