"""Quotas as one row for each span."""

from functools import partial
from typing import Any

from gridfront.data.records.device import Device
from gridfront.models.devices.quota.record import Quotas
from gridfront.models.parts.linear import Expressions, LinearModel
from gridfront.models.parts.linear_part import LinearPart, LinearTerms


class QuotaPart(LinearPart[Quotas]):
    @property
    def is_whole(self) -> bool:
        allowances = self.device.allowances
        return not any(device.is_curved(own.of) for own in allowances for device in own.selection.groups)

    def state(self, model: LinearModel) -> LinearTerms:
        for number, own in enumerate(self.device.allowances, start=1):
            counted = model.side_by_side(own.selection.parts(partial(self._counted, model, own.of)))
            model.limit_spans(f"quota_{number}", counted, own.spans.firsts, own.least, own.most)
        return LinearTerms(None)

    def _counted(self, model: LinearModel, of: str, device: Device[Any]) -> Expressions:
        activity, hours = model.activities[device], self.device.hours("emission")
        if of == "starts":
            return activity.starts * self.device.case.repeats("emission")[:, None]
        if of == "hours_on":
            return activity.on * hours
        return activity.delivered_mw * hours if of == "energy" else activity.emissions(of)
