"""Drawn cases in which all units answer the outcome, held against SCIP.

    python -m benchmarks.sweep stages [FIRST] [COUNT]
    python -m benchmarks.sweep plant-stages [FIRST] [COUNT]

SCIP gets a whole certain system for each outcome, tied to the others. A box is stated by all its corners.
"""

import copy
import math
from collections import Counter
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import loky
import numpy as np
from pyscipopt import quicksum

import gridfront
from benchmarks.sweep.cases import Dice, Features, draw_case
from benchmarks.sweep.plant_cases import Plant
from benchmarks.sweep.scip_case import NO_EXTRA, System, minimised, new_model, tail_mean
from benchmarks.sweep.scip_equipment import free
from benchmarks.sweep.scip_plant import OWN_BUSES
from gridfront._threads import one_thread
from gridfront.hybrid.statements.choice import SETTINGS as STATEMENTS
from gridfront.solvers.driver import problem as problem_module

KINDS = "extensive", "decomposed", "priced levels", "factors", "box"
ERROR, WIDTH, TOLERANCE = 0.3, 1.96, 2e-5


def draw_stages(seed, kind, as_plant=False):
    """A certain case with two wind plants, and the keys that make it uncertain."""
    dice, is_priced = Dice(seed), kind == "priced levels"
    networks = {"extensive": ("none", "dc", "losses"), "priced levels": ("none",)}.get(
        kind, ("none", "dc", "dc")
    )
    periods = dice.pick(2, 3 - (kind == "box"))
    features = Features(
        dice.pick(*networks), dice.chance(0.7), None, periods, dice.pick(1, 0.5), is_priced, False
    )
    features = replace(features, equipment=dice.pick((), ("heat",), ("fuels",))) if as_plant else features
    keys = draw_case(dice, features)
    is_two_stage, buses = kind not in ("factors", "box"), [b["id"] for b in keys["network"].get("buses", ())]
    may_shed = is_two_stage and not is_priced
    keys["plants"] = [
        {"name": name, "forecast_mw": [dice.figure(5, 20, 1) for _ in range(periods)]}
        | ({"bus": dice.pick(*buses)} if buses else {})
        | dice.some(0.5 * may_shed, {"curtailable": True, "must_take_mw": 0, "curtailment_cost_per_mwh": 4.0})
        for name in ("east", "west")
    ]
    keys["markets"] = [] if is_priced else keys["markets"]
    if as_plant:
        Plant(seed, features, keys)
        # SCIP has shed load only at the network's buses.
        may_shed = may_shed and not ("heat_mw" in keys["demand"] or "loads" in keys or "peak" in str(keys))
    if kind == "box":
        return keys, {"model": "worst-case", "error": ERROR, "recourse": "participation"}, None
    weights = dice.rng.dirichlet(np.ones(dice.pick(2, 3, 4))).tolist()
    scenarios = [_scenario(dice, keys, f"s{s}", weight) for s, weight in enumerate(weights)]
    uncertainty = {"scenarios": scenarios, "tail": dice.pick(0.1, 0.5), "recourse": "participation"}
    if is_two_stage:
        members = [
            *keys["storage"]["stores"],
            *([] if is_priced else [*keys["markets"], *keys["units"][1:2]]),
        ]
        uncertainty |= {
            "recourse": "all",
            "first_stage": [
                own["name"] for own in members if dice.chance(0.4) and own.get("bus") not in OWN_BUSES
            ],
        }
    return keys, uncertainty, dice.pick(None, 60.0, 500.0) if may_shed else None


def _scenario(dice, keys, name, weight):
    def around(series, share):
        return [mw * dice.real(1 - share, 1 + share) for mw in series]

    plants = [{"name": own["name"], "output_mw": around(own["forecast_mw"], 0.8)} for own in keys["plants"]]
    load = dice.some(0.5, {"load_mw": around(keys["demand"]["load_mw"], 0.1)})
    return {"name": name, "weight": weight, "plants": plants} | load


