"""Fuels, areas, flexible loads, tariffs, wear and quotas for SCIP, written from the manual's rules."""

from itertools import pairwise

import numpy as np
from pyscipopt import quicksum

from benchmarks.sweep.scip_equipment import Run, equal_to, free, store_energies_mwh, store_flows_mw, trades_mw

OWN_BUSES = "gas", "east"


def on_the_network(case):
    """The case without what stands at the other buses."""

    def there(members):
        return [own for own in members if own.get("bus") not in OWN_BUSES]

    inner = case | {"units": there(case["units"]), "markets": there(case["markets"])}
    inner["storage"] = {"stores": there(case["storage"]["stores"])}
    if "dc_lines" in case:
        losses = case["network"]["losses"]
        west = {"b_per_mw": [row[:-1] for row in losses["b_per_mw"][:-1]], "b0": losses["b0"][:-1]}
        inner["network"] = case["network"] | {"losses": west | {"b00_mw": losses["b00_mw"]["west"]}}
    return inner


class PlantEquipment:
    """`supplies` has members with their power to the network. `runs`, `stores` and `markets` have all."""

    def __init__(self, model, case, extra, runs, further, stores, markets):
        self._model, self._case, self._extra, self._further = model, case, extra, further
        self._periods, self._hours = range(len(case["demand"]["load_mw"])), case["horizon"]["period_h"]
        is_committed, count = case["commitment"].get("enabled"), len(self._periods)
        self.far = [Run(model, own, case, is_committed) for own in case["units"] if own.get("bus") == "east"]
        self.runs = {run.unit["name"]: run for run in [*runs, *self.far]} | further.runs
        self.stores = stores + [
            (own, store_flows_mw(model, own, count, self._hours))
            for own in case["storage"]["stores"]
            if own.get("bus") in OWN_BUSES
        ]
        self.markets = markets + [
            (own, trades_mw(model, own, count)) for own in case["markets"] if own.get("bus") in OWN_BUSES
        ]
        self.supplies, self._costs, self.losses_mw = [], [], [0] * count
        self._fuels_mw = {
            name: self._fuel_mw(name, run) for name, run in self.runs.items() if "heat_rate" in run.unit
        }
        for t in self._periods if self._fuels_mw else ():
            self._add_gas_balance(t)
        for tie in case.get("dc_lines", ()):
            self._add_far_area(tie)
        for load in case.get("flexible_loads", ()):
            self._add_flexible_load(load)
        for car in case.get("vehicles", ()):
            self._add_vehicle(car)
        for quota in case.get("quotas", ()):
            self._add_quota(quota)

    def _shares(self, opens_h, closes_h):
        """Of each period."""
        ends = ((max(opens_h, t * self._hours), min(closes_h, (t + 1) * self._hours)) for t in self._periods)
        return [round(max(last - first, 0) / self._hours, 9) for first, last in ends]

    def _fuel_mw(self, name, run):
        rate, fuels_mw = run.unit["heat_rate"], []
        for t, mw in enumerate(run.mw):
            on = run.on[t + 1]
            fuel_mw = (
                rate.get("const_per_h", 0) * on
                + rate["lin_per_mwh"] * mw
                + rate.get("quad_per_mw2h", 0) * mw * mw
            )
            fuel_mw += rate.get("per_start", 0) / self._hours * run.starts[t]
            fuel_mw += (
                rate["heat_lin_per_mwh"] * self._further.heats_mw[name][t]
                if "heat_lin_per_mwh" in rate
                else 0
            )
            if "points" in rate:
                points = np.array(rate["points"], dtype=float)
                first, last = (
                    points[0] + 5 * (points[0] - points[1]),
                    points[-1] + 5 * (points[-1] - points[-2]),
                )
                fuel_mw += run.piecewise([first.tolist(), *points[1:-1].tolist(), last.tolist()], mw, on)
            fuels_mw.append(equal_to(self._model, fuel_mw))
        return fuels_mw

    def _add_gas_balance(self, t):
        bought = (mw[t][0] - mw[t][1] for own, mw in self.markets if own.get("bus") == "gas")
        drawn = (flows[t][1] - flows[t][0] for own, flows in self.stores if own.get("bus") == "gas")
        burnt_mw = quicksum(own[t] for own in self._fuels_mw.values())
        self._model.addCons(quicksum([*bought, *drawn]) == burnt_mw + self._extra.at("gas", t))

    def _add_far_area(self, tie):
        (run,), (town,), losses = self.far, self._case["loads"], self._case["network"]["losses"]
        flows_mw = [self._model.addVar(lb=tie["min_mw"], ub=tie["max_mw"]) for _ in self._periods]
        self.supplies.append(({}, [-mw for mw in flows_mw]))
        for t, mw in enumerate(run.mw):
            lost_mw = losses["b_per_mw"][-1][-1] * mw * mw + losses["b0"][-1] * mw + losses["b00_mw"]["east"]
            self.losses_mw[t] = equal_to(self._model, lost_mw)
            self._model.addCons(
                mw + flows_mw[t] == town["load_mw"][t] + self.losses_mw[t] + self._extra.at("east", t)
            )

    def _add_flexible_load(self, load):
        taken_mw = [
            self._model.addVar(ub=share * load["max_mw"])
            for share in self._shares(load["start"], load["end"])
        ]
        self._model.addCons(self._hours * quicksum(taken_mw) == load["energy_mwh"])
        self.supplies.append((load, [-mw for mw in taken_mw]))
        self._costs += [
            self._hours * price * mw
            for price, mw in zip(load.get("cost_per_mwh", ()), taken_mw, strict=False)
        ]

    def _add_vehicle(self, car):
        model, shares, size_mwh = (
            self._model,
            self._shares(car["arrives"], car["leaves"]),
            car["capacity_mwh"],
        )
        last, energy_mwh, given_mw = (
            max(t for t in self._periods if shares[t]),
            car["soc_initial"] * size_mwh,
            [],
        )
        for t, share in enumerate(shares):
            charge, discharge, mode = model.addVar(), model.addVar(), model.addVar(vtype="B")
            model.addCons(charge <= share * car["max_charge_mw"] * mode)
            model.addCons(discharge <= share * car.get("max_discharge_mw", 0) * (1 - mode))
            before_mwh, energy_mwh = (
                energy_mwh,
                model.addVar(lb=car["soc_leaving"] * size_mwh * (t == last), ub=size_mwh),
            )
            gain_mwh = self._hours * (car["charge_efficiency"] * charge - discharge) - car["trip_mwh"] * (
                t == last + 1
            )
            model.addCons(energy_mwh == before_mwh + gain_mwh)
            given_mw.append(discharge - charge)
        self.supplies.append((car, given_mw))

    def _add_quota(self, quota):
        """A drawn horizon lies within one day."""
        used = quota.get("used_so_far", 0) + quicksum(
            self._amount(name, quota["of"]) for name in quota["members"]
        )
        whole_h = {"day": 24, "week": 168}.get(quota.get("per"), self._hours * len(self._periods))
        if "max" in quota:
            self._model.addCons(equal_to(self._model, used) <= quota["max"])
        if "min" in quota:
            self._model.addCons(
                equal_to(self._model, used) >= quota["min"] * self._hours * len(self._periods) / whole_h
            )

    def _amount(self, name, of):
        for own, mw in (pair for pair in self.markets if pair[0]["name"] == name):
            rates = own["emission_per_mwh"] if of == "emission" else [1] * len(mw)
            return self._hours * quicksum(rate * bought for rate, (bought, _) in zip(rates, mw, strict=True))
        for _, flows in (pair for pair in self.stores if pair[0]["name"] == name):
            return self._hours * quicksum(given for _, given in flows)
        run = self.runs[name]
        if of == "emission":
            return run.start_emission() + quicksum(
                self._further.emissions.get(name) or map(run.emission, self._periods)
            )
        if of in ("starts", "NOx"):
            return quicksum(run.starts if of == "starts" else map(run.pollutant, self._periods))
        return self._hours * quicksum(
            {"energy": run.mw, "hours_on": run.on[1:], "fuel": self._fuels_mw.get(name)}[of]
        )

    def total(self, objective):
        """What the network's own statement does not have."""
        if objective == "NOx":
            return quicksum(run.pollutant(t) for run in self.runs.values() for t in self._periods)
        if objective == "loss":
            return self._hours * quicksum(self.losses_mw)
        gas = [
            (own, mw[t][0], t) for own, mw in self.markets if own.get("bus") == "gas" for t in self._periods
        ]
        if objective == "emission":
            terms = [self._hours * own["emission_per_mwh"][t] * mw for own, mw, t in gas]
            terms += [run.emission(t) for run in self.far for t in self._periods]
            return quicksum([*terms, *(run.start_emission() for run in self.runs.values())])
        if objective != "cost":
            return 0
        terms = [self._hours * own["buy_per_mwh"][t] * mw for own, mw, t in gas]
        terms += [run.cost(t) for run in self.far for t in self._periods]
        terms += [run.transition_cost() for run in [*self.far, *self._further.runs.values()]]
        terms += [self._demand_charges(*pair) for pair in self.markets] + [
            self._wear(*pair) for pair in self.stores
        ]
        return quicksum([*terms, *self._costs])

    def _demand_charges(self, market, mw):
        whole = {
            "cost_per_mw": market.get("peak_cost_per_mw", 0),
            "so_far_mw": market.get("peak_so_far_mw", 0),
        }
        total = 0
        for charge in whole | {"start": 0, "end": 1e3}, *market.get("peak_charges", ()):
            rise_mw = self._model.addVar()
            for (bought, _), share in zip(mw, self._shares(charge["start"], charge["end"]), strict=True):
                if share:
                    self._model.addCons(bought <= charge["so_far_mw"] + rise_mw)
            total += charge["cost_per_mw"] * rise_mw
        return total

    def _wear(self, store, flows):
        """What the cycles exceed a depth by is half the way of the shortest path within half that depth."""
        model, size_mwh, total, slope = self._model, store["capacity_mwh"], 0, 0
        for (depth, cost), (deeper, dearer) in pairwise(
            [(0, 0), *store.get("wear_costs", ())] if size_mwh else ()
        ):
            path = []
            for energy_mwh in store_energies_mwh(store, flows, self._hours):
                path.append(free(model))
                model.addCons(path[-1] - energy_mwh / size_mwh <= depth / 2)
                model.addCons(path[-1] - energy_mwh / size_mwh >= -depth / 2)
            steeper = (dearer - cost) / (deeper - depth)
            for before, after in pairwise(path):
                model.addCons((step := model.addVar()) >= after - before)
                model.addCons(step >= before - after)
                total += (steeper - slope) * step / 2
            slope = steeper
        return total
