import pyomo.environ as pyo

from gridfront.models.parts.formulation import Block


class HeaterBlock(Block):
    def build(self):
        model, self._costs = self.model, []
        model.pump_mw, model.spare_heat_mw = map(self.variable, self.device.quantities)
        model.heater_limits = pyo.ConstraintList()
        for h in self.device.members:
            model.heater_limits.add(-sum(model.pump_mw[h.name, :]) * self.device.period_h <= h.ration_mwh)
            for t, load_mw in enumerate(self.device.case.per_period(h.load_mw).tolist(), start=1):
                burner_mw = model.spare_heat_mw[h.name, t] + load_mw + h.cop * model.pump_mw[h.name, t]
                model.heater_limits.add((0, burner_mw, h.burner_mw))
                self._costs.append(h.burner_cost_per_mwh * self.device.period_h * burner_mw)

    def total(self, objective):
        return sum(self._costs) if objective == "cost" else 0.0
