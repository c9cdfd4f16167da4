"""Shed load as linear variables."""

from gridfront.models.devices.shedding.record import Shedding
from gridfront.models.parts.linear import LinearModel
from gridfront.models.parts.linear_part import LinearPart, LinearTerms


class SheddingPart(LinearPart[Shedding]):
    def state(self, model: LinearModel) -> LinearTerms:
        loads, (shed,) = self.device, self.device.quantities
        mw = model.variables(shed.name, loads.names, shed.least, shed.most)
        return LinearTerms(mw, {"cost": [(loads.hours("cost") * loads.cost_per_mwh, mw)]})
