"""A block for each scenario but the forecast: a network of its own, and slack units that follow.

All other decisions, the controls of an AC grid among them, are those of the model itself.
"""

from collections.abc import Collection
from itertools import permutations

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.scenarios import Scenarios, follower_case, scenario_case
from gridfront.models.components.network import add_network
from gridfront.models.components.thermal import add_thermal_units


def add_scenarios(
    model: pyo.ConcreteModel,
    case: Case,
    scenarios: Scenarios,
    objectives: Collection[Objective],
    *,
    relaxed: bool,
) -> None:
    model.scenario = pyo.Block(range(1, len(scenarios)))
    for s, block in model.scenario.items():
        block.follower = pyo.Block()
        block.periods = block.follower.periods = list(model.periods)
        add_thermal_units(block.follower, follower_case(case), [])
        share_decisions(model, block, case, block.follower.unit_mw, scenarios.plant_mw[s])
        add_network(block, scenario_case(case, scenarios.load_mw[s]), objectives, relaxed=relaxed, lazy=False)
        if case.losses and scenarios.total != "mean" and not relaxed:
            _balance_by_swing(model, block, case, scenarios.net_rise_mw[s].tolist())
        if case.network.kind == "ac":
            _share_controls(model, block, case, relaxed=relaxed)
    if scenarios.total == "worst by period":
        _add_ramps_between_scenarios(model, case)


def share_decisions(
    model: pyo.ConcreteModel, block: pyo.Block, case: Case, own_mw: pyo.Var, plant_mw: Floats
) -> None:
    block.units, block.plants, block.stores = list(model.units), list(model.plants), list(model.stores)
    block.unit_mw = dict(model.unit_mw.items()) | dict(own_mw.items())
    block.charge_mw, block.discharge_mw = dict(model.charge_mw.items()), dict(model.discharge_mw.items())
    block.plant_mw = {
        (plant.name, t): model.plant_mw[plant.name, t] if plant.is_scheduled else float(plant_mw[t - 1, w])
        for w, plant in enumerate(case.plants)
        for t in model.periods
    }


def _balance_by_swing(model: pyo.ConcreteModel, block: pyo.Block, case: Case, rise_mw: list[float]) -> None:
    """The scenario's balance less the forecast's: the slack moves by the error over the share that arrives.

    It says the same, but is convex on the side of a smaller swing, on which a worst case presses. Relaxing
    a plain balance would spill the surplus of a windy day, and the bound would be weak.
    """
    assert case.losses is not None
    (g,), names = case.slack_units, list(model.units)
    slopes = (np.array(case.losses.b_per_mw) + np.transpose(case.losses.b_per_mw))[g].tolist()
    # Demand that is added to every outcome drops out of the difference.
    block.demand_slopes = tuple
    block.arriving, block.arrival = pyo.Var(block.periods), pyo.ConstraintList()
    for t in block.periods:
        halfway_mw = [(block.unit_mw[name, t] + model.unit_mw[name, t]) / 2 for name in names]
        share = (
            1
            - sum(b * mw for b, mw in zip(slopes, halfway_mw, strict=True))
            - (case.losses.b0 or [0.0] * len(names))[g]
        )
        low, high = compute_bounds_on_expr(share)
        block.arriving[t].bounds = max(0.99 * low, 1e-9), 1.01 * high
        block.arrival.add(block.arriving[t] == share)
        model.total_states.append((block.arriving[t], [share]))
        swing_mw = block.unit_mw[names[g], t] - model.unit_mw[names[g], t]
        block.balance[t].set_value(swing_mw - rise_mw[t - 1] * block.arriving[t] ** -1 == 0)


def _share_controls(model: pyo.ConcreteModel, block: pyo.Block, case: Case, *, relaxed: bool) -> None:
    """The relaxation has no taps as such, and lets each scenario set its own."""
    sources = case.topology.var_sources
    shared = {
        "square_pu" if relaxed else "vm_pu": [
            case.network.buses[i].id for i in case.topology.regulated_buses
        ],
        "source_mvar": [
            name for name, is_control in zip(sources.names, sources.is_compensator, strict=True) if is_control
        ],
        "tap": [] if relaxed else [case.network.branches[k].name for k in case.topology.tap_branches],
    }
    block.same_controls = pyo.ConstraintList()
    for name, elements in shared.items():
        for index in ((element, t) for element in elements for t in model.periods):
            own, common = block.component(name)[index], model.component(name)[index]
            if own.lb != own.ub:
                # Bounds on both copies would leave their multipliers undetermined.
                own.bounds = own.bounds if relaxed else (None, None)
                own.set_value(
                    common.value if common.value is not None else (common.lb + common.ub) / 2,
                    skip_validation=True,
                )
                block.same_controls.add(own == common)


def _add_ramps_between_scenarios(model: pyo.ConcreteModel, case: Case) -> None:
    model.jump = pyo.ConstraintList()
    for unit, timing in zip(follower_case(case).units, follower_case(case).timings, strict=True):
        for now, before in permutations(model.scenario.values(), 2):
            for t in (
                range(2, case.periods + 1) if min(timing.rise_mw, timing.fall_mw) < timing.span_mw else ()
            ):
                model.jump.add(
                    (
                        -timing.fall_mw,
                        now.unit_mw[unit.name, t] - before.unit_mw[unit.name, t - 1],
                        timing.rise_mw,
                    )
                )
