"""The reactive limits of the model. A status can switch off only a range that has ends."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Conflict
from gridfront.data.records.case import Case
from gridfront.models.networks.ac.two_port import branch_ends


def reactive_limits_mvar(case: Case) -> Floats:
    """The least and the most of each source. A unit that may stop gets what its bus could ever need."""
    sources = case.topology.var_sources
    limits = np.array([sources.min_mvar, sources.max_mvar], dtype=float)
    is_open = np.isinf(limits) & (np.arange(limits.shape[1]) < len(sources.switched_by))
    if not is_open.any():
        return limits
    stated = np.where(np.isinf(limits), 0.0, np.abs(limits)).max(axis=0)
    reach = (_most_taken_mvar(case) + np.bincount(sources.bus, stated, len(case.network.buses)))[sources.bus]
    for side, k in np.argwhere(is_open).tolist():
        # A price or a curve could make the machines at a bus work against each other, beyond any need.
        beside = (
            own for j, own in enumerate(sources.machines) if j != k and sources.bus[j] == sources.bus[k]
        )
        is_tied = (
            own.cost_terms or own.capability_curve for own in beside if np.isinf(own.max_mvar - own.min_mvar)
        )
        if np.isinf(reach[k]) or any(is_tied):
            path = (*case.balancing.path, int(sources.switched_by[k]), ("qmin_mvar", "qmax_mvar")[side])
            raise Conflict(path, "has no limit", "Give one, as the unit may start and stop on an AC grid")
    return np.where(is_open, [-reach, reach], limits)


def _most_taken_mvar(case: Case) -> Floats:
    """By the load, the shunt and the branches of each bus."""
    buses, topology = case.network.buses, case.topology
    high_pu = np.array([bus.vmax_pu for bus in buses])
    taken = np.abs(case.bus_load_mva.imag).max(axis=0)
    taken += [abs(bus.shunt_mvar) * bus.vmax_pu**2 if bus.shunt_mvar else 0.0 for bus in buses]
    for branch, i, j in zip(case.network.branches, topology.from_bus, topology.to_bus, strict=True):
        ends_pu = high_pu[i] / (branch.tap_min or 1.0), high_pu[j]
        for bus, end, (own_pu, other_pu) in zip(
            (i, j), branch_ends(branch), (ends_pu, ends_pu[::-1]), strict=True
        ):
            taken[bus] += (
                case.network.base_mva * own_pu * (abs(end.own) * own_pu + abs(end.mutual) * other_pu)
            )
    return taken
