"""Reserve products for SCIP, written from the manual's rules."""

import numpy as np
from pyscipopt import quicksum

from benchmarks.sweep.scip_equipment import store_energies_mwh
from benchmarks.sweep.scip_further import hydro_curve_mw


def holds_spinning(case):
    return "reserve" in case and any(product["direction"] == "up" for product in case.get("reserves", ()))


class Reserves:
    """`plants_mw` has each plant with its power in each period."""

    def __init__(self, model, case, extra, plant, further, plants_mw):
        self._model, self._case, self._extra, self._hours = model, case, extra, case["horizon"]["period_h"]
        self._plant, self._further, self._plants_mw, self.costs = plant, further, plants_mw, []
        self._members = {
            own["name"]: own for own, _ in [*plant.stores, *plant.markets, *plants_mw, *further.supplies]
        }
        self._members |= {name: run.unit for name, run in plant.runs.items()}
        products = [*case.get("reserves", ()), *([self._spinning()] if holds_spinning(case) else [])]
        for t in range(len(case["demand"]["load_mw"])):
            calls = {}
            for product in products:
                offers_mw = {name: self._offer_mw(product, name, t) for name in product["members"]}
                self._require(product, offers_mw, t)
                for name, mw in offers_mw.items():
                    way = (1 if product["direction"] == "up" else -1) * (
                        -1 if "outputs" in self._members[name] else 1
                    )
                    calls.setdefault((name, way), []).append((product, mw))
            for (name, way), own in calls.items():
                self._allow(name, way, own, t)

    def _spinning(self):
        case, reserve = self._case, self._case["reserve"]
        stores = [
            own for own in case["storage"]["stores"] if reserve["from_stores"] and own.get("bus") != "gas"
        ]
        product = {
            "name": "spinning",
            "direction": "up",
            "members": [own["name"] for own in [*case["units"], *stores]],
        }
        product |= {"requirement_mw": [reserve["requirement_mw"]] * len(case["demand"]["load_mw"])}
        return (
            product
            | {"load_share": reserve["share"]}
            | {k: reserve[k] for k in ("within_ramps", "sustain_h") if k in reserve}
        )

    def _offer_mw(self, product, name, t):
        terms = next((own for own in product.get("offers", ()) if own["member"] == name), {})
        mw = self._model.addVar(ub=terms.get("max_mw"))
        self.costs.append(
            self._hours * terms.get("cost_per_mw_h", product.get("cost_per_mw_h", {t: 0})[t]) * mw
        )
        return mw

    def _require(self, product, offers_mw, t):
        case, extra = self._case, self._extra
        buses = case["network"].get("buses", [{"id": None, "load_mw": 1}])
        zone = product.get("zone", [bus["id"] for bus in buses])
        share = sum(bus["load_mw"] for bus in buses if bus["id"] in zone) / sum(
            bus["load_mw"] for bus in buses
        )
        load_mw = share * case["demand"]["load_mw"][t] + sum(extra.at(bus, t) for bus in zone)
        needed_mw = product["requirement_mw"][t] + product.get("load_share", 0) * load_mw
        needed_mw += extra.at(f"{product['name']}.reserve", t)
        plant_mw = quicksum(mw[t] for own, mw in self._plants_mw if own.get("bus") in zone)
        short_mw = self._model.addVar(ub=None if "shortfall_cost_per_mw_h" in product else 0)
        self.costs.append(self._hours * product.get("shortfall_cost_per_mw_h", 0) * short_mw)
        spare_mw = (
            quicksum(offers_mw.values()) + short_mw - needed_mw - product.get("renewable_share", 0) * plant_mw
        )
        self._model.addCons(spare_mw >= 0)
        for name, size_mw in self._unit_sizes_mw(product, t) if "largest_unit_share" in product else ():
            if self._members[name].get("bus") in zone:
                self._model.addCons(
                    spare_mw - offers_mw.get(name, 0) >= product["largest_unit_share"] * size_mw
                )

    def _unit_sizes_mw(self, product, t):
        by_output = product["largest_unit_by"] == "output"
        for name, run in self._plant.runs.items():
            if not {"outputs", "heat_max_mw"} & run.unit.keys():
                yield name, run.mw[t] if by_output else max(run.unit["pmax_mw"], 0) * run.on[t + 1]
        for own, mw in self._further.supplies:
            if own["name"] in self._further.waters:
                yield own["name"], mw[t] if by_output else own["pmax_mw"]

    def _allow(self, name, way, calls, t):
        model, member, total_mw = self._model, self._members[name], quicksum(mw for _, mw in calls)
        if name in self._plant.runs:
            run = self._plant.runs[name]
            run.allow_call(t, way, total_mw, False)
            run.allow_call(t, way, quicksum(mw for own, mw in calls if own.get("within_ramps", True)), True)
            speed = member.get("ramp_up_mw_per_h" if way > 0 else "ramp_down_mw_per_h")
            for hours in {own["response_h"] for own, _ in calls if "response_h" in own and speed}:
                model.addCons(
                    quicksum(mw for own, mw in calls if own.get("response_h", np.inf) <= hours)
                    <= speed * hours
                )
        elif name in self._further.waters:
            self._allow_water(member, way, calls, t)
        elif "capacity_mwh" in member:
            self._allow_stored(member, way, calls, t)
        elif "forecast_mw" in member:
            there_mw = next(mw for own, mw in self._plants_mw if own is member)[t] + way * total_mw
            model.addCons(
                there_mw <= member["forecast_mw"][t] if way > 0 else there_mw >= member["must_take_mw"]
            )
        else:
            bought, sold = next(mw for own, mw in self._plant.markets if own is member)[t]
            limits_mw = np.broadcast_to(
                member["max_import_mw" if way > 0 else "max_export_mw"], len(member["buy_per_mwh"])
            )
            model.addCons(way * (bought - sold) + total_mw <= float(limits_mw[t]))

    def _energies_mwh(self, calls):
        """For each time to sustain, what all calls take within it."""
        times_h = [own.get("sustain_h", self._hours) for own, _ in calls]
        for hours in set(times_h) - {0}:
            yield (
                hours,
                quicksum(min(own_h, hours) * mw for own_h, (_, mw) in zip(times_h, calls, strict=True)),
            )

    def _allow_stored(self, store, way, calls, t):
        model, flows = self._model, next(own for other, own in self._plant.stores if other is store)
        (taken, given), most_mw = flows[t], store["max_discharge_mw" if way > 0 else "max_charge_mw"]
        model.addCons(way * (given - taken) + quicksum(mw for _, mw in calls) <= most_mw)
        for _, mw in (call for call in calls if call[0]["name"] == "spinning"):
            model.addCons(given + mw <= most_mw)
        before_mwh, after_mwh = store_energies_mwh(store, flows, self._hours)[t : t + 2]
        edge_mwh = store["capacity_mwh"] * (store.get("soc_min", 0) if way > 0 else 1)
        per_mwh = 1 / store.get("discharge_efficiency", 1) if way > 0 else store.get("charge_efficiency", 1)
        for hours, called_mwh in self._energies_mwh(calls):
            for share in min(hours / self._hours, 1), 1:
                model.addCons(
                    per_mwh * called_mwh <= way * (before_mwh + share * (after_mwh - before_mwh) - edge_mwh)
                )

    def _allow_water(self, reservoir, way, calls, t):
        model, (volume, working, discharge) = self._model, self._further.waters[reservoir["name"]][t]
        mw = next(own for other, own in self._further.supplies if other is reservoir)[t]
        total_mw = quicksum(own for _, own in calls)
        model.addCons(mw + total_mw <= reservoir["pmax_mw"] if way > 0 else mw - total_mw >= 0)
        for hours, mean_mw in [
            (0, total_mw),
            *((hours, mwh / hours) for hours, mwh in self._energies_mwh(calls)),
        ]:
            called = model.addVar(lb=reservoir["discharge_min_per_h"], ub=reservoir["discharge_max_per_h"])
            model.addCons(way * (hydro_curve_mw(model, reservoir, working, called) - mw) >= mean_mw)
            model.addCons(volume - hours * (called - discharge) >= reservoir["volume_min"])
            model.addCons(volume - hours * (called - discharge) <= reservoir["volume_max"])
