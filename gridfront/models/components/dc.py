"""The DC power flow: lossless, with flows in proportion to angle differences."""

import math

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.models.components.line_limits import LineLimits
from gridfront.models.components.nodal import add_active_balance, add_angles, add_buses, no_terms
from gridfront.models.dc_flows import dc_flows


def add_dc_network(model: pyo.ConcreteModel, case: Case, *, lazy: bool) -> None:
    """A lazy model leaves out the limits of which few will bind, and gains them as they are violated."""
    network, flows = case.network, dc_flows(case)
    add_buses(model, case)
    add_angles(model, case)
    model.angle_limit = pyo.ConstraintList()
    leaving_pu, flows_pu = no_terms(model), {}
    for t in model.periods:
        for bus in network.buses:
            leaving_pu[bus.id, t].append(bus.shunt_mw / network.base_mva)
        for k, branch in enumerate(network.branches):
            mw_per_rad, shift_mw = float(flows.mw_per_rad[k]), float(flows.shift_mw[k])
            across_rad = model.va_rad[branch.from_bus, t] - model.va_rad[branch.to_bus, t]
            flows_pu[t - 1, k] = mw_per_rad / network.base_mva * across_rad - shift_mw / network.base_mva
            leaving_pu[branch.from_bus, t].append(flows_pu[t - 1, k])
            leaving_pu[branch.to_bus, t].append(-flows_pu[t - 1, k])

            reach_rad = branch.rating_mva / abs(mw_per_rad) if mw_per_rad else math.inf
            shift_rad = shift_mw / (mw_per_rad or 1.0)
            low_rad, high_rad = math.radians(branch.angle_min_deg), math.radians(branch.angle_max_deg)
            if low_rad > shift_rad - reach_rad or high_rad < shift_rad + reach_rad:
                model.angle_limit.add((low_rad, across_rad, high_rad))
    add_active_balance(model, case, leaving_pu)

    def va_rad() -> Floats:
        return np.reshape([angle.value for angle in model.va_rad.values()], (-1, case.periods)).T

    limits = model.line_limits = LineLimits(model, case, lambda t, k: flows_pu[t, k], va_rad)
    limits.add_all(intact=not (lazy and case.decides_commitment), after_outages=not lazy)
    if lazy and (case.decides_commitment or case.security.enabled):
        model.add_violated_constraints = limits.add_violated
