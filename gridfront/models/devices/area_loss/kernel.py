"""The losses of areas in the batch evaluator."""

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.area_loss.record import LossyAreas
from gridfront.models.parts.kernel import FollowingKernel


class AreaLossKernel(FollowingKernel[LossyAreas]):
    def follow(self, quantities: Quantities) -> None:
        quantities["area_loss_mw"][...] = -self.device.losses_mw(quantities)

    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        lost_mwh: Floats = -self.device.period_h * quantities["area_loss_mw"].sum(axis=(0, 1))
        return lost_mwh
