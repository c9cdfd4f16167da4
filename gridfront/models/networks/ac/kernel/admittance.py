"""The admittances of a grid's branches, as arrays."""

from typing import NamedTuple

import numpy as np

from gridfront._arrays import Complexes, Floats, Ints, floats
from gridfront.data.records.case import Case


class BranchArrays(NamedTuple):
    """The four admittances of each branch at a tap of 1: from-from, from-to, to-from and to-to."""

    from_bus: Ints
    to_bus: Ints
    untapped: Complexes
    tap: Floats

    def at(self, tap: Floats, branches: Ints | slice) -> Complexes:
        """The admittances of some branches at these taps, with the four along the last axis."""
        return self.untapped[branches] / tap[..., None] ** np.array([2, 1, 1, 0])


def branch_arrays(case: Case) -> BranchArrays:
    branches = case.network.branches
    series = 1 / (floats(b.r_pu for b in branches) + 1j * floats(b.x_pu for b in branches))
    turn = np.exp(1j * np.radians(floats(b.shift_deg for b in branches)))
    at_from = floats(b.g_from_pu for b in branches) + 1j * floats(b.b_from_pu + b.b_pu / 2 for b in branches)
    at_to = floats(b.g_to_pu for b in branches) + 1j * floats(b.b_to_pu + b.b_pu / 2 for b in branches)
    untapped = np.column_stack([series + at_from, -series * turn, -series / turn, series + at_to]).astype(
        complex
    )
    return BranchArrays(
        case.topology.from_bus, case.topology.to_bus, untapped, floats(b.tap for b in branches)
    )
