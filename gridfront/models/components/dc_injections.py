"""A DC grid without angles: each island balances, and flows are shift factors times injections.

With its limits added only as they are violated, this is far smaller than the nodal model.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.models.components.line_limits import LineLimits
from gridfront.models.components.nodal import supplies_mw
from gridfront.models.dc_flows import dc_flows


def add_dc_injections(model: pyo.ConcreteModel, case: Case) -> None:
    flows, network, island = dc_flows(case), case.network, case.topology.island.tolist()
    position = {bus.id: index for index, bus in enumerate(network.buses)}
    drawn_mw = case.bus_load_mva.real + [bus.shunt_mw for bus in network.buses]
    fixed_mw = flows.shift_mw @ flows.across - drawn_mw
    supplies: list[list[tuple[int, Any]]] = [[] for _ in model.periods]
    for bus, t, mw in supplies_mw(model, case):
        supplies[t - 1].append((position[bus], mw))

    def balance(_: Any, own: int, t: int) -> Any:
        load_mw = float(drawn_mw[t - 1, np.equal(island, own)].sum())
        return sum(mw for i, mw in supplies[t - 1] if island[i] == own) == load_mw

    def flow_pu(t: int, k: int) -> Any:
        factors = flows.angles_rad(flows.across[[k]].toarray())[0] * flows.mw_per_rad[k]
        shares = np.where(np.abs(factors) < 1e-11, 0.0, factors / network.base_mva).tolist()
        return (
            sum(shares[i] * mw for i, mw in supplies[t])
            + float(factors @ fixed_mw[t] - flows.shift_mw[k]) / network.base_mva
        )

    def va_rad() -> Floats:
        injection_mw = fixed_mw.copy()
        for t, own in enumerate(supplies):
            np.add.at(injection_mw[t], [i for i, _ in own], [pyo.value(mw) for _, mw in own])
        return flows.angles_rad(injection_mw)

    model.balance = pyo.Constraint(sorted(set(island)), model.periods, rule=balance)
    model.add_violated_constraints = LineLimits(model, case, flow_pu, va_rad, holds_angles=True).add_violated
    model.angles_rad = va_rad
