"""The equipment for SCIP, written from the manual's rules and not from gridfront's model."""

import math
from itertools import accumulate, pairwise

import numpy as np
from pyscipopt import exp, quicksum, sin

# Above any power of a drawn case.
BIG_MW = 1000


def free(model):
    return model.addVar(lb=None)


def equal_to(model, expression):
    variable = free(model)
    model.addCons(variable == expression)
    return variable


class Run:
    """A unit over the horizon. `on` leads with its status before the horizon."""

    def __init__(self, model, unit, case, is_committed):
        self.model, self.unit, self.hours = model, unit, case["horizon"]["period_h"]
        self._replaces = is_committed and case["commitment"]["limits_replace_ramps"]
        periods, low_mw, high_mw = (
            len(case["demand"]["load_mw"]),
            unit["pmin_mw"],
            min(unit["pmax_mw"], BIG_MW),
        )
        self.status_h = unit.get("initial_status_h") if is_committed else None
        on = [model.addVar(vtype="B", lb=not is_committed or unit.get("must_run", 0)) for _ in range(periods)]
        self.on = [on[0] if self.status_h is None else int(self.status_h > 0), *on]
        self.mw = [model.addVar(lb=min(low_mw, 0), ub=max(high_mw, 0)) for _ in on]
        self.starts, self.stops = ([model.addVar(vtype="B") for _ in on] for _ in range(2))
        for t, mw in enumerate(self.mw):
            model.addCons(self.starts[t] - self.stops[t] == on[t] - self.on[t])
            model.addCons(self.starts[t] + self.stops[t] <= 1)
            model.addCons(mw >= low_mw * on[t])
            model.addCons(mw <= high_mw * on[t])
            for low, high in unit.get("zones_mw", ()):
                above = model.addVar(vtype="B")
                model.addCons(mw <= low + BIG_MW * (above + 1 - on[t]))
                model.addCons(mw >= high - BIG_MW * (2 - above - on[t]))
        self._add_ramps()
        if is_committed:
            self._add_minimum_times()
            self._add_start_and_stop_limits()

    def _change_mw(self, t):
        """None where the output before is not known."""
        idle_mw = float(np.clip(0, self.unit["pmin_mw"], self.unit["pmax_mw"]))
        before_mw = self.mw[t - 1] if t else 0 if (self.status_h or 1) < 0 else self.unit.get("initial_mw")
        return None if before_mw is None else self.mw[t] - before_mw - idle_mw * (self.on[t + 1] - self.on[t])

    def _waived_mw(self, t):
        given = [(key in self.unit, change[t]) for key, change in self._limited_changes()]
        return BIG_MW * quicksum(change for is_given, change in given if is_given and self._replaces)

    def _limited_changes(self):
        return ("start_limit_mw", self.starts), ("stop_limit_mw", self.stops)

    def _add_ramps(self):
        for t in range(len(self.mw)):
            for sign, key in (1, "ramp_up_mw_per_h"), (-1, "ramp_down_mw_per_h"):
                if key in self.unit and (change_mw := self._change_mw(t)) is not None:
                    self.model.addCons(sign * change_mw <= self.unit[key] * self.hours + self._waived_mw(t))

    def _add_minimum_times(self):
        for key, changes, sign in ("min_up_h", self.starts, 1), ("min_down_h", self.stops, -1):
            least_h = self.unit.get(key, 0) - 1e-9
            for t, on in enumerate(self.on[1:]):
                kept = on if sign > 0 else 1 - on
                for earlier in (s for s in range(t) if (t - s) * self.hours < least_h):
                    self.model.addCons(kept >= changes[earlier])
                if sign * (self.status_h or 0) > 0 and abs(self.status_h) + t * self.hours < least_h:
                    self.model.addCons(kept >= 1)

    def _add_start_and_stop_limits(self):
        outputs_mw = self.mw, [self.unit.get("initial_mw", 0), *self.mw]
        for (key, changes), own_mw in zip(self._limited_changes(), outputs_mw, strict=True):
            for change, mw in zip(changes, own_mw if key in self.unit else (), strict=False):
                for sign in (1, -1):
                    self.model.addCons(sign * mw + BIG_MW * change <= self.unit[key] + BIG_MW)

    def reserve_mw(self, t, within_ramps):
        model, unit, offered = self.model, self.unit, self.model.addVar()
        model.addCons(self.mw[t] + offered <= min(unit["pmax_mw"], BIG_MW) * self.on[t + 1])
        for key, changes in ("start_limit_mw", self.starts[t:]), ("stop_limit_mw", self.stops[t + 1 :]):
            if key in unit and changes:
                model.addCons(self.mw[t] + offered <= unit[key] + BIG_MW * (1 - changes[0]))
        if within_ramps and "ramp_up_mw_per_h" in unit and (change_mw := self._change_mw(t)) is not None:
            model.addCons(change_mw + offered <= unit["ramp_up_mw_per_h"] * self.hours + self._waived_mw(t))
        return offered

    def allow_call(self, t, way, mw, within_ramps):
        """The level could move by so much."""
        model, unit, there_mw = self.model, self.unit, self.mw[t] + way * mw
        model.addCons(there_mw <= min(unit["pmax_mw"], BIG_MW) * self.on[t + 1])
        model.addCons(there_mw >= unit["pmin_mw"] * self.on[t + 1])
        for key, changes in ("start_limit_mw", self.starts[t:]), ("stop_limit_mw", self.stops[t + 1 :]):
            if key in unit and changes:
                model.addCons(way * there_mw <= unit[key] + BIG_MW * (1 - changes[0]))
        key = "ramp_up_mw_per_h" if way > 0 else "ramp_down_mw_per_h"
        if within_ramps and key in unit and (change_mw := self._change_mw(t)) is not None:
            model.addCons(way * change_mw + mw <= unit[key] * self.hours + self._waived_mw(t))

    def pollutant(self, t):
        total, on, mw = 0, self.on[t + 1], self.mw[t]
        for own in self.unit.get("pollutants", ()):
            rate = (
                own.get("const_per_h", 0) * on
                + own["lin_per_mwh"] * mw
                + own.get("quad_per_mw2h", 0) * mw * mw
            )
            if "exp_amp_per_h" in own:
                rate += own["exp_amp_per_h"] * (
                    equal_to(self.model, exp(own["exp_rate_per_mw"] * mw)) - 1 + on
                )
            total += self.hours * equal_to(self.model, rate) + own.get("per_start", 0) * self.starts[t]
        return total

    def start_emission(self):
        return self.unit.get("start_emission", 0) * quicksum(self.starts)

    def transition_cost(self):
        total = self.unit.get("stop_cost", 0) * quicksum(self.stops)
        off_before_h = math.inf if self.status_h is None else max(-self.status_h, 0)
        for t, start in enumerate(self.starts):
            cost = self.model.addVar()
            for off_h, price in [(0, self.unit.get("start_cost", 0)), *self.unit.get("cold_start_costs", ())]:
                ran = [
                    on for s, on in enumerate(self.on[1 : t + 1]) if (t - 1 - s) * self.hours < off_h - 1e-9
                ]
                if off_before_h + t * self.hours >= off_h - 1e-9:
                    self.model.addCons(cost >= price * (start - quicksum(ran)))
            total += cost
        return total

    def cost(self, t, mw=None):
        unit, on, mw = self.unit, self.on[t + 1], self.mw[t] if mw is None else mw
        rate = unit.get("cost_const_per_h", 0) * on + unit["cost_lin_per_mwh"] * mw
        for power, coefficient in enumerate(
            [unit.get("cost_quad_per_mw2h", 0), *unit.get("cost_higher_terms", ())], 2
        ):
            rate += coefficient * mw**power if coefficient else 0
        if "cost_points" in unit:
            rate += self.piecewise(unit["cost_points"], mw, on)
        if "valve_amp_per_h" in unit:
            angle = equal_to(self.model, unit["valve_freq_rad_per_mw"] * (unit["pmin_mw"] * on - mw))
            rate += unit["valve_amp_per_h"] * equal_to(self.model, abs(sin(angle)))
        return self.hours * equal_to(self.model, rate)

    def piecewise(self, points, mw, on):
        model, chosen, outputs, costs = self.model, [], [], []
        for (low_mw, low), (high_mw, high) in pairwise(points):
            chosen.append(model.addVar(vtype="B"))
            way = model.addVar()
            model.addCons(way <= chosen[-1])
            outputs.append(low_mw * chosen[-1] + (high_mw - low_mw) * way)
            costs.append(low * chosen[-1] + (high - low) * way)
        model.addCons(quicksum(chosen) == on)
        model.addCons(quicksum(outputs) == mw)
        return quicksum(costs)

    def emission(self, t):
        unit, on, mw = self.unit, self.on[t + 1], self.mw[t]
        rate = unit.get("emission_const_per_h", 0) * on + unit["emission_lin_per_mwh"] * mw
        if "emission_quad_per_mw2h" in unit:
            rate += unit["emission_quad_per_mw2h"] * mw * mw
        if "emission_exp_amp_per_h" in unit:
            growth = equal_to(self.model, exp(unit["emission_exp_rate_per_mw"] * mw))
            rate += unit["emission_exp_amp_per_h"] * (growth - 1 + on)
        return self.hours * equal_to(self.model, rate)


