"""A DC grid in the batch evaluator."""

import numpy as np

from gridfront._arrays import Complexes, Floats, Ints, floats
from gridfront._jit import kernel
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.networks.incidence import incidence
from gridfront.models.networks.kernel import GridFlows, GridKernel, Losses, outside


class DcGrid(GridKernel):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._flows, self._outages = dc_flows(case), case.outages.branches
        shunt_mw = floats(bus.shunt_mw for bus in case.network.buses)
        self._fixed_mw = self._flows.shift_mw @ self._flows.across - shunt_mw
        self._buses_to_islands = incidence(case.topology.island, len(case.topology.reference_buses))
        self._branches_to_islands = self._buses_to_islands[case.topology.from_bus]
        if case.network.has_losses:
            factors = self._flows.shift_factors
            self._supply_factors = factors[:, self._supply_buses]
            self._idle_mw = (self._fixed_mw - case.bus_load_mva.real) @ factors.T - self._flows.shift_mw

    def moving_losses(self, controls: Floats, quantities: Quantities) -> Losses | None:
        return self._island_losses_mw if self._case.network.has_losses else None

    def _island_losses_mw(self, supply_mw: Floats) -> Floats:
        """At the case's own load. Both are periods by elements by individuals."""
        flow_mw = self._supply_factors @ supply_mw + self._idle_mw[:, :, None]
        weights = self._branches_to_islands.T.toarray()
        return (
            weights * self._flows.loss_per_mw @ flow_mw**2 + (weights @ self._flows.voltage_loss_mw)[:, None]
        )

    def _solve(
        self, load_mva: Complexes, supply_mw: Floats, controls: Floats, ratings_mva: Floats
    ) -> GridFlows:
        net_mw = (self._supply_to_buses @ supply_mw.T).T - load_mva.real + self._fixed_mw
        va_rad = self._flows.angles_rad(net_mw)
        va_deg, flow_mw = np.degrees(va_rad), self._flows.flows_mw(va_rad)
        excesses = [
            np.abs(flow_mw) - ratings_mva,
            outside(self._across_deg(va_deg), *self._angle_limits_deg),
        ]
        if len(self._outages):
            factors = np.ascontiguousarray(self._flows.outage_factors)
            worst_mw = _worst_after_outages_mw(flow_mw.copy(), self._outages, factors)
            excesses.append(worst_mw - self._case.security.rating_factor * ratings_mva)
        loss_mw = self._flows.losses_mw(flow_mw) @ self._branches_to_islands
        added_mw = loss_mw - net_mw @ self._buses_to_islands
        return GridFlows({"va_deg": va_deg}, added_mw, excesses, loss_mw.sum(axis=1))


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
