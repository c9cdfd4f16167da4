"""The linear algebra of a DC grid that both the Pyomo model and the batch evaluator need."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.models.networks.incidence import incidence


class DcFlows:
    """Flows in MW are `mw_per_rad` times the angle across a branch, less `shift_mw`.

    With losses, a branch loses `loss_per_mw` times its flow squared plus `voltage_loss_mw`, as in eqs. 25
    to 29 of Zhai and Shi but counted once. An island's loss is drawn at its reference bus.
    """

    def __init__(self, case: Case) -> None:
        network, topology = case.network, case.topology
        r_pu, x_pu, tap, shift_deg = np.reshape(
            [(b.r_pu, b.x_pu, b.tap, b.shift_deg) for b in network.branches], (-1, 4)
        ).T
        is_pglib = network.dc_convention == "pglib"
        self.mw_per_rad: Floats = network.base_mva * (
            x_pu / np.hypot(r_pu, x_pu) ** 2 if is_pglib else 1 / x_pu / tap
        )
        is_lossy = network.has_losses
        vm_pu = np.array([(is_lossy and bus.vm_pu) or 1.0 for bus in network.buses])
        near_pu, far_pu = vm_pu[topology.from_bus], vm_pu[topology.to_bus]
        self.mw_per_rad *= near_pu * far_pu
        conductance_mw = is_lossy * network.base_mva * r_pu / np.hypot(r_pu, x_pu) ** 2
        self.loss_per_mw: Floats = (
            conductance_mw * near_pu * far_pu / np.where(self.mw_per_rad, self.mw_per_rad, np.inf) ** 2
        )
        self.voltage_loss_mw: Floats = conductance_mw * (near_pu - far_pu) ** 2
        self.shift_mw: Floats = self.mw_per_rad * np.radians(shift_deg) * (not is_pglib)
        buses = len(network.buses)
        self.across = incidence(topology.from_bus, buses) - incidence(topology.to_bus, buses)
        self._flow_per_rad = sparse.diags_array(self.mw_per_rad) @ self.across
        self._free, self._outages = (
            np.setdiff1d(np.arange(buses), topology.reference_buses),
            case.outages.branches,
        )

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """Rows by buses, without the phase shifts. The reference buses take up any imbalance."""
        va_rad = np.zeros_like(injection_mw)
        va_rad[:, self._free] = self._factor.solve(injection_mw[:, self._free].T).T
        return va_rad

    def flows_mw(self, va_rad: Floats) -> Floats:
        return va_rad @ self._flow_per_rad.T - self.shift_mw

    def losses_mw(self, flow_mw: Floats) -> Floats:
        return self.loss_per_mw * flow_mw**2 + self.voltage_loss_mw

    @cached_property
    def shift_factors(self) -> Floats:
        """Branches by buses: the flow for each MW that goes from a bus to its reference bus."""
        return self.angles_rad(self.across.toarray()) * self.mw_per_rad[:, None]

    @cached_property
    def outage_factors(self) -> Floats:
        """Outages by branches: the share of the lost branch's flow that each other one takes on."""
        transfer = self.angles_rad(self.across[self._outages].toarray()) @ self._flow_per_rad.T
        own = np.arange(len(self._outages)), self._outages
        factors: Floats = transfer / (1 - transfer[own])[:, None]
        factors[own] = -1.0
        return np.where(np.abs(factors) < 1e-12, 0.0, factors)

    @cached_property
    def _factor(self) -> Any:
        return splu(sparse.csc_array((self.across.T @ self._flow_per_rad)[self._free][:, self._free]))


dc_flows = once_for_each(DcFlows)
