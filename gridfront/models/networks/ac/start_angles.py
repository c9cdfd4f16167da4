"""The voltage angles from which AC solves start.

A delta-star transformer turns all voltages behind it by up to 180°. From a flat start Newton's method then
diverges, or finds a collapsed solution.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.sparse.linalg import spsolve

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.models.networks.incidence import incidence


@once_for_each
def unloaded_angles_deg(case: Case) -> Floats:
    """The DC angles without any injection, with the reference buses at zero.

    Shifts are followed along a tree first, since those around a loop may add up to a whole turn.
    """
    topology, branches, count = case.topology, case.network.branches, len(case.network.buses)
    if not any(branch.shift_deg for branch in branches):
        return np.zeros(count)
    low, given, high = np.transpose([(b.angle_min_deg, b.shift_deg, b.angle_max_deg) for b in branches])
    allowed = np.clip(0.0, low, high)
    shift_deg = allowed + _wrapped(given - allowed)
    va_deg = along_a_tree_deg(case, shift_deg)
    across = incidence(topology.from_bus, count) - incidence(topology.to_bus, count)
    weighted = across.T @ sparse.diags_array(_admittances_pu(case))
    free = np.setdiff1d(np.arange(count), topology.reference_buses)
    left_deg = _wrapped(shift_deg - across @ va_deg)
    va_deg[free] += spsolve(sparse.csc_array((weighted @ across)[free][:, free]), (weighted @ left_deg)[free])
    return va_deg


@once_for_each
def start_angles_deg(case: Case) -> Floats:
    """The case's own angles, as MATPOWER has them, unless they ignore its phase shifts."""
    topology, branches = case.topology, case.network.branches
    given_deg = np.array([bus.va_deg for bus in case.network.buses])
    shift_deg = np.array([branch.shift_deg for branch in branches])
    miss_deg = np.abs(_wrapped(given_deg[topology.from_bus] - given_deg[topology.to_bus] - shift_deg))
    # The smallest vector group turns by 30°, and such a transformer's load adds a few degrees. Where the
    # shift is much smaller, a wide angle comes from the load.
    if not np.any((miss_deg >= 25) & (np.abs(_wrapped(shift_deg)) >= 15)):
        return given_deg
    return unloaded_angles_deg(case) + given_deg[topology.reference_buses[topology.island]]


def along_a_tree_deg(case: Case, shift_deg: Floats) -> Floats:
    """The angles of the buses, from those across the branches."""
    topology, count = case.topology, len(case.network.buses)
    ends = list(zip(topology.from_bus.tolist(), topology.to_bus.tolist(), strict=True))
    drop_deg = {(b, a): -shift for (a, b), shift in zip(ends, shift_deg, strict=True)}
    drop_deg |= dict(zip(ends, shift_deg, strict=True))
    lengths = sparse.csr_array(
        (1 + np.abs(shift_deg), (topology.from_bus, topology.to_bus)), shape=(count, count)
    )
    tree, va_deg = minimum_spanning_tree(sparse.csr_matrix(lengths.tolil())), np.zeros(count)
    for reference in topology.reference_buses.tolist():
        order, parents = breadth_first_order(tree, reference, directed=False)
        for bus in order[1:].tolist():
            va_deg[bus] = va_deg[parents[bus]] - drop_deg[parents[bus], bus]
    return va_deg


def _admittances_pu(case: Case) -> Floats:
    return np.array([1 / abs(complex(branch.r_pu, branch.x_pu)) for branch in case.network.branches])


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180
