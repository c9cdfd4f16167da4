"""The limits on units that decoding cannot always keep. Arrays are periods by units by individuals."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.models.devices.thermal.kernel.arrays import UnitArrays


def limit_excesses(mw: Floats, units: UnitArrays) -> list[Floats]:
    """Of the output limits and of the ramps, for units that are on throughout."""
    pmin, pmax, rise, fall, initial = (limit[:, None] for limit in units[:5])
    change_mw = np.diff(mw, axis=0, prepend=np.where(np.isnan(initial), mw[:1], initial))
    return [np.maximum(pmin - mw, mw - pmax), np.maximum(change_mw - rise, -change_mw - fall)]


def zone_depth_mw(mw: Floats, units: UnitArrays) -> list[Floats]:
    """One array, or none if there is no zone."""
    low_mw, high_mw = units.zones_mw.transpose(2, 0, 1)[..., None]
    return [np.minimum(mw[:, :, None] - low_mw, high_mw - mw[:, :, None]).max(axis=2)] if low_mw.size else []
