"""A schedule: what every device, and the grid, does in every period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints, Mask

# Arrays by their names. Their first two axes are periods and members.
Quantities = Mapping[str, Any]
# Those that a model of uncertainty adds: the plants' levels of a budget, and the units' factors.
LEVELS, FACTORS = "budget_level", "participation"


@dataclass(frozen=True, eq=False)
class AcState:
    """Periods by buses, by var sources and by branches whose tap is a control."""

    vm_pu: Floats
    source_mvar: Floats
    tap: Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    """A set of named quantities, each also an attribute.

    `supplies` names those that feed the electric network, each with its columns that do.

    A table that gives only the controls of a grid has no angles, and NaN for what a power flow must find.

    A two-stage case has a schedule for each of its `scenarios`. Its own quantities are then their means.
    """

    quantities: Quantities
    supplies: Mapping[str, Ints | slice]
    scenarios: tuple["Schedule", ...] = ()

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("quantities", ()):
            raise AttributeError(f"the schedule has no quantity {name!r}")
        return self.quantities[name]

    @property
    def member_mw(self) -> Floats:
        """The supplies side by side, in the order of the case's `suppliers`."""
        return side_by_side(self.quantities, self.supplies)

    @property
    def on(self) -> Mask | None:
        """The statuses of the balancing units, if commitment is decided."""
        return self.quantities.get("on")

    @property
    def vertex_mw(self) -> Floats | None:
        """Where all balancing units follow the net load: their outputs at its lowest, and at its highest."""
        return np.array([self.low_mw, self.high_mw]) if "low_mw" in self.quantities else None

    @property
    def va_deg(self) -> Floats | None:
        return self.quantities.get("va_deg")

    @property
    def ac(self) -> AcState | None:
        return AcState(self.vm_pu, self.source_mvar, self.tap) if "vm_pu" in self.quantities else None

    def changed(self, quantities: Quantities) -> "Schedule":
        return replace(self, quantities={**self.quantities, **quantities})

    def with_supply(self, member_mw: Floats) -> "Schedule":
        supplies, first = {}, 0
        for name, columns in self.supplies.items():
            mw = supplies[name] = np.array(self.quantities[name], dtype=float)
            mw[:, columns] = member_mw[:, first : (first := first + mw[:, columns].shape[1])]
        return self.changed(supplies)


def side_by_side(quantities: Quantities, supplies: Mapping[str, Ints | slice]) -> Floats:
    return np.concatenate([quantities[name][:, columns] for name, columns in supplies.items()], axis=1)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What follows from a schedule in each scenario: arrays of scenarios by periods by elements.

    `slack_mw` has the outputs of the case's `followers`.
    """

    slack_mw: Floats
    va_deg: Floats | None = None
    ac: AcState | None = None

    def grid_state(self, s: int) -> Quantities:
        states = {"va_deg": self.va_deg} | (vars(self.ac) if self.ac else {})
        return {name: state[s] for name, state in states.items() if state is not None}