def _corners(keys):
    forecast_mw = np.array([plant["forecast_mw"] for plant in keys["plants"]])
    for signs in product((-1, 1), repeat=forecast_mw.size):
        mw = forecast_mw * (1 + ERROR * WIDTH * np.reshape(signs, forecast_mw.shape))
        yield {"plants": [{"output_mw": own} for own in mw.tolist()]}


def _outcome(keys, scenario, shed_per_mwh):
    """Shed load is a purchase at each bus."""
    own = copy.deepcopy(keys)
    load_mw = own["demand"]["load_mw"] = scenario.get("load_mw", keys["demand"]["load_mw"])
    for plant, outcome in zip(own["plants"], scenario["plants"], strict=True):
        plant["forecast_mw"] = outcome["output_mw"]
    buses, nothing = own["network"].get("buses", [{"load_mw": 1}]), [0.0] * len(load_mw)
    for k, bus in enumerate(buses if shed_per_mwh else ()):
        share = bus["load_mw"] / sum(other["load_mw"] for other in buses)
        shed = {"name": f"shed{k}", "max_import_mw": [share * mw for mw in load_mw], "max_export_mw": 0.0}
        shed |= {
            "buy_per_mwh": [shed_per_mwh] * len(load_mw),
            "sell_per_mwh": nothing,
            "emission_per_mwh": nothing,
        }
        own["markets"].append(shed | ({"bus": bus["id"]} if "id" in bus else {}))
    return own


def _curtailment_cost(keys, system):
    return keys["horizon"]["period_h"] * quicksum(
        plant["curtailment_cost_per_mwh"] * (there_mw - mw)
        for plant in keys["plants"]
        if plant.get("curtailable")
        for there_mw, mw in zip(plant["forecast_mw"], system.others_mw[plant["name"]], strict=True)
    )


def _tie(model, one, other, names):
    first, second = ({run.unit["name"]: run.mw for run in own.runs} | own.others_mw for own in (one, other))
    pairs = [(run.on[1:], other.plant.runs[name].on[1:]) for name, run in one.plant.runs.items()]
    for these, those in [*pairs, *((first[name], second[name]) for name in names)]:
        for this, that in zip(these, those, strict=True):
            model.addCons(this == that)


def _share_errors(model, keys, outcomes, systems, able):
    def net_mw(own):
        return np.array(own["demand"]["load_mw"]) - np.sum([p["forecast_mw"] for p in own["plants"]], axis=0)

    forecast = System(model, keys, NO_EXTRA)
    factors = [
        [model.addVar(ub=float(may)) for _ in run.mw] for run, may in zip(forecast.runs, able, strict=True)
    ]
    for t, own in enumerate(zip(*factors, strict=True)):
        model.addCons(quicksum(own) == 1)
        for run, factor in zip(forecast.runs, own, strict=True):
            model.addCons(factor <= run.on[t + 1])
    for outcome, system in zip(outcomes, systems, strict=True):
        _tie(model, forecast, system, forecast.others_mw)
        for (g, run), (t, mw) in product(enumerate(system.runs), enumerate(net_mw(outcome) - net_mw(keys))):
            model.addCons(run.mw[t] == forecast.runs[g].mw[t] + float(mw) * factors[g][t])


def scip_least(keys, uncertainty, shed_per_mwh, objective, able, seconds, presolves_rows=True):
    model = new_model(seconds, presolves_rows)
    scenarios = uncertainty.get("scenarios") or list(_corners(keys))
    outcomes = [_outcome(keys, own, shed_per_mwh) for own in scenarios]
    systems = [System(model, own, NO_EXTRA) for own in outcomes]
    if uncertainty["recourse"] == "all":
        for system in systems[1:]:
            _tie(model, systems[0], system, uncertainty["first_stage"])
    else:
        _share_errors(model, keys, outcomes, systems, able)
    each = [
        system.total(objective)
        if objective not in ("cost", "cvar")
        else system.total("cost") + _curtailment_cost(own, system)
        for own, system in zip(outcomes, systems, strict=True)
    ]
    if "scenarios" not in uncertainty:
        worst = free(model)
        for total in each:
            model.addCons(worst >= total)
        return minimised(model, worst)
    weights = [own["weight"] for own in scenarios]
    if objective == "cvar":
        return minimised(model, tail_mean(model, each, weights, uncertainty["tail"]))
    return minimised(model, quicksum(weight * total for weight, total in zip(weights, each, strict=True)))


