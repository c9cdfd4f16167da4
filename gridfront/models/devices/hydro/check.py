"""Hydro plants in the checker."""

import math
from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Changes, KeyPath
from gridfront.data.records.device import RoomKind
from gridfront.data.records.setting import Objective
from gridfront.models.devices.hydro.record import HydroPlants
from gridfront.models.parts.check import Chart, Check, zone_depths
from gridfront.models.parts.findings import Excess


class HydroCheck(Check[HydroPlants]):
    """Limits are tested on the volumes that follow from the releases, and not on the stated ones."""

    def excesses(self) -> Iterator[Excess]:
        plants, schedule, names, water = (
            self.device,
            self.schedule,
            self.device.names,
            self.device.cascade.volume_unit,
        )
        mw, discharge, flow = schedule.hydro_mw, schedule.discharge, f"{water}/h"
        volumes = plants.volumes(discharge + schedule.spill)
        yield Excess("pmin", names, self.device.series("pmin_mw") - mw)
        yield Excess("pmax", names, mw - self.device.series("pmax_mw"))
        yield Excess("hydro_output", names, np.abs(mw - plants.output_mw(volumes, discharge)))
        yield Excess("discharge_min", names, self.device.series("discharge_min_per_h") - discharge, flow)
        yield Excess("discharge_max", names, discharge - self.device.series("discharge_max_per_h"), flow)
        zones = (reservoir.discharge_zones_per_h for reservoir in plants.members)
        yield Excess("prohibited_discharge", names, zone_depths(zones, discharge), flow)
        beyond = np.maximum(-schedule.spill, schedule.spill - self.device.series("spill_max_per_h"))
        yield Excess("spill_limit", names, beyond, flow)
        yield Excess("water_balance", names, np.abs(schedule.volume - volumes), water)
        yield Excess("volume_min", names, self.device.series("volume_min") - volumes, water)
        yield Excess("volume_max", names, volumes - self.device.series("volume_max"), water)
        missed = np.zeros(volumes.shape)
        missed[-1] = np.nan_to_num(np.abs(volumes[-1] - self.device.series("volume_final")[-1]))
        yield Excess("volume_final", names, missed, water)

    def amounts(self, objective: Objective) -> Floats:
        return np.zeros(self.on.shape)

    def state(self, k: int, periods: int) -> Changes:
        reservoir, schedule = self.device.members[k], self.schedule
        volume = float(np.clip(schedule.volume[periods - 1, k], *reservoir.volumes))
        keys: dict[KeyPath, object] = {("volume_initial",): volume}
        if under_way := math.ceil(reservoir.delay_h / self.device.period_h):
            released = (schedule.discharge + schedule.spill)[:periods, k].clip(min=0)
            latest = np.append(reservoir.earlier_releases_per_h(under_way), released)[-under_way:]
            keys["earlier_release_per_h",] = latest.tolist()
        return keys

    def room_mw(self, way: int, kind: RoomKind) -> Floats:
        return np.minimum(
            super().room_mw(way, kind), self.lasting_mw(way, np.zeros((self.device.periods, 1)))
        )

    def lasting_mw(self, way: int, sustain_h: Floats) -> Floats:
        return self.device.called_mw(self.schedule.volume, self.schedule.discharge, way, sustain_h)

    def chart(self, name: str) -> Chart:
        if name != "volume":
            return super().chart(name)
        hours = np.arange(self.device.periods + 1.0) * self.device.period_h
        volumes = np.vstack([self.device.series("volume_initial")[0], self.schedule.volume])
        limits = [reservoir.volumes for reservoir in self.device.members]
        return Chart(f"volume ({self.device.cascade.volume_unit})", hours, volumes, limits)
