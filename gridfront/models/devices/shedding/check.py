"""Shed load in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.shedding.record import Shedding
from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class SheddingCheck(Check[Shedding]):
    reason = "unserved load"

    def excesses(self) -> Iterator[Excess]:
        mw = self.schedule.shed_mw
        yield Excess("shed_limit", self.device.names, np.maximum(-mw, mw - self.device.quantities[0].most))

    def amounts(self, objective: Objective) -> Floats:
        # A trace below zero passes the tolerance, and at such prices it would be a large gain.
        rates = self.device.cost_per_mwh * self.schedule.shed_mw.clip(min=0) * (objective == "cost")
        return self.device.hours(objective) * rates

    def measures(self) -> dict[tuple[str, str], float]:
        unserved_mwh = self.device.period_h * float(self.schedule.shed_mw.sum())
        return {("unserved_energy", "MWh"): unserved_mwh} if self.device.members else {}
