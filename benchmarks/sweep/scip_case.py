"""A drawn case solved globally by SCIP.

Only inputs come from gridfront: the sampled outcomes, a budget's levels, and the evidence model's boxes.
"""

import math
from dataclasses import dataclass
from itertools import product

from pyscipopt import Model, quicksum, sqrt

from benchmarks.sweep.scip_equipment import (
    Run,
    equal_to,
    free,
    store_flows_mw,
    store_reserve_mw,
    trades_mw,
    wind_farm_rate,
)
from benchmarks.sweep.scip_further import FurtherEquipment
from benchmarks.sweep.scip_networks import add_network
from benchmarks.sweep.scip_plant import PlantEquipment, on_the_network
from benchmarks.sweep.scip_reserves import Reserves, holds_spinning
from gridfront.models.case import Case
from gridfront.models.uncertainty.evidence.boxes import case_boxes
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios


@dataclass(frozen=True)
class Interval:
    """It holds the least value. Both ends are infinite where there is no schedule."""

    low: float
    high: float


@dataclass(frozen=True)
class Extra:
    """More demand in one period, in every outcome. In place of a bus it may name a requirement."""

    period: int = 0
    bus: int | str | None = None
    mw: float = 0.0

    def at(self, bus, t):
        return self.mw * (bus == self.bus and t == self.period)


NO_EXTRA = Extra()


def least(case, objective, caps, *, seconds, on=None, extra=NO_EXTRA, presolves_rows=True):
    """`on` holds the statuses, by name."""
    model = new_model(seconds, presolves_rows)
    system = System(model, case, extra)
    for name, run in system.plant.runs.items():
        for variable, status in zip(run.on[1:], (on or {}).get(name, ()), strict=False):
            model.addCons(variable == int(status))
    for name, cap in caps.items():
        model.addCons(system.total(name) <= cap)
    return minimised(model, system.total(objective))


def new_model(seconds, presolves_rows=True):
    model = Model()
    if not presolves_rows:
        model.setParam("constraints/linear/maxprerounds", 0)
    model.hideOutput()
    model.setParams(
        {"limits/gap": 1e-8, "limits/absgap": 1e-7, "numerics/feastol": 1e-7, "limits/time": seconds}
    )
    return model


def tail_mean(model, costs, weights, tail):
    threshold, excesses = free(model), [model.addVar() for _ in costs]
    for cost, excess in zip(costs, excesses, strict=True):
        model.addCons(threshold + excess >= cost)
    return threshold + quicksum(w / tail * excess for w, excess in zip(weights, excesses, strict=True))


def minimised(model, total):
    model.setObjective(equal_to(model, total))
    model.optimize()
    if model.getStatus() == "infeasible":
        return Interval(math.inf, math.inf)
    low = model.getDualbound()
    return Interval(
        low if abs(low) < 1e19 else -math.inf, model.getObjVal() if model.getNSols() else math.inf
    )


