"""The units as the plain arrays that compiled kernels take."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, floats
from gridfront.models.devices.thermal.record import ThermalUnits


class UnitArrays(NamedTuple):
    """Ramps are for one period and infinite where unlimited; `initial_mw` is NaN where not given.

    So is that of an idle unit. `zones_mw` is units by zones by the two edges, and is padded with empty zones.
    Valve points lie `arc_mw` apart, from the minimum on. It is 0 for a unit that has none.
    """

    pmin_mw: Floats
    pmax_mw: Floats
    rise_mw: Floats
    fall_mw: Floats
    initial_mw: Floats
    zones_mw: Floats
    arc_mw: Floats

    def of(self, units: Ints) -> "UnitArrays":
        return UnitArrays(*(limit[units] for limit in self))


def unit_arrays(thermal: ThermalUnits) -> UnitArrays:
    units = thermal.members
    zones_mw = np.zeros((len(units), max((len(u.zones_mw) for u in units), default=0), 2))
    for index, unit in enumerate(units):
        zones_mw[index, : len(unit.zones_mw)] = np.reshape(unit.zones_mw, (-1, 2))
    return UnitArrays(
        thermal.min_mw,
        thermal.max_mw,
        thermal.rise_mw,
        thermal.fall_mw,
        floats(
            None if timing.was_on is False else u.initial_mw
            for u, timing in zip(units, thermal.timings, strict=True)
        ),
        zones_mw,
        floats(
            np.pi / abs(u.valve_freq_rad_per_mw) if u.valve_amp_per_h and u.valve_freq_rad_per_mw else 0.0
            for u in units
        ),
    )
