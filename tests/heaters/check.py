import numpy as np

from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class HeaterCheck(Check):
    def excesses(self):
        for h, drawn_mw, burner_mw in self._runs():
            yield Excess("pump", [h.name], np.maximum(-drawn_mw, drawn_mw - h.pump_mw)[:, None])
            yield Excess("burner", [h.name], np.maximum(-burner_mw, burner_mw - h.burner_mw)[:, None])
            yield Excess("ration", [h.name], drawn_mw.cumsum()[:, None] * self.device.period_h - h.ration_mwh)

    def amounts(self, objective):
        costs = np.column_stack([h.burner_cost_per_mwh * burner_mw for h, _, burner_mw in self._runs()])
        return costs * self.device.period_h * (objective == "cost")

    def _runs(self):
        for k, h in enumerate(self.device.members):
            drawn_mw = -self.schedule.pump_mw[:, k]
            yield h, drawn_mw, self.schedule.spare_heat_mw[:, k] + h.load_mw - h.cop * drawn_mw
