"""Shed load in the batch evaluator."""

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.shedding.record import Shedding
from gridfront.models.parts.kernel import MovingKernel, summed


class SheddingKernel(MovingKernel[Shedding]):
    """All but the top tenth of a gene's range stands for no shedding, which is mostly best."""

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        most_mw = self.device.quantities[0].most
        return -9 * most_mw, most_mw

    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        if objective != "cost":
            return 0.0
        return summed(self.device.hours("cost") * self.device.cost_per_mwh, quantities["shed_mw"])
