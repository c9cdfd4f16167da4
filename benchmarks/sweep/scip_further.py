"""Several fuels, heat and power, and hydro cascades for SCIP, written from the manual's rules."""

from itertools import pairwise

import numpy as np
from pyscipopt import Model, quicksum, sin

from benchmarks.sweep.scip_equipment import BIG_MW, equal_to


def water_suffices(case):
    model = Model()
    model.hideOutput()
    FurtherEquipment(model, case)
    model.optimize()
    return model.getStatus() != "infeasible"


class FurtherEquipment:
    """`supplies` has each member with its power in each period, and `rates` each objective's in each."""

    def __init__(self, model, case):
        self._model, self._hours = model, case["horizon"]["period_h"]
        self._periods = range(len(case["demand"]["load_mw"]))
        self.supplies, self._heats_mw = [], []
        self.rates = {objective: [0] * len(self._periods) for objective in ("cost", "emission")}
        for unit in case.get("multi_fuel_units", ()):
            fuels = [fuel for fuel in case["fuels"] if fuel["unit"] == unit["name"]]
            self._add_supply(unit, [self._fuel_choice_mw(unit, fuels, t) for t in self._periods])
        for unit in case.get("chp_units", ()):
            self._add_supply(unit, [self._chp_mw(unit, t) for t in self._periods])
        for boiler in case.get("boilers", ()):
            for t in self._periods:
                self._heats_mw.append(
                    (t, mw := model.addVar(lb=boiler["heat_min_mw"], ub=boiler["heat_max_mw"]))
                )
                self._add_rates(boiler, t, {"lin_per_mwh": mw, "quad_per_mw2h": mw * mw})
        for t, load_mw in enumerate(case["demand"].get("heat_mw", ())):
            model.addCons(quicksum(mw for when, mw in self._heats_mw if when == t) == load_mw)
        if "hydro" in case:
            self._add_cascade(case["hydro"])

    def _add_supply(self, member, outputs_mw):
        self.supplies.append((member, outputs_mw))
        for before, after in pairwise(
            [member["initial_mw"], *outputs_mw] if "initial_mw" in member else outputs_mw
        ):
            self._model.addCons(after - before <= member.get("ramp_up_mw_per_h", 1e5) * self._hours)
            self._model.addCons(before - after <= member.get("ramp_down_mw_per_h", 1e5) * self._hours)

    def _add_rates(self, member, t, terms):
        for objective, rates in self.rates.items():
            rate = quicksum(
                member[key] * x for term, x in terms.items() if (key := f"{objective}_{term}") in member
            )
            rates[t] = rates[t] + equal_to(self._model, rate)

    def _prohibit(self, variable, zones):
        for low, high in zones:
            above = self._model.addVar(vtype="B")
            self._model.addCons(variable <= low + BIG_MW * above)
            self._model.addCons(variable >= high - BIG_MW * (1 - above))

    def _fuel_choice_mw(self, unit, fuels, t):
        model, choices, parts_mw = self._model, [], []
        for fuel in fuels:
            choices.append(burns := model.addVar(vtype="B"))
            parts_mw.append(mw := model.addVar(ub=fuel["pmax_mw"]))
            model.addCons(mw >= fuel["pmin_mw"] * burns)
            model.addCons(mw <= fuel["pmax_mw"] * burns)
            self._add_rates(fuel, t, {"const_per_h": burns, "lin_per_mwh": mw, "quad_per_mw2h": mw * mw})
            if "valve_amp_per_h" in fuel:
                origin_mw = fuel.get("valve_origin_mw", fuel["pmin_mw"])
                angle = equal_to(model, fuel["valve_freq_rad_per_mw"] * (mw - origin_mw * burns))
                self.rates["cost"][t] += abs(fuel["valve_amp_per_h"]) * equal_to(model, abs(sin(angle)))
        model.addCons(quicksum(choices) == 1)
        self._prohibit(total_mw := equal_to(model, quicksum(parts_mw)), unit.get("zones_mw", ()))
        return total_mw

    def _chp_mw(self, unit, t):
        """A drawn region is the union of the triangles between its edges and the mean of its corners."""
        model, corners = self._model, np.array(unit["region_mw"])
        choices, weighted = [], []
        for edge in pairwise([*corners, corners[0]]):
            choices.append(model.addVar(vtype="B"))
            weighted += [(model.addVar(), corner) for corner in (*edge, corners.mean(axis=0))]
            model.addCons(quicksum(weight for weight, _ in weighted[-3:]) == choices[-1])
        model.addCons(quicksum(choices) == 1)
        p, h = (
            equal_to(model, quicksum(w * float(corner[axis]) for w, corner in weighted)) for axis in (0, 1)
        )
        self._heats_mw.append((t, h))
        terms = {"const_per_h": 1, "lin_per_mwh": p, "quad_per_mw2h": p * p, "cross_per_mw2h": p * h}
        self._add_rates(unit, t, terms | {"heat_lin_per_mwh": h, "heat_quad_per_mw2h": h * h})
        return p

    def _add_cascade(self, hydro):
        model, flows = self._model, {}
        for own in hydro["reservoirs"]:
            limits = (
                (own["discharge_min_per_h"], own["discharge_max_per_h"]),
                (0, min(own.get("spill_max_per_h", 0), BIG_MW)),
            )
            flows[own["name"]] = [
                [model.addVar(lb=low, ub=high) for low, high in limits] for _ in self._periods
            ]
        for own in hydro["reservoirs"]:
            above = [other for other in hydro["reservoirs"] if other.get("downstream") == own["name"]]
            volume, outputs_mw = own["volume_initial"], []
            for t, (discharge, spill) in enumerate(flows[own["name"]]):
                self._prohibit(discharge, own.get("discharge_zones_per_h", ()))
                arriving = quicksum(self._arriving(other, flows[other["name"]], t) for other in above)
                before, volume = volume, model.addVar(lb=own["volume_min"], ub=own["volume_max"])
                model.addCons(
                    volume == before + self._hours * (own["inflow_per_h"][t] + arriving - discharge - spill)
                )
                working = {"end": volume, "start": before, "mean": (before + volume) / 2}[hydro["volume_at"]]
                outputs_mw.append(self._hydro_mw(own, working, discharge, hydro["clips_output"]))
            if "volume_final" in own:
                model.addCons(volume == own["volume_final"])
            self.supplies.append((own, outputs_mw))

    def _arriving(self, reservoir, flows, t):
        """Each period's release counts by how much of it overlaps period t, once it has been delayed."""
        left = t - reservoir["delay_h"] / self._hours
        overlaps = {s: min(left + 1, s + 1) - max(left, s) for s in range(int(np.floor(left)), t + 1)}
        releases = {s: quicksum(flows[s]) if s >= 0 else reservoir["earlier_release_per_h"] for s in overlaps}
        return quicksum(share * releases[s] for s, share in overlaps.items() if share > 1e-9)

    def _hydro_mw(self, own, v, q, clips):
        terms = {"const": 1, "v": v, "q": q, "vv": v * v, "qq": q * q, "vq": v * q}
        curve_mw = equal_to(
            self._model, quicksum(own.get(f"output_{name}_mw", 0) * x for name, x in terms.items())
        )
        mw = self._model.addVar(ub=own["pmax_mw"])
        self._model.addCons(mw == ((curve_mw + abs(curve_mw)) / 2 if clips else curve_mw))
        return mw
