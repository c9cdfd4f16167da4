"""Decoding on a grid: from outputs and controls to voltages, flows and violations."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Complexes, Floats, Ints
from gridfront._jit import kernel
from gridfront.data.case import Case
from gridfront.models.batch.admittance import BranchArrays, branch_arrays
from gridfront.models.batch.arrays import floats
from gridfront.models.batch.power_flow import BatchPowerFlow
from gridfront.models.dc_flows import dc_flows, incidence
from gridfront.models.start_angles import start_angles_deg

# Above any violation of a flow that converged, so that it ranks behind them all.
_DIVERGED = 1e9
# A hundredth of the checker's tolerance.
_BALANCED_MW = 1e-8


@dataclass(frozen=True, eq=False)
class GridFlows:
    """Rows are snapshots: a period of an individual. An excess of zero or less is no violation.

    `slack_mw` is what each island's slack unit must add to the given supply.
    """

    va_deg: Floats
    slack_mw: Floats
    excesses: list[Floats]
    loss_mw: Floats
    vm_pu: Floats
    source_mvar: Floats


class _Grid:
    def __init__(self, case: Case) -> None:
        topology, branches = case.topology, case.network.branches
        self._topology, self._base_mva, self._buses = topology, case.network.base_mva, len(case.network.buses)
        self._supply_buses = np.concatenate([topology.unit_bus, topology.plant_bus, topology.store_bus])
        self._supply_to_buses = incidence(self._supply_buses, self._buses).T.tocsr()
        self._rating_mva = floats(branch.rating_mva for branch in branches)
        low_deg, high_deg = (
            floats(b.angle_min_deg for b in branches),
            floats(b.angle_max_deg for b in branches),
        )
        self._angled = np.flatnonzero(np.isfinite(low_deg) | np.isfinite(high_deg))
        self._angle_limits_deg = low_deg[self._angled], high_deg[self._angled]

    def _across_deg(self, va_deg: Floats) -> Floats:
        return (
            va_deg[:, self._topology.from_bus[self._angled]] - va_deg[:, self._topology.to_bus[self._angled]]
        )


class DcGrid(_Grid):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._flows, self._outages = dc_flows(case), case.outages.branches
        self._secure_mw = case.security.rating_factor * self._rating_mva
        shunt_mw = floats(bus.shunt_mw for bus in case.network.buses)
        self._fixed_mw = self._flows.shift_mw @ self._flows.across - shunt_mw
        self._buses_to_islands = incidence(case.topology.island, len(case.topology.slack_units))
        self._branches_to_islands = self._buses_to_islands[case.topology.from_bus]
        if case.network.kind == "dc-losses":
            factors = self._flows.shift_factors
            self._supply_factors = factors[:, self._supply_buses]
            self._idle_mw = (self._fixed_mw - case.bus_load_mva.real) @ factors.T - self._flows.shift_mw

    def island_losses_mw(self, supply_mw: Floats) -> Floats:
        """At the case's own load. Both are periods by elements by individuals."""
        flow_mw = self._supply_factors @ supply_mw + self._idle_mw[:, :, None]
        weights = self._branches_to_islands.T.toarray()
        return (
            weights * self._flows.loss_per_mw @ flow_mw**2 + (weights @ self._flows.voltage_loss_mw)[:, None]
        )

    def flows(self, load_mva: Complexes, supply_mw: Floats, controls: Floats) -> GridFlows:
        net_mw = (self._supply_to_buses @ supply_mw.T).T - load_mva.real + self._fixed_mw
        va_rad = self._flows.angles_rad(net_mw)
        va_deg, flow_mw, nothing = (
            np.degrees(va_rad),
            self._flows.flows_mw(va_rad),
            np.zeros((len(net_mw), 0)),
        )
        excesses = [
            np.abs(flow_mw) - self._rating_mva,
            _outside(self._across_deg(va_deg), *self._angle_limits_deg),
        ]
        if len(self._outages):
            factors = np.ascontiguousarray(self._flows.outage_factors)
            excesses.append(_worst_after_outages_mw(flow_mw.copy(), self._outages, factors) - self._secure_mw)
        loss_mw = self._flows.losses_mw(flow_mw) @ self._branches_to_islands
        added_mw = loss_mw - net_mw @ self._buses_to_islands
        return GridFlows(va_deg, added_mw, excesses, loss_mw.sum(axis=1), nothing, nothing)


