"""What is read. The named tuples go to compiled kernels. Most arrays are periods by members."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._roles import Role
from gridfront.solvers.program.dispatch.curves import VALVE_AMP

# In `Units.was_on`.
UNKNOWN = -1


class Units(NamedTuple):
    """While it is on, a unit's level lies within its limits and outside its `zones`. Off, it is 0 and free.

    From the period before it may `rise` or `fall` only so far. It stays on for `min_up` periods and off for
    `min_down`. Its first level is at most `first_upper`, and its last at most `last_upper`. These four, and
    `was_on`, have no axis of periods.

    `zones` is units by zones by the two edges, padded with empty ones. `curves` is objectives by units by
    parameters, and `change_costs` objectives by start and stop by units.
    """

    lower: Floats
    upper: Floats
    rise: Floats
    fall: Floats
    zones: Floats
    curves: Floats
    may_run: Mask
    may_rest: Mask
    min_up: Ints
    min_down: Ints
    was_on: Ints
    first_upper: Floats
    last_upper: Floats
    change_costs: Floats

    def only(self, kept: Mask) -> "Units":
        axes = {"zones": 0, "curves": 1}
        parts = {name: np.compress(kept, part, axes.get(name, -1)) for name, part in self._asdict().items()}
        return Units(**{name: np.ascontiguousarray(part) for name, part in parts.items()})


class Stores(NamedTuple):
    """A store takes in or gives out. Its content keeps a share, gains `filling` times what it takes, and
    loses `draining` times what it gives. `costs` is objectives by taking and giving by periods by stores.
    """

    most_in: Floats
    most_out: Floats
    filling: Floats
    draining: Floats
    retention: Floats
    lowest: Floats
    highest: Floats
    initial: Floats
    costs: Floats


class Reserve(NamedTuple):
    """The units that are on, and the stores that `offer`, must have room for what is `needed` by scenario.

    A unit could rise to its `capacity`, but by no more than `reach` above its level before. Just after a
    start it could rise to `first_capacity`. `before` is NaN where the level before the horizon is not known.
    For each MW that a store offers, it must hold `backing` above its `floor`.
    """

    needed: Floats
    capacity: Floats
    first_capacity: Floats
    reach: Floats
    before: Floats
    offer: Floats
    floor: Floats
    backing: Floats


@dataclass(frozen=True, eq=False)
class Dispatch:
    """In each period, slope · level - levelᵀ losses level = demand.

    Every series of columns in the balance is one of the `supplies`, and has the level factor × column. Those
    that are not units have a straight curve and no ramps. `rates` has their slopes period by period, as
    objectives by periods by supplies.

    No objective is below its `constants` plus the supplies' curves. A constant is -inf where a part of the
    objective could not be read. `unread` has the roles of the rows that were dropped.
    """

    supplies: Units
    columns: Ints
    factors: Floats
    roles: Ints
    members: Ints
    rates: Floats
    slope: Floats
    losses: Floats
    demand: Floats
    constants: Floats
    unread: frozenset[Role]
    has_true_unit_curves: bool

    @property
    def is_unit(self) -> Mask:
        return np.asarray(self.roles == Role.OUTPUT)

    @property
    def is_fixed(self) -> Mask:
        return ~self.is_unit & np.all(self.supplies.lower == self.supplies.upper, axis=0)

    @property
    def is_nonconvex(self) -> bool:
        """Whether a unit has zones, or valve points that count."""
        zones = self.supplies.zones
        return bool(np.any(zones[..., 0] < zones[..., 1]) or self.supplies.curves[..., VALVE_AMP].any())

    def levels(self, x: Floats) -> Floats:
        return self.factors * x[self.columns]
