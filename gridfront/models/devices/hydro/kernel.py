"""Hydro plants in the batch evaluator: wished-for releases become ones that the reservoirs can follow."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats
from gridfront._jit import kernel, subkernel
from gridfront.data.records.case import Case
from gridfront.data.records.device import RoomKind
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.hydro.record import HydroPlants
from gridfront.models.parts.kernel import Kernel


class WaterLimits(NamedTuple):
    """Of one reservoir. The arrays but `zones` have an entry for each period."""

    period_h: float
    initial: float
    lowest: Floats
    highest: Floats
    slowest: Floats
    fastest: Floats
    most_spill: Floats
    zones: Floats


class HydroKernel(Kernel[HydroPlants]):
    """Each plant has a gene for its discharge and, if it may spill, one for that.

    The lower half of a spill gene's range stands for none, which is mostly best.
    """

    def __init__(self, case: Case, device: HydroPlants) -> None:
        super().__init__(case, device)
        _, discharge, spill, volume = device.quantities
        self._spilling = np.flatnonzero(spill.most.any(axis=0))
        self._limits = [
            WaterLimits(
                device.period_h,
                own.volume_initial,
                volume.least[:, k].copy(),
                volume.most[:, k].copy(),
                discharge.least[:, k].copy(),
                discharge.most[:, k].copy(),
                spill.most[:, k].copy(),
                np.array(own.discharge_zones_per_h, dtype=float).reshape(-1, 2),
            )
            for k, own in enumerate(device.members)
        ]

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        discharge, most_spill = self.device.quantities[1], self.device.quantities[2].most[:, self._spilling]
        return np.hstack([discharge.least, -most_spill]), np.hstack([discharge.most, most_spill])

    def encode(self, quantities: Quantities) -> Floats:
        return np.concatenate([quantities["discharge"], quantities["spill"][:, self._spilling]], axis=1)

    def decode(self, genes: Floats) -> dict[str, Floats]:
        plants, count = self.device, len(self.device.members)
        # Reservoirs come first here, so that each one's arrays are contiguous.
        discharge = genes[:, :count].swapaxes(0, 1).copy()
        spill, volume = np.zeros(discharge.shape), np.empty(discharge.shape)
        spill[self._spilling] = genes[:, count:].swapaxes(0, 1)
        for k in plants.order:
            received = np.repeat(plants.inflow_per_h[:, [k]], genes.shape[2], axis=1)
            for j in plants.upstream(k):
                for lag, share in plants.lags(j):
                    received[:lag] += (
                        share * plants.members[j].earlier_releases_per_h(lag)[: plants.periods, None]
                    )
                    received[lag:] += share * (discharge[j] + spill[j])[: max(plants.periods - lag, 0)]
            decode_releases(discharge[k], spill[k], volume[k], received, self._limits[k])
        decoded = {"discharge": discharge, "spill": spill, "volume": volume}
        decoded["hydro_mw"] = self._output_mw(volume, discharge)
        return {name: values.swapaxes(0, 1) for name, values in decoded.items()}

    def _output_mw(self, volume: Floats, q: Floats) -> Floats:
        reservoirs, cascade = self.device.members, self.device.cascade
        v = cascade.end_share * volume
        v[:, 0] += (1 - cascade.end_share) * np.array([[own.volume_initial] for own in reservoirs])
        v[:, 1:] += (1 - cascade.end_share) * volume[:, :-1]
        const, by_v, by_q, by_vv, by_qq, by_vq = np.transpose([r.output_terms_mw for r in reservoirs])[
            ..., None, None
        ]
        mw: Floats = const + (by_v + by_vv * v + by_vq * q) * v + (by_q + by_qq * q) * q
        return np.maximum(mw, 0) if cascade.clips_output else mw

    def total(self, objective: Objective, quantities: Quantities) -> float:
        return 0.0

    def room_mw(self, quantities: Quantities, way: int, kind: RoomKind) -> Floats:
        at_once_mw = self.lasting_mw(quantities, way, np.zeros((self.device.periods, 1)))
        return np.minimum(super().room_mw(quantities, way, kind), at_once_mw)

    def lasting_mw(self, quantities: Quantities, way: int, sustain_h: Floats) -> Floats:
        volumes, discharge = (quantities[name].transpose(2, 0, 1) for name in ("volume", "discharge"))
        return self.device.called_mw(volumes, discharge, way, sustain_h).transpose(1, 2, 0)

    def excesses(self, quantities: Quantities) -> list[Floats]:
        output, _, _, volume = self.device.quantities
        excesses = [
            np.maximum(q.least[..., None] - quantities[q.name], quantities[q.name] - q.most[..., None])
            for q in (output, volume)
        ]
        for k, limits in enumerate(self._limits):
            discharge = quantities["discharge"][:, [k]]
            excesses += [np.minimum(discharge - low, high - discharge) for low, high in limits.zones]
        return excesses


@kernel
def decode_releases(
    discharge: Floats, spill: Floats, volume: Floats, received: Floats, limits: WaterLimits
) -> None:
    """Adjusts the first two in place, and fills the third. All are periods by individuals."""
    periods, individuals = discharge.shape
    low, high = np.empty(periods), np.empty(periods)
    for i in range(individuals):
        for t in range(periods):
            discharge[t, i] = min(max(discharge[t, i], limits.slowest[t]), limits.fastest[t])
            spill[t, i] = min(max(spill[t, i], 0.0), limits.most_spill[t])
        _aim_at_final_volume(discharge[:, i], spill[:, i], received[:, i], limits)
        _corridor(received[:, i], limits, low, high)
        level = limits.initial
        for t in range(periods):
            least = received[t, i] + (level - high[t]) / limits.period_h
            most = received[t, i] + (level - low[t]) / limits.period_h
            discharge[t, i], spill[t, i] = _released(discharge[t, i], spill[t, i], least, most, limits, t)
            level += limits.period_h * (received[t, i] - discharge[t, i] - spill[t, i])
            volume[t, i] = level


@subkernel
def _aim_at_final_volume(discharge: Floats, spill: Floats, received: Floats, limits: WaterLimits) -> None:
    """All periods share what the final volume misses. Spill is the first to give way."""
    final, spilt, above, below = limits.initial, 0.0, 0.0, 0.0
    for t in range(len(spill)):
        final += limits.period_h * (received[t] - discharge[t] - spill[t])
        spilt += spill[t]
        above, below = above + limits.fastest[t] - discharge[t], below + discharge[t] - limits.slowest[t]
    short = max(limits.lowest[-1] - final, 0.0) / limits.period_h
    surplus = max(final - limits.highest[-1], 0.0) / limits.period_h
    unspilt = min(short / spilt, 1.0) if spilt > 0 else 0.0
    fall = min((short - unspilt * spilt) / below, 1.0) if below > 0 else 0.0
    rise = min(surplus / above, 1.0) if above > 0 else 0.0
    for t in range(len(spill)):
        spill[t] *= 1 - unspilt
        discharge[t] += rise * (limits.fastest[t] - discharge[t]) - fall * (discharge[t] - limits.slowest[t])


@subkernel
def _corridor(received: Floats, limits: WaterLimits, low: Floats, high: Floats) -> None:
    """The volumes at the end of each period from which all later limits can still be kept."""
    least, most = -np.inf, np.inf
    for t in range(len(low) - 1, -1, -1):
        low[t], high[t] = max(least, limits.lowest[t]), min(most, limits.highest[t])
        least = low[t] - limits.period_h * (received[t] - limits.slowest[t])
        most = high[t] - limits.period_h * (received[t] - limits.fastest[t] - limits.most_spill[t])


@subkernel
def _released(
    discharge: float, spill: float, least: float, most: float, limits: WaterLimits, t: int
) -> tuple[float, float]:
    """The nearest discharge and spill whose sum lies from `least` to `most`, outside the zones."""
    release = min(max(discharge + spill, least), most)
    discharge = min(max(discharge, release - spill), release)
    discharge = min(max(discharge, limits.slowest[t]), limits.fastest[t])
    for zone in limits.zones:
        if zone[0] < discharge < zone[1]:
            down, up = zone[0] + limits.most_spill[t] >= least, zone[1] <= most
            if down and not (up and 2 * discharge > zone[0] + zone[1]):
                discharge = zone[0]
            elif up:
                discharge = zone[1]
    spill = min(max(spill, least - discharge), most - discharge)
    return discharge, min(max(spill, 0.0), limits.most_spill[t])
