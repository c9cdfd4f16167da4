"""Quotas in the checker. Each counts in the last period of its span."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.device import Device
from gridfront.data.records.setting import Objective
from gridfront.models.devices.quota.record import Allowance, Quotas
from gridfront.models.parts.check import SUM_ROUND_OFF, Check
from gridfront.models.parts.findings import Excess


class QuotaCheck(Check[Quotas]):
    breaches: ClassVar = {"quota_max": "is exceeded by {}", "quota_min": "is missed by {}"}

    def excesses(self) -> Iterator[Excess]:
        for own in self.device.allowances:
            used = self._used(own)
            for constraint, beyond in ("quota_max", used - own.most), ("quota_min", own.least - used):
                by_period = np.zeros((self.device.periods, 1))
                by_period[own.spans.lasts, 0] = beyond - SUM_ROUND_OFF * np.abs(used)
                yield Excess(constraint, [own.name], by_period, own.unit)

    def _used(self, allowance: Allowance) -> Floats:
        """In each span."""
        each = allowance.selection.columns(lambda device: self._counted(device, allowance.of))
        return np.array([span.sum() for span in np.split(each, allowance.spans.firsts[1:])])

    def _counted(self, device: Device[Any], of: str) -> Floats:
        check, hours = self.peer(device), self.device.hours("emission")
        if of == "starts":
            return self.case.repeats("emission")[:, None] * check.starts
        if of == "hours_on":
            return hours * check.on
        return hours * check.delivered_mw if of == "energy" else check.amounts(of)

    def amounts(self, objective: Objective) -> Floats:
        return np.zeros(self.on.shape)

    def measures(self) -> dict[tuple[str, str], float]:
        """The most that any span uses."""
        return {
            (f"{own.name}.quota", own.unit): float(self._used(own).max()) for own in self.device.allowances
        }
