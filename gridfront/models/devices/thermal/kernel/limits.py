"""The limits on units that decoding cannot always keep. Arrays are periods by units by individuals."""

import numpy as np

from gridfront._arrays import Floats, Mask, floats
from gridfront.models.devices.thermal.kernel.arrays import UnitArrays, unit_arrays
from gridfront.models.devices.thermal.kernel.commitment import (
    CommitmentArrays,
    capacities_mw,
    earlier_statuses,
)
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.devices.thermal.timing import unramped


def limit_excesses(mw: Floats, units: UnitArrays) -> list[Floats]:
    """Of the output limits and of the ramps, for units that are on throughout."""
    pmin, pmax, rise, fall, initial = (limit[:, None] for limit in units[:5])
    change_mw = np.diff(mw, axis=0, prepend=np.where(np.isnan(initial), mw[:1], initial))
    return [np.maximum(pmin - mw, mw - pmax), np.maximum(change_mw - rise, -change_mw - fall)]


def zone_depth_mw(mw: Floats, units: UnitArrays) -> list[Floats]:
    """One array, or none if there is no zone."""
    low_mw, high_mw = units.zones_mw.transpose(2, 0, 1)[..., None]
    return [np.minimum(mw[:, :, None] - low_mw, high_mw - mw[:, :, None]).max(axis=2)] if low_mw.size else []


class Headroom:
    """The spinning reserve of the units."""

    def __init__(self, thermal: ThermalUnits, rules: CommitmentArrays | None) -> None:
        self._units, self._rules = unit_arrays(thermal), rules
        self._was_out = np.pad(~thermal.available[:-1], ((1, 0), (0, 0)))[..., None]
        if not thermal.case.reserve.within_ramps:
            self._units = self._units._replace(rise_mw=np.full(len(thermal.members), np.inf))
            start_mw = floats(
                unramped(*pair).start_mw for pair in zip(thermal.timings, thermal.members, strict=True)
            )
            self._rules = None if rules is None else rules._replace(start_mw=start_mw)

    def of_each_mw(self, mw: Floats, on: Mask | None) -> Floats:
        units = self._units
        before_mw = np.concatenate([np.broadcast_to(units.initial_mw[:, None], mw[:1].shape), mw[:-1]])
        capacity_mw = units.pmax_mw[:, None]
        if self._was_out.any():
            before_mw = np.where(self._was_out, np.inf, before_mw)
        if self._rules and on is not None:
            before_mw = np.where(earlier_statuses(on, self._rules), before_mw, np.inf)
            capacity_mw = on * units.pmin_mw[:, None] + capacities_mw(on, units, self._rules)
        return np.fmin(capacity_mw, before_mw + units.rise_mw[:, None]) - mw
