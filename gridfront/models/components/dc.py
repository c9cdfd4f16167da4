"""The DC power flow: lossless, with flows in proportion to angle differences."""

import math

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.data.grid import Branch
from gridfront.models.components.nodal import add_active_balance, add_angles, add_buses, no_terms


def add_dc_network(model: pyo.ConcreteModel, case: Case) -> None:
    network = case.network
    add_buses(model, case)
    add_angles(model, case)
    model.branch_limit = pyo.ConstraintList()
    leaving_pu = no_terms(model)
    for t in model.periods:
        for bus in network.buses:
            leaving_pu[bus.id, t].append(bus.shunt_mw / network.base_mva)
        for branch in network.branches:
            susceptance, shift_rad = _susceptance_and_shift(branch, network.dc_convention)
            across_rad = model.va_rad[branch.from_bus, t] - model.va_rad[branch.to_bus, t]
            flow_pu = susceptance * (across_rad - shift_rad)
            leaving_pu[branch.from_bus, t].append(flow_pu)
            leaving_pu[branch.to_bus, t].append(-flow_pu)

            rating_pu = branch.rating_mva / network.base_mva
            reach_rad = rating_pu / abs(susceptance) if susceptance else math.inf
            low_rad, high_rad = math.radians(branch.angle_min_deg), math.radians(branch.angle_max_deg)
            if math.isfinite(reach_rad):
                model.branch_limit.add((-rating_pu, flow_pu, rating_pu))
            if low_rad > shift_rad - reach_rad or high_rad < shift_rad + reach_rad:
                model.branch_limit.add((low_rad, across_rad, high_rad))
    add_active_balance(model, case, leaving_pu)


def _susceptance_and_shift(branch: Branch, convention: str) -> tuple[float, float]:
    if convention == "pglib":
        return branch.x_pu / (branch.r_pu**2 + branch.x_pu**2), 0.0
    return 1 / (branch.x_pu * branch.tap), math.radians(branch.shift_deg)
