"""A schedule: what every unit, plant and store does in every period."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each array is periods by elements, in the case's order."""

    unit_mw: Floats
    plant_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats

    @property
    def store_mw(self) -> Floats:
        """Net output of the stores, positive when discharging."""
        return self.discharge_mw - self.charge_mw


def net_schedule(unit_mw: Floats, plant_mw: Floats, store_mw: Floats) -> Schedule:
    """A schedule whose stores are given by their net output."""
    return Schedule(unit_mw, plant_mw, np.maximum(-store_mw, 0.0), np.maximum(store_mw, 0.0))
