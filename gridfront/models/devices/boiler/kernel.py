"""Boilers in the batch evaluator."""

from gridfront._arrays import Floats
from gridfront.data.records.device import POLYNOMIAL
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.machines.kernel import MovingMachines


class BoilerKernel(MovingMachines[Boilers]):
    def rates_per_h(self, objective: Objective, quantities: Quantities) -> Floats:
        const, lin, quad = (self.device.series(f"{objective}_{term}")[..., None] for term in POLYNOMIAL)
        mw = quantities["boiler_mw"]
        return const + (lin + quad * mw) * mw
