"""Boilers in the checker."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.device import POLYNOMIAL
from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.machines.check import MachineCheck
from gridfront.models.parts.findings import Excess


class BoilerCheck(MachineCheck[Boilers]):
    breaches: ClassVar = {
        **MachineCheck.breaches,
        "heat_min": "gives {} less than its least heat",
        "heat_max": "gives {} more than its most heat",
    }

    def output_excesses(self) -> Iterator[Excess]:
        of, mw = self.device.series, self.level_mw
        yield Excess("heat_min", self.device.names, of("heat_min_mw") * self.on - mw)
        yield Excess("heat_max", self.device.names, mw - of("heat_max_mw") * self.on)

    def rates_per_h(self, objective: Objective) -> Floats:
        terms = (self.device.series(f"{objective}_{term}") for term in POLYNOMIAL)
        return np.sum([rates * self.level_mw**power for power, rates in enumerate(terms)], axis=0)