def store_flows_mw(model, store, periods, hours):
    """Charge and discharge in each period. A drawn horizon lies within one day."""
    flows, modes, energy_mwh = [], [], store["soc_initial"] * store["capacity_mwh"]
    floor_mwh = fastest_mwh = energy_mwh
    for _ in range(periods):
        charge, discharge, mode = model.addVar(), model.addVar(), model.addVar(vtype="B")
        model.addCons(charge <= store["max_charge_mw"] * mode)
        model.addCons(discharge <= store["max_discharge_mw"] * (1 - mode))
        gain_mw = store.get("charge_efficiency", 1) * charge - discharge / store.get(
            "discharge_efficiency", 1
        )
        energy_mwh = energy_mwh + hours * gain_mw
        fastest_mwh += hours * store["max_charge_mw"] * store.get("charge_efficiency", 1)
        model.addCons(
            energy_mwh >= (floor_mwh := min(store.get("soc_min", 0) * store["capacity_mwh"], fastest_mwh))
        )
        model.addCons(energy_mwh <= store["capacity_mwh"])
        flows.append((charge, discharge))
        modes.append(mode)
    if store.get("cyclic", True):
        model.addCons(energy_mwh == max(store["soc_initial"] * store["capacity_mwh"], floor_mwh))
    if store.get("one_cycle_per_day"):
        model.addCons(quicksum(a + b - 2 * a * b for a, b in pairwise(modes)) <= 2)
    return flows


