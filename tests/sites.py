"""Random sites and regions as plain keys, and their least cost by SCIP, written from the manual's rules."""

import numpy as np
from pyscipopt import Model, quicksum

from benchmarks.sweep.cases import Dice
from benchmarks.sweep.scip_networks import add_network
from tests.builders import line

BIG_MW = 1000


def random_site(seed, periods=5, grid=None):
    """`grid` is a network model, or None. The periods last six hours, so that they span two days."""
    dice = Dice(seed)

    def series(low, high):
        return [dice.real(low, high) for _ in range(periods)] if dice.chance(0.6) else dice.real(low, high)

    def somewhere(name):
        return {"name": name} | ({"bus": dice.pick(1, 2, 3)} if grid else {})

    def unit(name):
        own = {"pmin_mw": series(0, 4), "pmax_mw": series(20, 50), "cost_lin_per_mwh": series(10, 60)}
        own |= {"emission_lin_per_mwh": series(0.2, 1), "ramp_up_mw_per_h": series(2, 6)}
        return somewhere(name) | own | dice.some(0.3, {"cost_const_per_h": series(0, 40)})

    def store(own):
        own |= {"capacity_mwh": 200, "max_charge_mw": series(5, 20), "max_discharge_mw": series(5, 20)}
        own |= dice.some(0.6, {"charge_efficiency": series(0.7, 1)}, {"discharge_efficiency": series(0.7, 1)})
        own |= dice.some(0.4, {"self_discharge_per_h": series(0, 0.01)}, {"soc_max": series(0.7, 1)})
        own |= dice.some(0.3, {"inflow_mw": series(0, 25), "spill_cost_per_mwh": series(0, 3)})
        own |= dice.some(0.2, {"simultaneous": True}, {"holding_cost_per_mwh_h": series(0, 0.1)})
        start = {"soc_initial": 0.4}
        return own | dice.pick({}, start, start | {"soc_final": 0.5}, start | {"cyclic": False})

    market = {
        "max_import_mw": series(10, 40),
        "buy_per_mwh": series(-20, 70),
        "emission_per_mwh": series(0, 1),
    }
    market |= dice.some(0.6, {"max_export_mw": series(0, 20), "sell_per_mwh": series(-10, 30)})
    market |= dice.some(0.6, {"peak_cost_per_mw": 200, "peak_of_each": dice.pick("horizon", "day")})
    pump = {"max_mw": series(5, 15), "outputs": [{"bus": "warm", "efficiency": series(2, 4)}]}
    chp = {"name": "chp", "bus": "gas", "max_mw": 30, "cost_per_mwh": series(0, 4), "emission_per_mwh": 0.2}
    chp["outputs"] = [{"bus": "warm", "efficiency": 0.5}, {"efficiency": 0.35} | ({"bus": 2} if grid else {})]
    keys = {
        "name": "site",
        "horizon": {"period_h": 6, "periods": periods, "start": "2030-01-01"}
        | dice.some(0.2 * (grid in (None, "dc")), {"cost_weight": series(0.5, 3)}),
        "buses": [{"name": "warm", "carrier": "heat"}, {"name": "gas", "carrier": "gas"}],
        "loads": [
            somewhere("works")
            | {"load_mw": series(20, 70)}
            | dice.some(0.7, {"shed_cost_per_mwh": series(50, 300)}),
            {"name": "drying", "bus": "warm", "load_mw": series(5, 20)},
        ],
        "units": [unit("A"), unit("B") | {"available": [float(dice.chance(0.7)) for _ in range(periods)]}],
        "markets": [
            somewhere("mains") | market,
            {"name": "gas main", "bus": "gas", "max_import_mw": 50, "buy_per_mwh": series(10, 30)},
        ],
        "converters": [somewhere("pump") | pump, chp],
        "storage": {
            "stores": [store(somewhere("battery")), store({"name": "tank", "bus": "warm"})][: dice.pick(1, 2)]
        },
    }
    del keys["units"][1]["ramp_up_mw_per_h"]
    if not grid:
        return keys
    keys["units"][0]["bus"] = 1
    buses = [{"id": k, "vm_pu": 1, "vmin_pu": 0.9, "vmax_pu": 1.1} for k in (1, 2, 3)]
    branches = [
        line(*ends, r_pu=0.01, b_pu=0.0, rating_mva=series(15, 50)) for ends in ((1, 2), (2, 3), (1, 3))
    ]
    link = {"name": "link", "from_bus": 1, "to_bus": 3, "max_mw": series(5, 20), "loss_share": series(0, 0.1)}
    link |= dice.some(0.6, {"min_mw": series(-20, -5)}, {"loss_mw": 0.5}, {"cost_per_mwh": 1})
    network = {"model": grid, "dc_convention": "matpower", "buses": buses, "branches": branches}
    return keys | {"network": network, "dc_lines": [link | dice.some(0.3, {"signed_flow": True})]}


