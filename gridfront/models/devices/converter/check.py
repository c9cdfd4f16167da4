"""Converters in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront.data.records.setting import Objective
from gridfront.models.devices.converter.record import Converters
from gridfront.models.parts.check import Check, ramp_excesses
from gridfront.models.parts.findings import Excess


class ConverterCheck(Check[Converters]):
    def excesses(self) -> Iterator[Excess]:
        converters, mw = self.device, self.schedule.intake_mw
        yield Excess("intake_min", converters.names, converters.series("min_mw") - mw)
        yield Excess("intake_max", converters.names, mw - converters.series("max_mw"))
        yield from ramp_excesses(converters, mw)
        ports = iter(self.schedule.converted_mw.T)
        for own, intake_mw in zip(converters.members, mw.T, strict=True):
            due_mw = [-intake_mw, *(intake_mw * output.efficiency for output in own.outputs)]
            missed_mw = np.max([np.abs(next(ports) - due) for due in due_mw], axis=0)
            yield Excess("conversion", [own.name], missed_mw[:, None])

    def total(self, objective: Objective) -> float:
        rates = self.device.series(f"{objective}_per_mwh") * self.schedule.intake_mw
        return float(self.case.hours(objective) @ rates.sum(axis=1))
