"""Lower-probability constraints as tightened ones, and the anchors between which the units follow."""

from typing import Any

import pyomo.core as pyo

from gridfront.data.case import Case
from gridfront.models.components.curves import Run
from gridfront.models.components.dc_injections import add_dc_injections
from gridfront.models.components.scenarios import share_decisions
from gridfront.models.evidence.inputs import case_inputs


def add_evidence(model: pyo.ConcreteModel, case: Case, *, relaxed: bool, lazy: bool) -> None:
    inputs, blocks = case_inputs(case), [model]
    model.anchor = pyo.Block(range(2 * case.units_follow))
    for side, block in model.anchor.items():
        _add_anchor(model, block, case)
        share_decisions(model, block, case, block.own_mw, inputs.anchor_cases[side].forecast_mw)
        add_dc_injections(block, inputs.anchor_cases[side], relaxed=relaxed, lazy=True)
        blocks.append(block)
    for block in blocks:
        block.line_limits.tighten(inputs.flow_margins_mw)
    if lazy:
        model.add_violated_constraints = lambda: [
            row for block in blocks for row in block.line_limits.add_violated()
        ]
    else:
        del model.add_violated_constraints
        for block in blocks:
            block.line_limits.add_all(intact=True, after_outages=False)
    # The reserve must be there at each anchor, and so everywhere between them.
    needed_mw = {t: mw for t, mw in enumerate(inputs.reserve_mw.tolist(), start=1) if mw > 0}

    def reserve(_: Any, b: int, t: int) -> Any:
        spare_mw = (
            u.pmax_mw * _on(model, case, u.name, t) - blocks[b].unit_mw[u.name, t] for u in case.units
        )
        return sum(spare_mw) >= needed_mw[t]

    model.lasting_reserve = pyo.Constraint(range(len(blocks)), list(needed_mw), rule=reserve)


def following_cost(
    model: pyo.ConcreteModel, case: Case, fuel: list[list[Any]], *, in_perspective: bool
) -> Any:
    """The mean of the fuel cost over the net load's focal elements. It is `fuel` at the centre."""
    inputs = case_inputs(case)
    if not case.units_follow:
        return sum(cost for costs in fuel for cost in costs) + inputs.imbalance_cost
    (weights, shares), terms = (part.tolist() for part in inputs.cost_points), []
    model.on_the_way_mw, model.way = pyo.VarList(), pyo.ConstraintList()
    for unit, costs in zip(case.units, fuel, strict=True):
        for t, cost in enumerate(costs):
            terms.append(max(1 - weights[0][t] - weights[1][t], 0.0) * cost)
            centre_mw, on = model.unit_mw[unit.name, t + 1], _on(model, case, unit.name, t + 1)
            for side, block in model.anchor.items():
                mw, there_mw = (
                    model.on_the_way_mw.add(),
                    centre_mw + shares[side][t] * (block.own_mw[unit.name, t + 1] - centre_mw),
                )
                mw.bounds = centre_mw.bounds
                model.way.add(mw == there_mw)
                model.total_states.append((mw, [there_mw]))
                rate = Run(unit, mw, on, [], in_perspective).polynomial(unit.cost_terms)
                terms.append(weights[side][t] * case.horizon.period_h * rate)
    return sum(terms)


def _add_anchor(model: pyo.ConcreteModel, block: pyo.Block, case: Case) -> None:
    block.periods = list(model.periods)
    block.own_mw = pyo.Var(
        list(model.units), block.periods, bounds=lambda _, g, t: model.unit_mw[g, t].bounds
    )
    block.limits = pyo.ConstraintList()
    for unit in case.units if case.decides_commitment else ():
        for t in block.periods:
            block.limits.add(block.own_mw[unit.name, t] >= unit.pmin_mw * model.on[unit.name, t])
            block.limits.add(block.own_mw[unit.name, t] <= unit.pmax_mw * model.on[unit.name, t])


def _on(model: pyo.ConcreteModel, case: Case, name: str, t: int) -> Any:
    return model.on[name, t] if case.decides_commitment else 1