def store_energies_mwh(store, flows, hours):
    """At the start, and at the end of each period."""
    gains_mwh = (
        hours * (store.get("charge_efficiency", 1) * taken - given / store.get("discharge_efficiency", 1))
        for taken, given in flows
    )
    return list(accumulate(gains_mwh, initial=store["soc_initial"] * store["capacity_mwh"]))


def store_reserve_mw(model, store, flows, hours, sustain_h):
    """In the last period of these flows. A call may end when the period does, or as early as it can."""
    out_share = store.get("discharge_efficiency", 1)
    gains_mw = [store.get("charge_efficiency", 1) * taken - given / out_share for taken, given in flows]
    spare_mwh = (store["soc_initial"] - store.get("soc_min", 0)) * store["capacity_mwh"]
    spare_mwh += hours * quicksum(gains_mw[:-1])
    offered = model.addVar()
    model.addCons(offered + flows[-1][1] <= store["max_discharge_mw"])
    for elapsed_h in min(sustain_h, hours), hours:
        model.addCons(offered * sustain_h / out_share <= spare_mwh + elapsed_h * gains_mw[-1])
    return offered


def trades_mw(model, market, periods):
    """Import and export in each period."""
    trades = []
    for limits_mw in zip(
        market["max_import_mw"], np.broadcast_to(market["max_export_mw"], periods).tolist(), strict=True
    ):
        bought, sold, mode = model.addVar(), model.addVar(), model.addVar(vtype="B")
        model.addCons(bought <= limits_mw[0] * mode)
        model.addCons(sold <= limits_mw[1] * (1 - mode))
        trades.append((bought, sold))
    return trades


def wind_farm_rate(model, plant, mw):
    """Shortfall and surplus an hour, by 400 tangents to the integral of the distribution function."""
    wind, at_mw = plant["wind"], np.linspace(0, plant["wind"]["rated_mw"], 40_001)
    faster, storm = (np.exp(-((v / wind["scale_m_per_s"]) ** 2)) for v in (3 + 13 * at_mw / at_mw[-1], 25))
    below = 1 - faster + storm
    integral = np.append(0, np.cumsum((below[1:] + below[:-1]) / 2 * np.diff(at_mw)))
    shortfall = model.addVar()
    for x, slope, value in zip(at_mw[::100], below[::100], integral[::100], strict=True):
        model.addCons(shortfall >= value + slope * (mw - x))
    surplus = shortfall - mw + at_mw[-1] - integral[-1]
    return plant["reserve_cost_per_mwh"] * shortfall + plant["penalty_cost_per_mwh"] * surplus
