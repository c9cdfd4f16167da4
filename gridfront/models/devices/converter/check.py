"""Converters in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.converter.record import Converters
from gridfront.models.machines.check import MachineCheck
from gridfront.models.parts.findings import Excess


class ConverterCheck(MachineCheck[Converters]):
    def output_excesses(self) -> Iterator[Excess]:
        converters, mw = self.device, self.schedule.intake_mw
        yield Excess("intake_min", converters.names, converters.series("min_mw") * self.on - mw)
        yield Excess("intake_max", converters.names, mw - converters.series("max_mw") * self.on)
        ports = iter(self.schedule.converted_mw.T)
        for own, intake_mw in zip(converters.members, mw.T, strict=True):
            due_mw = [-intake_mw, *(intake_mw * output.efficiency for output in own.outputs)]
            missed_mw = np.max([np.abs(next(ports) - due) for due in due_mw], axis=0)
            yield Excess("conversion", [own.name], missed_mw[:, None])

    def rates_per_h(self, objective: Objective) -> Floats:
        of = self.device.series
        return of(f"{objective}_const_per_h") + of(f"{objective}_per_mwh") * self.level_mw