def drawn_case(keys, uncertainty, shed_per_mwh):
    demand = keys["demand"] | ({"shed_cost_per_mwh": shed_per_mwh} if shed_per_mwh else {})
    return gridfront.make_case(**keys | {"uncertainty": uncertainty, "demand": demand})


def stage_trial(seed, kind, seconds=10.0, as_plant=False):
    """Gives our status, and what SCIP shows to be false."""
    keys, uncertainty, shed_per_mwh = draw_stages(seed, kind, as_plant)
    try:
        case = drawn_case(keys, uncertainty, shed_per_mwh)
    except gridfront.InputError as error:
        return "refused", [] if "no unit can take a share" in str(error) else [str(error)]
    choices = [name for name in ("cost", "cost", "cvar", "emission") if name in case.available_objectives]
    choices += [name for name in case.further_objectives if as_plant and not shed_per_mwh]
    objective = "cost" if kind == "priced levels" else choices[seed % len(choices)]
    with (
        patch.dict(vars(STATEMENTS), least_scenario_size=0 if kind == "decomposed" else 10**9),
        patch.dict(vars(problem_module), {"FEW_VALVE_TERMS": 0} if kind == "priced levels" else {}),
    ):
        result = gridfront.solve(case, objectives=[objective], method="exact", gap=1e-6, information=False)
    able = case.balancing.may_participate(within_box=kind == "box")
    scip, faults = scip_least(keys, uncertainty, shed_per_mwh, objective, able, seconds), []
    if not result.points:
        is_false = result.status == "infeasible" and scip.high < math.inf
        return result.status + ", though feasible" * (scip.high < math.inf), [
            "SCIP has a schedule"
        ] * is_false
    (point,), slack = result.points, TOLERANCE * max(abs(result.points[0].values[objective]), 1000)
    if point.values[objective] < scip.low - slack:
        # SCIP's presolve can cut off schedules of its own model. Only one that it finds overrules its bound.
        again = scip_least(keys, uncertainty, shed_per_mwh, objective, able, seconds, presolves_rows=False)
        scip = again if again.high < scip.low - slack else scip
    if point.values[objective] < scip.low - slack:
        faults.append(f"{objective} {point.values[objective]} is below SCIP's bound {scip.low}")
    if point.lower_bound is not None and point.lower_bound > scip.high + slack:
        faults.append(f"the bound {point.lower_bound} on {objective} is above SCIP's value {scip.high}")
    if not gridfront.check(case, result.schedule()).feasible:
        faults.append("its table fails the check")
    return result.status, faults + [note for note in result.notes if "discarded" in note]


def _trial(kind, as_plant, seed):
    with one_thread():
        try:
            return stage_trial(seed, kind, as_plant=as_plant)
        except Exception as error:
            return "crash", [f"{error!r:.300}"]


def sweep_stages(first=0, count=500, *, as_plant=False):
    """What a real plant has needs a whole dispatch for each scenario."""
    statuses, false, seeds = Counter(), 0, range(first, first + count)
    kinds = [KINDS[seed % (3 if as_plant else len(KINDS))] for seed in seeds]
    with loky.ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
        trials = pool.map(_trial, kinds, [as_plant] * count, seeds)
        for seed, kind, (status, faults) in zip(seeds, kinds, trials, strict=True):
            statuses[kind, status] += 1
            false += bool(faults)
            if faults or status.startswith("unknown"):
                print(seed, kind, status, *faults, flush=True)
    print(*(f"{kind}, {status}: {n}" for (kind, status), n in sorted(statuses.items())), sep="\n")
    print(f"cases with a fault: {false} of {count}")
    return false
