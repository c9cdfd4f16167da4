"""Several fuels, heat and power, and hydro cascades for SCIP, written from the manual's rules."""

from itertools import pairwise

import numpy as np
from pyscipopt import Model, quicksum, sin

from benchmarks.sweep.plant_cases import MACHINES, limits_of
from benchmarks.sweep.scip_equipment import BIG_MW, Run, equal_to

_SIGNS = {"converters": -1}


def hydro_curve_mw(model, reservoir, v, q):
    terms = {"const": 1, "v": v, "q": q, "vv": v * v, "qq": q * q, "vq": v * q}
    return equal_to(model, quicksum(reservoir.get(f"output_{name}_mw", 0) * x for name, x in terms.items()))


def water_suffices(case):
    model = Model()
    model.hideOutput()
    FurtherEquipment(model, case)
    model.optimize()
    return model.getStatus() != "infeasible"


class FurtherEquipment:
    """`supplies` has each member with its power in each period, and `rates` each objective's in each.

    `runs`, `heats_mw` and `emissions` are by name. `waters` has the volumes and discharges of each reservoir.
    """

    def __init__(self, model, case):
        self._model, self._hours = model, case["horizon"]["period_h"]
        self._periods = range(len(case["demand"]["load_mw"]))
        self.supplies, self.runs, self.heats_mw, self.emissions, self.waters = [], {}, {}, {}, {}
        self.rates = {objective: [0] * len(self._periods) for objective in ("cost", "emission")}
        for kind in MACHINES:
            for member in case.get(kind, ()):
                is_committed = case["commitment"].get("enabled", "start_cost" in member)
                run = self.runs[member["name"]] = Run(
                    model, member | limits_of(case, kind, member), case, is_committed
                )
                for t in self._periods:
                    getattr(self, f"_add_{kind}")(case, member, run, t)
                self.supplies += (
                    [] if kind == "boilers" else [(member, [_SIGNS.get(kind, 1) * mw for mw in run.mw])]
                )
        for t, load_mw in enumerate(case["demand"].get("heat_mw", ())):
            model.addCons(quicksum(own[t] for own in self.heats_mw.values()) == load_mw)
        if "hydro" in case:
            self._add_cascade(case["hydro"])

    def _add_boilers(self, case, boiler, run, t):
        mw = run.mw[t]
        self.heats_mw[boiler["name"]] = run.mw
        self._add_rates(boiler["name"], boiler, t, {"lin_per_mwh": mw, "quad_per_mw2h": mw * mw})

    def _add_converters(self, case, converter, run, t):
        self.heats_mw[converter["name"]] = [converter["outputs"][0]["efficiency"] * mw for mw in run.mw]
        self._add_rates(converter["name"], converter, t, {"const_per_h": run.on[t + 1], "per_mwh": run.mw[t]})

    def _add_rates(self, name, member, t, terms):
        for objective, rates in self.rates.items():
            rate = quicksum(
                member[key] * x for term, x in terms.items() if (key := f"{objective}_{term}") in member
            )
            rates[t] = rates[t] + (rate := equal_to(self._model, rate))
            if objective == "emission":
                self.emissions.setdefault(name, []).append(self._hours * rate)

    def _prohibit(self, variable, zones):
        for low, high in zones:
            above = self._model.addVar(vtype="B")
            self._model.addCons(variable <= low + BIG_MW * above)
            self._model.addCons(variable >= high - BIG_MW * (1 - above))

    def _add_multi_fuel_units(self, case, unit, run, t):
        model, choices, parts_mw = self._model, [], []
        for fuel in (fuel for fuel in case["fuels"] if fuel["unit"] == unit["name"]):
            choices.append(burns := model.addVar(vtype="B"))
            parts_mw.append(mw := model.addVar(ub=fuel["pmax_mw"]))
            model.addCons(mw >= fuel["pmin_mw"] * burns)
            model.addCons(mw <= fuel["pmax_mw"] * burns)
            self._add_rates(
                unit["name"], fuel, t, {"const_per_h": burns, "lin_per_mwh": mw, "quad_per_mw2h": mw * mw}
            )
            if "valve_amp_per_h" in fuel:
                origin_mw = fuel.get("valve_origin_mw", fuel["pmin_mw"])
                angle = equal_to(model, fuel["valve_freq_rad_per_mw"] * (mw - origin_mw * burns))
                self.rates["cost"][t] += abs(fuel["valve_amp_per_h"]) * equal_to(model, abs(sin(angle)))
        model.addCons(quicksum(choices) == run.on[t + 1])
        model.addCons(quicksum(parts_mw) == run.mw[t])

    def _add_chp_units(self, case, unit, run, t):
        """A drawn region is the union of the triangles between its edges and the mean of its corners."""
        model, corners = self._model, np.array(unit["region_mw"])
        choices, weighted = [], []
        for edge in pairwise([*corners, corners[0]]):
            choices.append(model.addVar(vtype="B"))
            weighted += [(model.addVar(), corner) for corner in (*edge, corners.mean(axis=0))]
            model.addCons(quicksum(weight for weight, _ in weighted[-3:]) == choices[-1])
        model.addCons(quicksum(choices) == run.on[t + 1])
        p, h = (
            equal_to(model, quicksum(w * float(corner[axis]) for w, corner in weighted)) for axis in (0, 1)
        )
        model.addCons(p == run.mw[t])
        self.heats_mw.setdefault(unit["name"], []).append(h)
        terms = {
            "const_per_h": run.on[t + 1],
            "lin_per_mwh": p,
            "quad_per_mw2h": p * p,
            "cross_per_mw2h": p * h,
        }
        self._add_rates(unit["name"], unit, t, terms | {"heat_lin_per_mwh": h, "heat_quad_per_mw2h": h * h})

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
                self.waters.setdefault(own["name"], []).append((volume, working, discharge))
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
        curve_mw = hydro_curve_mw(self._model, own, v, q)
        mw = self._model.addVar(ub=own["pmax_mw"])
        self._model.addCons(mw == ((curve_mw + abs(curve_mw)) / 2 if clips else curve_mw))
        return mw
