"""Units with several fuels in the checker."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.multi_fuel.record import Fuel, MultiFuelUnits
from gridfront.models.machines.check import MachineCheck
from gridfront.models.parts.check import zone_depths
from gridfront.models.parts.findings import Excess


class MultiFuelCheck(MachineCheck[MultiFuelUnits]):
    breaches: ClassVar = {**MachineCheck.breaches, "fuel_range": "runs {} outside the range of its fuel"}

    def output_excesses(self) -> Iterator[Excess]:
        units, mw = self.device, self.schedule.multi_fuel_mw
        least_mw, most_mw = np.transpose([(own[0].pmin_mw, own[-1].pmax_mw) for own in units.fuels])
        yield Excess("pmin", units.names, least_mw * self.on - mw)
        yield Excess("pmax", units.names, mw - most_mw * self.on)
        within_mw = np.clip(mw, least_mw, most_mw).ravel().tolist()
        outside_mw = [fuel.distance_mw(own) for fuel, own in zip(self._burnt(), within_mw, strict=True)]
        yield Excess("fuel_range", units.names, np.reshape(outside_mw, mw.shape) * self.on)
        yield Excess("prohibited_zone", units.names, zone_depths((u.zones_mw for u in units.members), mw))

    def rates_per_h(self, objective: Objective) -> Floats:
        runs = zip(self._burnt(), np.ndenumerate(self.level_mw), strict=True)
        return np.reshape([fuel.rate_per_h(objective, mw, t) for fuel, ((t, _), mw) in runs], self.on.shape)

    def _burnt(self) -> Iterator[Fuel]:
        """Period by period, and unit by unit."""
        for (t, g), mw in np.ndenumerate(self.schedule.multi_fuel_mw):
            yield self.device.fuels[g][self.device.range_of(g, self.schedule.fuel[t, g], mw)]
