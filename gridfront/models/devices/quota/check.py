"""Quotas in the checker. Each counts in the last period of its span."""

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Changes
from gridfront.data.records.device import Device
from gridfront.data.records.setting import Objective
from gridfront.models.devices.quota.record import Allowance, Quotas
from gridfront.models.parts.check import SUM_ROUND_OFF, Check
from gridfront.models.parts.findings import Excess, Readings


class QuotaCheck(Check[Quotas]):
    breaches: ClassVar = {"quota_max": "is exceeded by {}", "quota_min": "is missed by {}"}

    def excesses(self) -> Iterator[Excess]:
        for own in self.device.allowances:
            used = self._used(own)
            for constraint, beyond in ("quota_max", used - own.most), ("quota_min", own.least - used):
                by_period = np.zeros((self.device.periods, 1))
                by_period[own.spans.lasts, 0] = beyond - SUM_ROUND_OFF * np.abs(used)
                yield Excess(constraint, [own.name], by_period, own.unit)

    def readings(self) -> Readings:
        """What each span has used, up to the end of each period."""
        used = {}
        for own in self.device.allowances:
            each = self._amounts(own).sum(axis=1)
            used[own.name] = np.concatenate([span.cumsum() for span in np.split(each, own.spans.firsts[1:])])
        return {"quota_used": used}

    def state(self, k: int, periods: int) -> Changes:
        quota, allowance = self.device.members[k], self.device.allowances[k]
        if (so_far := allowance.spans.going_on(periods)) is None:
            return {("used_so_far",): None}
        before = quota.used_so_far
        if before is None and quota.max is None:
            before = (quota.min or 0.0) * allowance.spans.outside_shares[0, 0]
        used = self._amounts(allowance)[so_far].sum()
        return {("used_so_far",): float(used + (0.0 if so_far.start else before or 0.0))}

    def _used(self, allowance: Allowance) -> Floats:
        """In each span."""
        each = self._amounts(allowance)
        return np.array([span.sum() for span in np.split(each, allowance.spans.firsts[1:])])

    def _amounts(self, allowance: Allowance) -> Floats:
        """Periods by its members."""
        return allowance.selection.columns(partial(self._counted, of=allowance.of))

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
