"""Fuel in the batch evaluator."""

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.models.devices.fuel.record import Fuels
from gridfront.models.parts.kernel import FollowingKernel


class FuelKernel(FollowingKernel[Fuels]):
    def __init__(self, case: Case, device: Fuels) -> None:
        super().__init__(case, device)
        self._burners = {own: self.peer(own) for own in device.burners.groups}

    def follow(self, quantities: Quantities) -> None:
        quantities["fuel_mw"][...] = -self.device.burnt_mw(
            quantities,
            lambda device: self._burners[device].on(quantities),
            lambda device: self._burners[device].starts(quantities),
        )

    def delivered_mw(self, quantities: Quantities) -> Floats:
        mw: Floats = -quantities["fuel_mw"]
        return mw
