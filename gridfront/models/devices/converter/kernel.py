"""Converters in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.converter.record import Converters
from gridfront.models.machines.kernel import MovingMachines
from gridfront.models.parts.kernel import Nearest


class ConverterKernel(MovingMachines[Converters]):
    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        gain, owner = self.device.gains[:, [k]], self.device.owners[k]
        present_mw = quantities["intake_mw"][:, owner].copy()
        self.run_at(quantities, owner, np.divide(wanted_mw, gain, out=present_mw, where=gain != 0))

    def run_at(self, quantities: Quantities, k: int, wanted_mw: Floats, nearest: Nearest = np.clip) -> None:
        super().run_at(quantities, k, wanted_mw, nearest)
        ports = self.device.owners == k
        quantities["converted_mw"][:, ports] = (
            self.device.gains[:, ports, None] * quantities["intake_mw"][:, [k]]
        )

    def rates_per_h(self, objective: Objective, quantities: Quantities) -> Floats:
        const, lin = (
            self.device.series(f"{objective}_{term}")[..., None] for term in ("const_per_h", "per_mwh")
        )
        return const + lin * quantities["intake_mw"]
