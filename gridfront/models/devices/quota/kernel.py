"""Quotas in the batch evaluator."""

from functools import partial
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Quantities
from gridfront.models.devices.quota.record import Quotas
from gridfront.models.parts.kernel import FollowingKernel


class QuotaKernel(FollowingKernel[Quotas]):
    def __init__(self, case: Case, device: Quotas) -> None:
        super().__init__(case, device)
        self._peers = {own: self.peer(own) for own in {member.device for member in device.reached}}

    def excesses(self, quantities: Quantities) -> list[Floats]:
        allowances, individuals = self.device.allowances, quantities[self.case.balancing.output].shape[2]
        beyond = np.zeros((self.device.periods, len(allowances), individuals))
        for k, own in enumerate(allowances):
            each = own.selection.parts(partial(self._counted, quantities, own.of))
            used = np.add.reduceat(sum(part.sum(axis=1) for part in each), own.spans.firsts)
            beyond[own.spans.lasts, k] = np.maximum(used - own.most[:, None], own.least[:, None] - used)
        return [beyond]

    def _counted(self, quantities: Quantities, of: str, device: Device[Any]) -> Floats:
        kernel, hours = self._peers[device], self.device.hours("emission")[..., None]
        if of == "starts":
            return self.case.repeats("emission")[:, None, None] * kernel.starts(quantities)
        if of == "hours_on":
            return hours * kernel.on(quantities)
        return hours * kernel.delivered_mw(quantities) if of == "energy" else kernel.emissions(of, quantities)
