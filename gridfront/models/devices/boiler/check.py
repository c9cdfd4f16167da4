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
        boilers, mw = self.device.members, self.schedule.boiler_mw
        yield Excess("heat_min", self.device.names, [boiler.heat_min_mw for boiler in boilers] - mw)
        yield Excess("heat_max", self.device.names, mw - [boiler.heat_max_mw for boiler in boilers])

    def total(self, objective: Objective) -> float:
        runs = zip(self.device.members, self.schedule.boiler_mw.T, strict=True)
        rates = [np.polyval(boiler.coefficients(objective)[::-1], mw) for boiler, mw in runs]
        return self.device.period_h * float(np.sum(rates))
