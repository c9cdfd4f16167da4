"""Fuel in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.fuel.record import Fuels
from gridfront.models.parts.check import Check, interpolated
from gridfront.models.parts.findings import Excess

# The schedule's fuel is worked out from its outputs too, so only round-off can differ.
_ROUND_OFF = 1e-12


class FuelCheck(Check[Fuels]):
    def excesses(self) -> Iterator[Excess]:
        fuels, due_mw = self.device, np.zeros(self.on.shape)
        checks = {device: self.peer(device) for device in fuels.burners.groups}
        for n, ((device, k), rate) in enumerate(zip(fuels.burners.members, fuels.rates, strict=True)):
            burner, heat = checks[device], fuels.heat_of(device)
            mw = burner.level_mw[:, k]
            running_mw = mw**2 * rate.quad_per_mw2h + mw * rate.lin_per_mwh + rate.const_per_h
            running_mw += self.schedule.quantities[heat][:, k] * rate.heat_lin_per_mwh if heat else 0.0
            running_mw += interpolated(rate.points, mw) if rate.points else 0.0
            due_mw[:, n] = (
                running_mw * burner.on[:, k] + burner.starts[:, k] * rate.per_start / fuels.period_h
            )
        yield Excess(
            "heat_rate", fuels.names, np.abs(self.delivered_mw - due_mw) - _ROUND_OFF * np.abs(due_mw)
        )

    @property
    def delivered_mw(self) -> Floats:
        return -self.level_mw

    def amounts(self, objective: Objective) -> Floats:
        return np.zeros(self.on.shape)

    def measures(self) -> dict[tuple[str, str], float]:
        burnt_mwh = self.case.hours("emission") @ self.delivered_mw
        return {(name, "MWh"): mwh for name, mwh in zip(self.device.names, burnt_mwh.tolist(), strict=True)}
