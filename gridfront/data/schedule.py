"""A schedule: what every unit, plant and store does in every period."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Mask

ANCHORS = ("low", "high")


@dataclass(frozen=True, eq=False)
class AcState:
    """Periods by buses, by var sources and by branches whose tap is a control."""

    vm_pu: Floats
    source_mvar: Floats
    tap: Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each array is periods by elements, in the case's order. A DC grid adds the angles, and AC the rest.

    A table that gives only the controls of a grid has no angles, and NaN for what a power flow must find.
    `on` is None unless commitment is decided. Where all units follow the imbalance, `anchor_mw` holds their
    outputs at the lowest net load and at the highest.
    """

    unit_mw: Floats
    plant_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    va_deg: Floats | None = None
    ac: AcState | None = None
    on: Mask | None = None
    anchor_mw: Floats | None = None

    @property
    def store_mw(self) -> Floats:
        """Net output of the stores, positive when discharging."""
        return self.discharge_mw - self.charge_mw

    @property
    def member_mw(self) -> Floats:
        """The units, the plants and the stores side by side."""
        return np.hstack([self.unit_mw, self.plant_mw, self.store_mw])


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What follows from a schedule in each scenario: arrays of scenarios by periods by elements."""

    slack_mw: Floats
    va_deg: Floats | None = None
    ac: AcState | None = None

    def grid_state(self, s: int) -> tuple[Floats | None, AcState | None]:
        ac = None if self.ac is None else AcState(*(part[s] for part in vars(self.ac).values()))
        return None if self.va_deg is None else self.va_deg[s], ac


def net_schedule(
    unit_mw: Floats,
    plant_mw: Floats,
    store_mw: Floats,
    va_deg: Floats | None = None,
    ac: AcState | None = None,
    on: Mask | None = None,
) -> Schedule:
    """A schedule whose stores are given by their net output."""
    return Schedule(unit_mw, plant_mw, np.maximum(-store_mw, 0.0), np.maximum(store_mw, 0.0), va_deg, ac, on)