class System:
    def __init__(self, model, case, extra):
        whole, case = case, on_the_network(case)
        self._model, self._case, self._extra, self._read = model, case, extra, Case.model_validate(whole)
        self._periods, self._hours = range(len(case["demand"]["load_mw"])), case["horizon"]["period_h"]
        self.runs = [Run(model, unit, case, case["commitment"].get("enabled")) for unit in case["units"]]
        self._stores = [
            (store, store_flows_mw(model, store, len(self._periods), self._hours))
            for store in case["storage"]["stores"]
        ]
        self._markets = [(own, trades_mw(model, own, len(self._periods))) for own in case["markets"]]
        self._further = FurtherEquipment(model, case)
        self._scheduled = {plant["name"]: self._scheduled_mw(plant) for plant in case["plants"]}
        self._scenarios = case_scenarios(self._read) if self._read.has_scenarios else None
        self._inputs = case_boxes(self._read) if self._read.has_evidence else None
        self.plant = PlantEquipment(
            model, whole, extra, self.runs, self._further, self._stores, self._markets
        )
        self._add_outcomes()
        plants_mw = [(own, self._scheduled[own["name"]] or own.get("forecast_mw")) for own in case["plants"]]
        self._reserves = Reserves(model, case, extra, self.plant, self._further, plants_mw)
        if not holds_spinning(case):
            self._add_reserves()
        self._vertices_mw = [self._add_vertex(sign) for sign in (-1, 1) if self._inputs]

    def _scheduled_mw(self, plant):
        if "wind" in plant:
            return [self._model.addVar(ub=plant["wind"]["rated_mw"]) for _ in self._periods]
        if plant.get("curtailable"):
            return [self._model.addVar(lb=plant["must_take_mw"], ub=mw) for mw in plant["forecast_mw"]]
        return None

    def _plant_mw(self, s, t, sign=0):
        for w, plant in enumerate(self._case["plants"]):
            if self._scheduled[plant["name"]]:
                yield plant, self._scheduled[plant["name"]][t]
            elif "uncertain_wind" in plant:
                yield plant, plant["uncertain_wind"]["rated_mw"] * (1 - sign) / 2
            else:
                yield plant, float(self._scenarios.forecast_mw[s, t, w]) if s else plant["forecast_mw"][t]

    def _network(self, s, t, unit_mw, sign=0):
        """In scenario s, or at the evidence model's low or high vertex."""
        case, buses = self._case, self._case["network"].get("buses")
        total_mw = float(self._scenarios.load_mw[s, t]) if s else case["demand"]["load_mw"][t]
        load_mva = {None: total_mw}
        if buses:
            factor = total_mw / sum(bus["load_mw"] for bus in buses)
            load_mva = {bus["id"]: factor * complex(bus["load_mw"], bus["load_mvar"]) for bus in buses}
        for load in case["uncertainty"].get("loads", ()):
            load_mva[load["bus"]] *= 1 + sign * load["error"]
        load_mva = {bus: mva + self._extra.at(bus, t) for bus, mva in load_mva.items()}
        other_mw = [(plant.get("bus"), mw) for plant, mw in self._plant_mw(s, t, sign)]
        other_mw += [(store.get("bus"), flows[t][1] - flows[t][0]) for store, flows in self._stores]
        other_mw += [(market.get("bus"), mw[t][0] - mw[t][1]) for market, mw in self._markets]
        other_mw += [
            (member.get("bus"), mw[t]) for member, mw in [*self._further.supplies, *self.plant.supplies]
        ]
        lossy_mw = unit_mw
        if names := case["network"].get("losses", {}).get("suppliers"):
            by_name = {unit["name"]: mw for unit, mw in zip(case["units"], unit_mw, strict=True)}
            by_name |= {member["name"]: mw[t] for member, mw in self._further.supplies}
            lossy_mw = [by_name[name] for name in names]
        margins_mw = self._inputs.flow_margins_mw[:, t] if self._inputs else None
        on = [run.on[t + 1] for run in self.runs]
        return add_network(self._model, case, unit_mw, other_mw, lossy_mw, load_mva, margins_mw, on)

    def _add_outcomes(self):
        """The first unit follows, and the first outcome is the forecast."""
        model, slack = self._model, self._case["units"][0]
        followers = [Run(model, slack, self._case, False) for _ in range(len(self._scenarios or [0]) - 1)]
        self._fleets = [[own, *self.runs[1:]] for own in [self.runs[0], *followers]]
        self._flows = [
            [self._network(s, t, [run.mw[t] for run in fleet]) for t in self._periods]
            for s, fleet in enumerate(self._fleets)
        ]
        for flows, t in product(self._flows[1:], self._periods):
            for own, shared in zip(flows[t].controls, self._flows[0][t].controls, strict=True):
                model.addCons(own == shared)
        is_box = self._scenarios and self._scenarios.total == "worst by period"
        for a, b, t in product(followers, followers, self._periods[1:]) if is_box else ():
            model.addCons(a.mw[t] - b.mw[t - 1] <= slack.get("ramp_up_mw_per_h", 1e5) * self._hours)
            model.addCons(b.mw[t - 1] - a.mw[t] <= slack.get("ramp_down_mw_per_h", 1e5) * self._hours)

    def _grown_reserve_mw(self, t):
        return (
            self._case.get("reserve", {}).get("share", 0)
            * self._extra.at(self._extra.bus, t)
            * (not isinstance(self._extra.bus, str))
        )

    def _add_reserves(self):
        case = self._case
        reserve = case.get(
            "reserve", {"share": 0, "requirement_mw": 0, "within_ramps": True, "from_stores": False}
        )
        is_box = self._scenarios and self._scenarios.total == "worst by period"
        for (s, fleet), t in product(enumerate(self._fleets), self._periods):
            load_mw = float(self._scenarios.load_mw[s, t]) if s else case["demand"]["load_mw"][t]
            needed_mw = reserve["share"] * load_mw + reserve["requirement_mw"] + self._grown_reserve_mw(t)
            if "budget" in case["uncertainty"] and not s:
                range_mw = 1.96 * case["uncertainty"]["error"] * case["plants"][0]["forecast_mw"][t]
                needed_mw += 2 * self._read.budget_levels[t, 0] * range_mw
            if not needed_mw:
                continue
            offers = [run.reserve_mw(t, reserve["within_ramps"]) for run in fleet]
            ramp_mw = fleet[0].unit.get("ramp_up_mw_per_h", 1e5) * self._hours
            for before in self._fleets[1:] if is_box and s and t and reserve["within_ramps"] else ():
                self._model.addCons(fleet[0].mw[t] + offers[0] <= before[0].mw[t - 1] + ramp_mw)
            for store, flows in self._stores if reserve["from_stores"] else ():
                sustain_h = reserve.get("sustain_h", self._hours)
                offers.append(store_reserve_mw(self._model, store, flows[: t + 1], self._hours, sustain_h))
            self._model.addCons(quicksum(offers) >= needed_mw)

    def _add_vertex(self, sign):
        model, outputs_mw = self._model, []
        for t in self._periods:
            outputs_mw.append([free(model) for _ in self.runs])
            for run, mw in zip(self.runs, outputs_mw[t], strict=True):
                model.addCons(mw >= run.unit["pmin_mw"] * run.on[t + 1])
                model.addCons(mw <= run.unit["pmax_mw"] * run.on[t + 1])
            self._network(0, t, outputs_mw[t], sign)
            spare_mw = quicksum(run.unit["pmax_mw"] * run.on[t + 1] for run in self.runs) - quicksum(
                outputs_mw[t]
            )
            model.addCons(spare_mw >= float(self._inputs.reserve_mw[t]) + self._grown_reserve_mw(t))
        return outputs_mw

    @property
    def others_mw(self):
        """By name, what all but the units decide."""
        traded = {own["name"]: [a - b for a, b in mw] for own, mw in self._markets}
        stored = {own["name"]: [b - a for a, b in flows] for own, flows in self._stores}
        return traded | stored | {name: mw for name, mw in self._scheduled.items() if mw}

    def total(self, objective):
        if objective == "NOx":
            return self.plant.total(objective)
        if objective == "peak_import":
            return self._largest(quicksum(mw[t][0] for _, mw in self._markets) for t in self._periods)
        if objective == "l_index":
            return self._largest(flow.l_index() for flow in self._flows[0])
        if objective == "curtailment":
            plants = (own for own in self._case["plants"] if own.get("curtailable"))
            return self._hours * quicksum(
                sum(own["forecast_mw"]) - quicksum(self._scheduled[own["name"]]) for own in plants
            )
        terms = [
            [self._term(objective.replace("cvar", "cost"), s, t) for t in self._periods]
            for s in range(len(self._fleets))
        ]
        kind, weights = (
            (self._scenarios.total, self._scenarios.weights.tolist()) if self._scenarios else ("mean", [1])
        )
        mean = quicksum(weight * quicksum(own) for weight, own in zip(weights, terms, strict=True))
        if objective == "risk":
            deviations = [equal_to(self._model, quicksum(own) - mean) for own in terms]
            return equal_to(
                self._model, sqrt(quicksum(w * d * d for w, d in zip(weights, deviations, strict=True)))
            )
        if objective == "cvar":
            mean = tail_mean(self._model, [*map(quicksum, terms)], weights, self._read.uncertainty.tail)
        elif kind == "worst":
            mean = self._largest([quicksum(own) for own in terms[1:]])
        elif kind == "worst by period":
            mean = quicksum(self._largest(period) for period in zip(*terms[1:], strict=True))
        if objective not in ("cost", "cvar"):
            return mean + self.plant.total(objective)
        once = [
            *(run.transition_cost() for run in self.runs),
            *self._reserves.costs,
            self.plant.total("cost"),
        ]
        return mean + quicksum(once) + self._priced(lambda: self.plant.total("emission"))

    def _priced(self, emission):
        return self._case["emission_price"] * emission() if "emission_price" in self._case else 0

    def _largest(self, terms):
        largest = free(self._model)
        for term in terms:
            self._model.addCons(largest >= term)
        return largest

    def _term(self, objective, s, t):
        if objective in ("loss", "voltage_deviation"):
            return self._hours * getattr(self._flows[s][t], objective)
        if objective == "emission":
            imported = quicksum(own["emission_per_mwh"][t] * mw[t][0] for own, mw in self._markets)
            others = imported + self._further.rates["emission"][t]
            return quicksum(run.emission(t) for run in self._fleets[s]) + self._hours * others
        if objective == "risk":
            return (
                self._fleets[s][0].cost(t)
                + self._priced(lambda: self._fleets[s][0].emission(t))
                + self._hours * self._case["plants"][0]["cost_lin_per_mwh"] * next(self._plant_mw(s, t))[1]
            )
        rate = quicksum(store.get("cost_per_mwh", 0) * quicksum(flows[t]) for store, flows in self._stores)
        for market, mw in self._markets:
            rate += market["buy_per_mwh"][t] * mw[t][0] - market["sell_per_mwh"][t] * mw[t][1]
        for plant, mw in self._plant_mw(s, t):
            rate += plant.get("cost_lin_per_mwh", 0) * mw
            rate += wind_farm_rate(self._model, plant, mw) if "wind" in plant else 0
        fuel = self._following_cost(t) if self._inputs else quicksum(run.cost(t) for run in self._fleets[s])
        return (
            self._hours * (rate + self._further.rates["cost"][t])
            + fuel
            + self._priced(lambda: self._term("emission", s, t))
        )

    def _following_cost(self, t):
        """Simpson's rule over each focal element of the net load."""
        box, total = self._inputs.net_load_boxes[t], 0
        for ends, weight in (box.left, 1), ((box.left + box.right) / 2, 4), (box.right, 1):
            for way, (g, run) in product(ends / self._inputs.total_reach_mw[t], enumerate(self.runs)):
                there_mw = run.mw[t] + min(abs(float(way)), 1) * (
                    self._vertices_mw[int(way > 0)][t][g] - run.mw[t]
                )
                total += weight / (6 * len(box)) * run.cost(t, equal_to(self._model, there_mw))
        return total
