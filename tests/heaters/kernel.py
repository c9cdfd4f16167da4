import numpy as np

from gridfront.models.parts.kernel import Kernel


class HeaterKernel(Kernel):
    def total(self, objective, quantities):
        cost = self._column("burner_cost_per_mwh") * self._burner_mw(quantities)
        return self.device.period_h * cost.sum(axis=(0, 1)) * (objective == "cost")

    def excesses(self, quantities):
        burner_mw, used_mwh = (
            self._burner_mw(quantities),
            -quantities["pump_mw"].cumsum(axis=0) * self.device.period_h,
        )
        return [-burner_mw, burner_mw - self._column("burner_mw"), used_mwh - self._column("ration_mwh")]

    def _burner_mw(self, quantities):
        load_mw = -self.device.quantities[1].least[..., None]
        return quantities["spare_heat_mw"] + load_mw + self._column("cop") * quantities["pump_mw"]

    def _column(self, key):
        return np.array([[getattr(heater, key)] for heater in self.device.members])
