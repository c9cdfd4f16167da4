"""The flows, the losses and the N-1 security of a DC grid, from the angles of a schedule."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfront._arrays import Complexes, Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.models.networks.grid_check import GridCheck, across_deg
from gridfront.models.parts.findings import Excess, Readings, by_name


class DcCheck(GridCheck):
    def branch_flows_mva(self) -> tuple[Complexes, Complexes]:
        flow_mva = self._flow_mw().astype(complex)
        return flow_mva, -flow_mva

    def rate(self, objective: str) -> Floats:
        return dc_losses_mw(self.case, self.va_deg).sum(axis=1)

    def excesses(self) -> Iterator[Excess]:
        case = self.case
        topology = case.topology
        with np.errstate(all="ignore"):
            at_from, at_to = self.branch_flows_mva()
            mismatch_mw = self.mismatch_mva(at_from, at_to, 1.0).real
            if case.network.has_losses:
                drawn_at = topology.reference_buses[topology.island[topology.from_bus]]
                np.subtract.at(mismatch_mw.T, drawn_at, np.transpose(dc_losses_mw(case, self.va_deg)))
            overload_mw = np.abs(at_from) - case.ratings_mva
        yield Excess("balance", case.places, np.abs(mismatch_mw))
        yield Excess("flow_limit", self.branch_names, overload_mw)
        yield self.angle_excess(across_deg(case, self.va_deg))
        if len(case.outages.branches):
            yield from self._security_excesses()

    def readings(self) -> Readings:
        case, flow_mw = self.case, self._flow_mw()
        if not len(case.outages.branches):
            return super().readings()
        after_mw = (
            np.abs(detours(case).flows_without(lost, flow_mw)) for lost in case.outages.branches.tolist()
        )
        loading = reduce(np.maximum, after_mw) / (case.security.rating_factor * case.ratings_mva)
        return super().readings() | {"loading_after_outage": by_name(self.branch_names, loading)}

    def _flow_mw(self) -> Floats:
        return self.case.network.base_mva * dc_flow_pu(self.case, self.va_deg)

    def _security_excesses(self) -> Iterator[Excess]:
        case = self.case
        names = self.branch_names
        flow_mw = self._flow_mw()
        limit_mw = case.security.rating_factor * case.ratings_mva
        for lost in case.outages.branches.tolist():
            excess_mw = np.abs(detours(case).flows_without(lost, flow_mw)) - limit_mw
            over = np.flatnonzero(~(excess_mw <= 0).all(axis=0))
            yield Excess("n-1", [f"{names[k]} without {names[lost]}" for k in over], excess_mw[:, over])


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
    conductance = [(network.has_losses) * (1 / complex(b.r_pu, b.x_pu)).real for b in network.branches]
    return (
        network.base_mva
        * (near_pu * far_pu * _dc_angles_rad(case, va_deg) ** 2 + (near_pu - far_pu) ** 2)
        * conductance
    )


def dc_loss_per_mw(case: Case) -> Floats:
    """For each branch, the factor of its flow squared in its loss."""
    branches, (near_pu, far_pu) = case.network.branches, _dc_voltages_pu(case)
    conductance = [(case.network.has_losses) * (1 / complex(b.r_pu, b.x_pu)).real for b in branches]
    squares = case.network.base_mva * dc_susceptances_pu(case) ** 2
    return np.divide(near_pu * far_pu * conductance, squares, out=np.zeros(len(branches)), where=squares > 0)


def _dc_angles_rad(case: Case, va_deg: Floats) -> Floats:
    shift_deg = [0.0 if case.network.dc_convention == "pglib" else b.shift_deg for b in case.network.branches]
    return np.radians(across_deg(case, va_deg) - shift_deg)


def _dc_voltages_pu(case: Case) -> tuple[Floats, Floats]:
    vm_pu = np.array(
        [bus.vm_pu if case.network.has_losses and bus.vm_pu else 1.0 for bus in case.network.buses]
    )
    return vm_pu[case.topology.from_bus], vm_pu[case.topology.to_bus]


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
