"""A second opinion: the case written afresh for SCIP, which solves nonconvex models globally."""

from itertools import groupby, pairwise, product

from pyscipopt import Model, exp, quicksum, sin


def scip_optimum(case, objective="cost", epsilons=None, nodes=200_000):
    """The least value of an objective under epsilons on others, or None if there is no schedule."""
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-7, "numerics/feastol": 1e-8, "limits/totalnodes": nodes})
    hours = case.horizon.period_h
    output = [_unit_output(model, case, unit) for unit in case.units]
    other = [_store_output(model, case, store) for store in case.storage.stores]
    for plant, forecast in zip(case.plants, case.forecast_mw.T, strict=True):
        other.append([model.addVar(lb=0 if plant.curtailable else mw, ub=mw) for mw in forecast])
    losses = [_loss(case, [mw[t] for mw in output]) for t in range(case.periods)]
    for t, load in enumerate(case.load_mw):
        model.addCons(quicksum(mw[t] for mw in output + other) - losses[t] == load)
    runs = [(unit, mw) for unit, series in zip(case.units, output, strict=True) for mw in series]
    totals = {
        "cost": quicksum(_cost(model, u, p) for u, p in runs),
        "emission": quicksum(_emission(model, u, p) for u, p in runs),
        "loss": quicksum(losses),
    }
    for name, epsilon in (epsilons or {}).items():
        model.addCons(hours * totals[name] <= epsilon)
    value = model.addVar(lb=None)
    model.addCons(hours * totals[objective] <= value)
    model.setObjective(value)
    model.optimize()
    assert model.getNSols() or model.getStatus() == "infeasible"
    return model.getObjVal() if model.getNSols() else None


def _unit_output(model, case, unit):
    output = [model.addVar(lb=unit.pmin_mw, ub=unit.pmax_mw) for _ in range(case.periods)]
    for mw, (low, high) in product(output, unit.zones_mw):
        above = model.addVar(vtype="B")
        model.addCons(mw <= low + 1e3 * above)
        model.addCons(mw >= high - 1e3 * (1 - above))
    for before, after in pairwise(output if unit.initial_mw is None else [unit.initial_mw, *output]):
        if unit.ramp_up_mw_per_h is not None:
            model.addCons(after - before <= unit.ramp_up_mw_per_h * case.horizon.period_h)
        if unit.ramp_down_mw_per_h is not None:
            model.addCons(before - after <= unit.ramp_down_mw_per_h * case.horizon.period_h)
    return output


def _store_output(model, case, store):
    soc, output, modes = store.soc_initial, [], []
    for _ in range(case.periods):
        charge, discharge, mode = model.addVar(), model.addVar(), model.addVar(vtype="B")
        model.addCons(charge <= store.max_charge_mw * mode)
        model.addCons(discharge <= store.max_discharge_mw * (1 - mode))
        gain = store.charge_efficiency * charge - discharge / store.discharge_efficiency
        soc = soc + gain * case.horizon.period_h / store.capacity_mwh
        model.addCons(soc >= store.soc_min)
        model.addCons(soc <= store.soc_max)
        output.append(discharge - charge)
        modes.append(mode)
    if store.cyclic:
        model.addCons(soc == store.soc_initial)
    for _, day in groupby(zip(case.days, modes, strict=True), key=lambda pair: pair[0]):
        pairs = list(pairwise(mode for _, mode in day))
        if store.one_cycle_per_day and pairs:
            model.addCons(quicksum(a + b - 2 * a * b for a, b in pairs) <= 2)
    return output


def _loss(case, mw):
    if not case.losses:
        return 0
    b, b0 = case.losses.b_per_mw.tolist(), case.losses.b0.tolist()
    units = range(len(mw))
    return (
        quicksum(mw[i] * (b0[i] + quicksum(b[i][j] * mw[j] for j in units)) for i in units)
        + case.losses.b00_mw
    )


def _emission(model, unit, mw):
    tail = model.addVar(lb=None)
    model.addCons(tail >= unit.emission_exp_amp_per_h * exp(unit.emission_exp_rate_per_mw * mw))
    return (
        unit.emission_const_per_h
        + unit.emission_lin_per_mwh * mw
        + unit.emission_quad_per_mw2h * mw * mw
        + tail
    )


def _cost(model, unit, mw):
    valve_term = model.addVar()
    for sign in (1, -1) if unit.has_valve_points else ():
        model.addCons(
            valve_term >= sign * unit.valve_amp_per_h * sin(unit.valve_freq_rad_per_mw * (unit.pmin_mw - mw))
        )
    return unit.cost_const_per_h + unit.cost_lin_per_mwh * mw + unit.cost_quad_per_mw2h * mw * mw + valve_term