class AcGrid(_Grid):
    """The controls are the voltages of the regulated buses, the compensators' MVAr, and the taps."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        topology, buses, sources = case.topology, case.network.buses, case.topology.var_sources
        self._held, self._references = topology.regulated_buses, topology.reference_buses
        self._flow = BatchPowerFlow(
            case, self._references, self._held, self._supply_buses, topology.tap_branches
        )
        self._branches, self._start_deg = branch_arrays(case), start_angles_deg(case)
        self._voltage_limits = floats(bus.vmin_pu for bus in buses), floats(bus.vmax_pu for bus in buses)
        self._shunt_mw = floats(bus.shunt_mw for bus in buses)
        self._compensators = np.flatnonzero(sources.is_compensator)
        self._sources_to_buses = incidence(sources.bus, self._buses).T.tocsr()
        self._sharing = np.flatnonzero(~sources.is_compensator & np.isin(sources.bus, self._held))
        self._sharers_to_buses = incidence(sources.bus[self._sharing], self._buses)
        self._curved = np.flatnonzero([unit.capability_curve is not None for unit in case.units])
        self._curves = np.reshape([case.units[g].capability_curve for g in self._curved], (-1, 2, 3))
        tapped = [case.network.branches[index] for index in topology.tap_branches]
        held_low, held_high = (limit[self._held] for limit in self._voltage_limits)
        self.lower = np.concatenate(
            [held_low, sources.min_mvar[self._compensators], floats(b.tap_min for b in tapped)]
        )
        held_high = np.where(np.isinf(held_high), 2.0, held_high)
        self.upper = np.concatenate(
            [held_high, sources.max_mvar[self._compensators], floats(b.tap_max for b in tapped)]
        )

    def controls(self, vm_pu: Floats, source_mvar: Floats, tap: Floats) -> Floats:
        return np.hstack([vm_pu[:, self._held], source_mvar[:, self._compensators], tap])

    def taps(self, controls: Floats) -> Floats:
        return controls[:, len(self._held) + len(self._compensators) :]

    def flows(self, load_mva: Complexes, supply_mw: Floats, controls: Floats) -> GridFlows:
        held, tap, sources = len(self._held), self.taps(controls), self._topology.var_sources
        low_mvar, high_mvar = self._reactive_limits(supply_mw)
        source_mvar = np.broadcast_to(
            np.clip(0.0, low_mvar, high_mvar), (len(controls), len(sources.bus))
        ).copy()
        source_mvar[:, self._sharing] = 0.0
        source_mvar[:, self._compensators] = controls[:, held : held + len(self._compensators)]
        load_mvar = load_mva.imag - (self._sources_to_buses @ source_mvar.T).T
        tolerance = max(_BALANCED_MW / self._base_mva, 1e-10)
        flows = self._flow.solve(load_mva.real, load_mvar, supply_mw, controls[:, :held], tap, tolerance)
        voltage, injection_mva, diverged = flows.voltage_pu, flows.injection_mva, ~flows.converged
        voltage[diverged], injection_mva[diverged] = 1.0, 0.0

        slack_mw = (injection_mva.real + load_mva.real - (self._supply_to_buses @ supply_mw.T).T)[
            :, self._references
        ]
        if len(self._curved):
            supply_mw = supply_mw.copy()
            supply_mw[:, self._topology.slack_units] += slack_mw
            low_mvar, high_mvar = self._reactive_limits(supply_mw)
        source_mvar[:, self._sharing] = self._shared_mvar(injection_mva.imag + load_mvar, low_mvar, high_mvar)
        vm_pu = np.abs(voltage)
        # Measured from the starting angles, so that a grid which spans a half turn does not wrap.
        va_deg = self._start_deg + np.angle(voltage * np.exp(-1j * np.radians(self._start_deg)), deg=True)
        lowest_deg = np.clip(0.0, *self._angle_limits_deg) - 180
        excesses: list[Floats] = [
            np.where(diverged, _DIVERGED, 0.0)[:, None],
            self._base_mva * _outside(vm_pu, *self._voltage_limits),
            _outside(source_mvar, low_mvar, high_mvar),
            self._base_mva * _loading_pu(self._branches, voltage, self._topology.tap_branches, tap.copy())
            - self._rating_mva,
            _outside((self._across_deg(va_deg) - lowest_deg) % 360 + lowest_deg, *self._angle_limits_deg),
        ]
        loss_mw = injection_mva.real.sum(axis=1) - vm_pu**2 @ self._shunt_mw
        return GridFlows(va_deg, slack_mw, excesses, loss_mw, vm_pu, source_mvar)

    def _reactive_limits(self, supply_mw: Floats) -> tuple[Floats, Floats]:
        """Snapshots by sources, or one row for all where no limit depends on an output."""
        sources, curved, rows = self._topology.var_sources, self._curved, len(supply_mw)
        low, high = (
            np.tile(mvar, (rows if len(curved) else 1, 1)) for mvar in (sources.min_mvar, sources.max_mvar)
        )
        if len(curved):
            first, step = self._curves[:, 0].T, np.diff(self._curves, axis=1)[:, 0].T
            share = (supply_mw[:, curved] - first[0]) / step[0]
            low[:, curved] = np.maximum(low[:, curved], first[1] + share * step[1])
            high[:, curved] = np.minimum(high[:, curved], first[2] + share * step[2])
        return low, high

    def _shared_mvar(self, bus_mvar: Floats, low_mvar: Floats, high_mvar: Floats) -> Floats:
        """Machines at one bus share in proportion to their room, so that all reach their limits together."""
        bus, to_buses = self._topology.var_sources.bus[self._sharing], self._sharers_to_buses
        low, high = low_mvar[:, self._sharing], high_mvar[:, self._sharing]
        resting = np.clip(0.0, low, high)
        needed = bus_mvar[:, bus] - (resting @ to_buses)[:, bus]
        rooms = (np.clip(room, 1e-15, 1e15) for room in (high - resting, resting - low))
        return resting + needed * np.where(needed > 0, *(room / (room @ to_buses)[:, bus] for room in rooms))


def _outside(values: Floats, low: Floats, high: Floats) -> Floats:
    return np.maximum(low - values, values - high)


@kernel
def _loading_pu(branches: BranchArrays, voltage: Complexes, tap_branches: Ints, taps: Floats) -> Floats:
    """The larger apparent power of each branch's two ends."""
    loading, inverse = np.empty((len(voltage), len(branches.tap))), 1 / branches.tap
    for k in range(len(voltage)):
        for column, b in enumerate(tap_branches):
            inverse[b] = 1 / taps[k, column]
        for b in range(len(inverse)):
            near, far = voltage[k, branches.from_bus[b]] * inverse[b], voltage[k, branches.to_bus[b]]
            at_from = near * (branches.untapped[b, 0] * near + branches.untapped[b, 1] * far).conjugate()
            at_to = far * (branches.untapped[b, 2] * near + branches.untapped[b, 3] * far).conjugate()
            loading[k, b] = np.sqrt(max(at_from.real**2 + at_from.imag**2, at_to.real**2 + at_to.imag**2))
    return loading


@kernel
def _worst_after_outages_mw(flow_mw: Floats, outages: Ints, factors: Floats) -> Floats:
    worst_mw = np.zeros(flow_mw.shape)
    for k in range(len(flow_mw)):
        own, worst = flow_mw[k], worst_mw[k]
        for state, lost in enumerate(outages):
            lost_mw, shares = own[lost], factors[state]
            for b in range(len(own)):
                worst[b] = max(worst[b], abs(own[b] + shares[b] * lost_mw))
    return worst_mw
