"""Converters in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.converter.record import Converters
from gridfront.models.parts.kernel import MovingKernel, ramp_excess_mw, ramped_mw, summed


class ConverterKernel(MovingKernel[Converters]):
    """Each has a gene for its intake."""

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        return self.device.quantities[0].least, self.device.quantities[0].most

    def encode(self, quantities: Quantities) -> Floats:
        return quantities["intake_mw"]

    def decode(self, genes: Floats) -> dict[str, Floats]:
        ports = len(genes), len(self.device.owners), genes.shape[2]
        quantities = {"intake_mw": np.empty(genes.shape), "converted_mw": np.empty(ports)}
        for k in range(genes.shape[1]):
            self._run_at(quantities, k, genes[:, k])
        return quantities

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        gain, owner = self.device.gains[:, [k]], self.device.owners[k]
        present_mw = quantities["intake_mw"][:, owner].copy()
        self._run_at(quantities, owner, np.divide(wanted_mw, gain, out=present_mw, where=gain != 0))

    def _run_at(self, quantities: Quantities, k: int, wanted_mw: Floats) -> None:
        converters, (least_mw, most_mw) = self.device, (limit[:, [k]] for limit in self.gene_limits)
        mw = ramped_mw(np.clip(wanted_mw, least_mw, most_mw), converters.ramps, k, np.clip)
        mw = quantities["intake_mw"][:, k] = np.clip(mw, least_mw, most_mw)
        ports = converters.owners == k
        quantities["converted_mw"][:, ports] = converters.gains[:, ports, None] * mw[:, None]

    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        return summed(self.device.rates(objective), quantities["intake_mw"])

    def excesses(self, quantities: Quantities) -> list[Floats]:
        return [ramp_excess_mw(quantities["intake_mw"], self.device.ramps)]
