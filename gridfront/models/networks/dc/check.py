"""The flows, the losses and the N-1 security of a DC grid, from the angles of a schedule."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.parts.findings import Excess


def dc_flow_pu(case: Case, va_deg: Floats) -> Floats:
    return _dc_angles_rad(case, va_deg) * dc_susceptances_pu(case)


def dc_susceptances_pu(case: Case) -> Floats:
    is_pglib, (near_pu, far_pu) = case.network.dc_convention == "pglib", _dc_voltages_pu(case)
    return (
        near_pu
        * far_pu
        * [
            -(1 / complex(b.r_pu, b.x_pu)).imag if is_pglib else 1 / (b.x_pu * b.tap)
            for b in case.network.branches
        ]
    )


def dc_losses_mw(case: Case, va_deg: Floats) -> Floats:
    """Periods by branches: g (V V' θ² + (V - V')²), from cos θ ≈ 1 - θ² / 2."""
    network, (near_pu, far_pu) = case.network, _dc_voltages_pu(case)
    conductance = [
        (network.kind == "dc-losses") * (1 / complex(b.r_pu, b.x_pu)).real for b in network.branches
    ]
    return (
        network.base_mva
        * (near_pu * far_pu * _dc_angles_rad(case, va_deg) ** 2 + (near_pu - far_pu) ** 2)
        * conductance
    )


def dc_loss_per_mw(case: Case) -> Floats:
    """For each branch, the factor of its flow squared in its loss."""
    branches, (near_pu, far_pu) = case.network.branches, _dc_voltages_pu(case)
    conductance = [(case.network.kind == "dc-losses") * (1 / complex(b.r_pu, b.x_pu)).real for b in branches]
    squares = case.network.base_mva * dc_susceptances_pu(case) ** 2
    return np.divide(near_pu * far_pu * conductance, squares, out=np.zeros(len(branches)), where=squares > 0)


def _dc_angles_rad(case: Case, va_deg: Floats) -> Floats:
    shift_deg = [0.0 if case.network.dc_convention == "pglib" else b.shift_deg for b in case.network.branches]
    return np.radians(across_deg(case, va_deg) - shift_deg)


def _dc_voltages_pu(case: Case) -> tuple[Floats, Floats]:
    vm_pu = np.array(
        [bus.vm_pu if case.network.kind == "dc-losses" and bus.vm_pu else 1.0 for bus in case.network.buses]
    )
    return vm_pu[case.topology.from_bus], vm_pu[case.topology.to_bus]


def across_deg(case: Case, va_deg: Floats) -> Floats:
    return va_deg[:, case.topology.from_bus] - va_deg[:, case.topology.to_bus]


def security_excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    if schedule.va_deg is None or not len(case.outages.branches):
        return
    branches, grid = case.network.branches, detours(case)
    flow_mw = case.network.base_mva * dc_flow_pu(case, schedule.va_deg)
    limit_mw = case.security.rating_factor * case.ratings_mva
    for lost in case.outages.branches.tolist():
        excess_mw = np.abs(grid.flows_without(lost, flow_mw)) - limit_mw
        over = np.flatnonzero(~(excess_mw <= 0).all(axis=0))
        names = [f"{branches[k].name} without {branches[lost].name}" for k in over]
        yield Excess("n-1", names, excess_mw[:, over])


class Detours:
    """Solves the DC power flow afresh, without a branch or for a further load."""

    def __init__(self, case: Case) -> None:
        topology, buses = case.topology, len(case.network.buses)
        count, rows = len(topology.from_bus), np.arange(len(topology.from_bus))
        entries = (
            np.repeat([1.0, -1.0], count),
            (np.tile(rows, 2), np.append(topology.from_bus, topology.to_bus)),
        )
        ends = sparse.csc_array(entries, shape=(count, buses))
        self._free = np.setdiff1d(np.arange(buses), topology.reference_buses)
        self._ends = ends[:, self._free].tocsr()
        self._weights = dc_susceptances_pu(case)
        self._detours: dict[int, Floats] = {}

    def flows_without(self, lost: int, flow_mw: Floats) -> Floats:
        """What the lost branch carried must find its way through the rest."""
        if lost not in self._detours:
            weights = np.where(np.arange(len(self._weights)) == lost, 0.0, self._weights)
            self._detours[lost] = self._flows(weights, self._ends[[lost]].toarray()[0])
            self._detours[lost][lost] = -1.0
        return flow_mw + np.outer(flow_mw[:, lost], self._detours[lost])

    def flows_to(self, bus: int) -> Floats:
        """Those of one more MW of load there, which the reference bus supplies."""
        return self._flows(self._weights, -1.0 * (self._free == bus))

    def _flows(self, weights: Floats, injections: Floats) -> Floats:
        matrix = sparse.csc_array(self._ends.T @ sparse.diags_array(weights) @ self._ends)
        return weights * (self._ends @ splu(matrix).solve(injections))


detours = once_for_each(Detours)