def at(value, t):
    """A record as it is in period t."""
    if isinstance(value, dict):
        return {key: at(own, t) for key, own in value.items()}
    if isinstance(value, list):
        return [at(own, t) for own in value] if not value or isinstance(value[0], dict) else value[t]
    return value


class ScipSite:
    def __init__(self, keys):
        self.model, self.hours, self.periods = Model(), 6, keys["horizon"]["periods"]
        self.costs, self.emissions, self.kept = [], [], {}
        self.weights = np.broadcast_to(keys["horizon"].get("cost_weight", 1), self.periods)
        for t in range(self.periods):
            self.add_period(at(keys, t), t)

    def least_cost(self, most_emission=None):
        """None if there is no schedule."""
        self.model.hideOutput()
        if most_emission is not None:
            self.model.addCons(self.hours * quicksum(self.emissions) <= most_emission)
        self.model.setObjective(quicksum(self.costs))
        self.model.optimize()
        return self.model.getObjVal() if self.model.getStatus() == "optimal" else None

    def add_period(self, now, t):
        self.t, self.supplies, self.rates = t, [], []
        for kind in "units", "loads", "markets", "converters", "dc_lines":
            for member in now.get(kind, ()):
                getattr(self, f"add_{kind[:-1]}")(member)
        for member in now["storage"]["stores"]:
            self.add_store(member)
        self.costs.append(self.hours * now["horizon"].get("cost_weight", 1) * quicksum(self.rates))
        for name in "warm", "gas":
            self.model.addCons(quicksum(mw for bus, mw in self.supplies if bus == name) == 0)
        electric = [(bus, mw) for bus, mw in self.supplies if not isinstance(bus, str)]
        network = now.get("network", {"model": "none"})
        idle = {bus["id"]: 0 for bus in network.get("buses", [{"id": None}])}
        add_network(self.model, now | {"network": network}, [0, 0], electric, [], idle)

    def between(self, low, high):
        return self.model.addVar(lb=low, ub=high)

    def exclusive(self, most_mw, most_back_mw):
        mw, back_mw, way = (
            self.between(0, most_mw),
            self.between(0, most_back_mw),
            self.model.addVar(vtype="B"),
        )
        self.model.addCons(mw <= BIG_MW * way)
        self.model.addCons(back_mw <= BIG_MW * (1 - way))
        return mw, back_mw

    def add_unit(self, unit):
        is_in = unit.get("available", 1)
        mw = self.between(is_in * unit["pmin_mw"], is_in * unit["pmax_mw"])
        if self.t and "ramp_up_mw_per_h" in unit:
            self.model.addCons(mw - self.kept[unit["name"]] <= self.hours * unit["ramp_up_mw_per_h"])
        self.kept[unit["name"]] = mw
        self.supplies.append((unit.get("bus"), mw))
        self.rates.append(unit["cost_lin_per_mwh"] * mw + is_in * unit.get("cost_const_per_h", 0))
        self.emissions.append(unit["emission_lin_per_mwh"] * mw)

    def add_load(self, load):
        shed_mw = self.between(0, load["load_mw"] * ("shed_cost_per_mwh" in load))
        self.supplies.append((load.get("bus"), shed_mw - load["load_mw"]))
        self.rates.append(load.get("shed_cost_per_mwh", 0) * shed_mw)

    def add_market(self, market):
        bought, sold = self.exclusive(market["max_import_mw"], market.get("max_export_mw", 0))
        self.supplies.append((market.get("bus"), bought - sold))
        self.rates.append(market["buy_per_mwh"] * bought - market.get("sell_per_mwh", 0) * sold)
        self.emissions.append(market.get("emission_per_mwh", 0) * bought)
        if "peak_cost_per_mw" in market:
            if (bill := self.t // 4 * (market["peak_of_each"] == "day")) not in self.kept:
                self.kept[bill] = self.between(0, None)
                days = (
                    np.mean(self.weights[4 * bill : 4 * bill + 4]) if market["peak_of_each"] == "day" else 1
                )
                self.costs.append(market["peak_cost_per_mw"] * float(days) * self.kept[bill])
            self.model.addCons(bought <= self.kept[bill])

    def add_converter(self, converter):
        mw = self.between(0, converter["max_mw"])
        self.supplies.append((converter.get("bus"), -mw))
        self.supplies += [(own.get("bus"), own["efficiency"] * mw) for own in converter["outputs"]]
        self.rates.append(converter.get("cost_per_mwh", 0) * mw)
        self.emissions.append(converter.get("emission_per_mwh", 0) * mw)

    def add_dc_line(self, link):
        (mw, back_mw), kept = self.exclusive(link["max_mw"], -link.get("min_mw", 0)), 1 - link["loss_share"]
        if link.get("signed_flow"):
            mw, back_mw = mw - back_mw, 0
        self.supplies.append((link["from_bus"], kept * back_mw - mw))
        self.supplies.append((link["to_bus"], kept * mw - back_mw - link.get("loss_mw", 0)))
        self.rates.append(link.get("cost_per_mwh", 0) * (mw + back_mw))

    def add_store(self, store):
        name, full, limits = (
            store["name"],
            store["capacity_mwh"],
            (store["max_charge_mw"], store["max_discharge_mw"]),
        )
        taken, given = (
            [self.between(0, mw) for mw in limits] if store.get("simultaneous") else self.exclusive(*limits)
        )
        if not self.t:
            start = store["soc_initial"] * full if "soc_initial" in store else self.between(0, full)
            self.kept[name] = self.kept[name, "start"] = start
        spilt, energy = (
            self.between(0, store.get("inflow_mw", 0)),
            self.between(0, full * store.get("soc_max", 1)),
        )
        gain = taken * store.get("charge_efficiency", 1) - given / store.get("discharge_efficiency", 1)
        left = self.kept[name] * (1 - store.get("self_discharge_per_h", 0)) ** self.hours
        self.model.addCons(energy == left + self.hours * (gain + store.get("inflow_mw", 0) - spilt))
        self.kept[name] = energy
        if self.t == self.periods - 1 and store.get("cyclic", True):
            self.model.addCons(
                energy == (store["soc_final"] * full if "soc_final" in store else self.kept[name, "start"])
            )
        self.supplies.append((store.get("bus"), given - taken))
        self.rates.append(
            store.get("spill_cost_per_mwh", 0) * spilt + store.get("holding_cost_per_mwh_h", 0) * energy
        )


def with_noise(keys, paths, periods, seed):
    """The numbers at these paths become series within 3 % of them."""
    rng = np.random.default_rng(seed)
    for *owners, field in paths:
        record = keys
        for key in owners:
            record = record[key]
        if isinstance(record[field], int | float) and np.isfinite(record[field]):
            record[field] = (record[field] * rng.uniform(0.97, 1, periods)).tolist()
    return keys
