"""Boilers in the checker."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gridfront.data.records.setting import Objective
from gridfront.models.devices.boiler.record import Boilers
from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class BoilerCheck(Check[Boilers]):
    breaches: ClassVar = {
        "heat_min": "gives {} less than its least heat",
        "heat_max": "gives {} more than its most heat",
    }

    def excesses(self) -> Iterator[Excess]:
        of, mw = self.device.series, self.schedule.boiler_mw
        yield Excess("heat_min", self.device.names, of("heat_min_mw") - mw)
        yield Excess("heat_max", self.device.names, mw - of("heat_max_mw"))

    def total(self, objective: Objective) -> float:
        powers = [self.schedule.boiler_mw**power for power in range(3)]
        return float(np.sum(self.device.coefficients(objective) * powers))
