"""Adds to a drawn case what a real plant has: statuses, fuels, reserves, quotas and flexible loads."""

from dataclasses import replace

import numpy as np

from benchmarks.sweep.cases import Dice, dynamics

MACHINES = "multi_fuel_units", "chp_units", "boilers", "converters"


class Plant:
    """Dice of its own leave the rest of the case as it is. `added` names what the case has gained."""

    def __init__(self, seed, features, case):
        self._dice, self._features, self._case = Dice(seed + 5 * 10**6), features, case
        self._hours = features.period_h * features.periods
        self._buses = [bus["id"] for bus in case["network"].get("buses", ())]
        self._is_certain = features.uncertainty is None
        steps = {
            "statuses": (0.7, self._statuses),
            "areas": (0.6, self._areas),
            "emission price": (0.25, self._emission_price),
            "pollutant": (0.25, self._pollutant),
            "flexible load": (0.2, self._flexible_load),
            "vehicle": (0.2, self._vehicle),
            "wear": (0.5, self._wear),
            "peaks": (0.6, self._peaks),
            "fuel": (0.3, self._fuel),
            "reserves": (0.45, self._reserves),
            "odd store": (0.5, self._odd_store),
            "quota": (0.4, self._quota),
        }
        self.added = tuple(
            name for name, (chance, add) in steps.items() if self._dice.chance(chance) and add()
        )

    def _place(self):
        return {"bus": self._dice.pick(*self._buses)} if self._buses else {}

    def _series(self, low, high, step=1):
        return [self._dice.figure(low, high, step) for _ in range(self._features.periods)]

    def _window(self):
        """It may begin or end within a period."""
        dice, periods = self._dice, self._features.periods
        first = dice.pick(*range(periods))
        last = dice.pick(*range(first, periods))
        opens, closes = first + dice.pick(0, 0, 0.25), last + dice.pick(1, 1, 0.75)
        return opens * self._features.period_h, closes * self._features.period_h

    @property
    def _unmoved_units(self):
        """The first unit may follow the errors."""
        return self._case["units"][not self._is_certain :]

    def _is_switched(self, member):
        is_enabled = self._case["commitment"].get("enabled")
        return "start_cost" in member and not member.get("must_run") and is_enabled is not False

    def _statuses(self):
        case, dice, features = self._case, self._dice, replace(self._features, commitment=True)
        if "heat_mw" in case["demand"] and dice.chance(0.6):
            converter = {"name": "e-boiler", "min_mw": dice.pick(0.0, 5.0), "max_mw": dice.figure(10, 30)}
            converter |= {
                "outputs": [{"bus": "heat", "efficiency": dice.real(0.8, 2.5)}],
                "cost_per_mwh": 1.0,
            }
            case["converters"] = [converter | self._place() | dice.some(0.4, {"cost_const_per_h": 30.0})]
        if not self._features.commitment:
            del case["commitment"]["enabled"]
        freed = [(kind, own) for kind in MACHINES for own in case.get(kind, ()) if dice.chance(0.75)]
        for kind, member in freed:
            for key in [key for key in member if key.startswith(("ramp", "initial", "must_run"))]:
                del member[key]
            member |= {"start_cost": 0.0} | dynamics(dice, features, limits_of(case, kind, member), False)
        for member in [*case["units"], *(own for _, own in freed)]:
            is_free = self._is_switched(member)
            member |= dice.some(0.4 * is_free, {"start_emission": dice.figure(0, 20) * features.period_h})
        return bool(freed)

    def _areas(self):
        case, dice, losses = self._case, self._dice, self._case["network"].get("losses")
        if not (losses and self._is_certain) or "suppliers" in losses:
            return False
        far = {"name": "far", "bus": "east", "pmin_mw": 0.0, "pmax_mw": 80.0, "emission_lin_per_mwh": 0.4}
        case["units"].append(far | {"cost_lin_per_mwh": dice.figure(-10, 40, 5), "cost_quad_per_mw2h": 0.02})
        case["buses"] = [{"name": "west"}, {"name": "east"}]
        case["loads"] = [{"name": "town", "bus": "east", "load_mw": self._series(10, 40, 5)}]
        tie = {"name": "tie", "from_bus": "west", "to_bus": "east"}
        case["dc_lines"] = [tie | {"min_mw": -dice.figure(0, 40), "max_mw": dice.figure(10, 40)}]
        rows = [[*row, 0.0] for row in losses["b_per_mw"]]
        losses["b_per_mw"] = [*rows, [0.0] * len(rows) + [dice.real(1e-4, 2e-3)]]
        losses |= {"b0": [*losses["b0"], dice.real(-0.01, 0.02)], "b00_mw": {"west": 0.1, "east": 0.3}}
        case.pop("reserve", None)
        return True

    def _emission_price(self):
        self._case["emission_price"] = self._dice.figure(5, 50)
        return True

    def _pollutant(self):
        dice = self._dice
        for member in [*self._case["units"], *self._case.get("chp_units", ())]:
            own = {"name": "NOx", "lin_per_mwh": dice.figure(0.1, 1, 0.1)}
            own |= dice.some(0.3, {"const_per_h": 3.0}, {"quad_per_mw2h": dice.real(0.001, 0.01)})
            own |= dice.some(
                0.1 * np.isfinite(member.get("pmax_mw", 0)), {"exp_amp_per_h": 0.5, "exp_rate_per_mw": 0.02}
            )
            member["pollutants"] = [own | dice.some(0.4 * self._is_switched(member), {"per_start": 5.0})]
        return True

    def _flexible_load(self):
        dice, (start, end) = self._dice, self._window()
        load = {"name": "wash", "max_mw": (most_mw := dice.figure(10, 30)), "start": start, "end": end}
        load |= {"energy_mwh": most_mw * (end - start) * dice.pick(0.25, 0.5, 0.9)}
        self._case["flexible_loads"] = [
            load | self._place() | dice.some(0.3, {"cost_per_mwh": self._series(0, 9)})
        ]
        return True

    def _vehicle(self):
        dice, (arrives, leaves) = self._dice, self._window()
        size_mwh, most_mw = 60 * self._features.period_h, dice.figure(10, 30)
        gain = 0.9 * most_mw * (leaves - arrives) / size_mwh
        car = {"name": "car", "capacity_mwh": size_mwh, "max_charge_mw": most_mw, "charge_efficiency": 0.9}
        car |= {"arrives": arrives, "leaves": leaves, "soc_initial": 0.3}
        car |= {
            "soc_leaving": min(0.3 + dice.pick(0, 0.5, 0.9) * gain, 1.0),
            "trip_mwh": dice.pick(0, 0.25) * size_mwh,
        }
        self._case["vehicles"] = [car | self._place() | dice.some(0.5, {"max_discharge_mw": 15.0})]
        return True

    def _wear(self):
        for store in self._case["storage"]["stores"]:
            depths = np.array(self._dice.pick([0.2, 0.5, 1.0], [0.4, 0.8], [1.0]))
            costs = self._dice.figure(2, 12, 2) * store["capacity_mwh"] * depths**2
            store["wear_costs"] = np.c_[depths, costs].tolist()
        return bool(self._case["storage"]["stores"])

    def _odd_store(self):
        """One of size 0, or one that starts below its limit."""
        case = self._case
        for store in case["storage"]["stores"] if not ("reserve" in case or "reserves" in case) else ():
            low = {"soc_initial": 0.0, "soc_min": self._dice.pick(0.2, 0.7)}
            store |= {"capacity_mwh": 0.0} if self._dice.chance(0.3) else low
            return True
        return False

    def _peaks(self):
        dice = self._dice
        for market in self._case["markets"]:
            market |= {
                "peak_cost_per_mw": dice.figure(5, 30) * self._hours,
                "peak_so_far_mw": dice.pick(0.0, 10.0, 50.0),
            }
            charge = dict(zip(("start", "end"), self._window(), strict=True))
            charge |= {"cost_per_mw": dice.figure(5, 30) * self._hours, "so_far_mw": dice.pick(0.0, 5.0)}
            market |= dice.some(0.6, {"peak_charges": [charge]})
        return bool(self._case["markets"])

    def _fuel(self):
        case, dice = self._case, self._dice
        units = [own for own in self._unmoved_units if own["pmin_mw"] >= 0 and np.isfinite(own["pmax_mw"])]
        burners = [
            own for own in [*units, *case.get("chp_units", ()), *case.get("boilers", ())] if dice.chance(0.6)
        ]
        if not burners:
            return False
        for member in burners:
            rate = {"bus": "gas", "lin_per_mwh": dice.figure(1, 2.5, 0.5)}
            rate |= dice.some(0.3, {"const_per_h": 10.0}, {"quad_per_mw2h": dice.real(0.001, 0.01)})
            rate |= dice.some(0.5 * ("region_mw" in member), {"heat_lin_per_mwh": 0.5})
            rate |= dice.some(0.4 * self._is_switched(member), {"per_start": 10 * self._features.period_h})
            fuel_mw = np.cumsum([0, *(30 * dice.figure(0, 1, 0.5) for _ in range(3))])
            member["heat_rate"] = rate | dice.some(
                0.4, {"points": np.c_[[10, 40, 70, 100], fuel_mw].tolist()}
            )
        case["buses"] = [*case.get("buses", ()), {"name": "gas", "carrier": "gas"}]
        pipe = {"name": "pipe", "bus": "gas", "max_export_mw": 0.0, "sell_per_mwh": self._series(0, 0)}
        pipe |= {"max_import_mw": self._series(*dice.pick((60, 200), (900, 900)), 10)}
        pipe |= {
            "buy_per_mwh": self._series(dice.pick(2, 2, -12), 10),
            "emission_per_mwh": self._series(0.2, 0.2),
        }
        case["markets"].append(pipe)
        stock = {"name": "stock", "bus": "gas", "capacity_mwh": 100 * self._hours, "soc_initial": 0.5}
        stock |= {"max_charge_mw": 50.0, "max_discharge_mw": 150.0, "cyclic": dice.chance(0.5)}
        case["storage"]["stores"] += [stock] * dice.chance(0.4)
        return True

    def _movable(self):
        case = self._case
        hydro = case.get("hydro", {})
        reservoirs = [own for own in hydro.get("reservoirs", ()) if "discharge_zones_per_h" not in own]
        members = [
            *case["units"],
            *case["storage"]["stores"],
            *case["markets"],
            *reservoirs * (not hydro.get("clips_output")),
        ]
        members += [own for own in case["plants"] if own.get("curtailable")]
        members += [
            own for kind in ("multi_fuel_units", "chp_units", "converters") for own in case.get(kind, ())
        ]
        return [own for own in members if own.get("bus") not in ("gas", "east") and _can_move(own)]

    def _reserves(self):
        if self._is_certain:
            self._case["reserves"] = [self._product(f"r{n}") for n in range(self._dice.pick(1, 1, 2, 3))]
        return self._is_certain

    def _product(self, name):
        dice, period_h, first = self._dice, self._features.period_h, self._case["units"][0]
        product = {
            "name": name,
            "direction": dice.pick("up", "up", "down"),
            "requirement_mw": self._series(0, 15, 5),
        }
        if self._buses and dice.chance(0.4):
            product["zone"] = sorted({first["bus"], dice.pick(*self._buses)})
        inside = [own for own in self._movable() if own.get("bus") in product.get("zone", [own.get("bus")])]
        members = [own["name"] for own in inside if own is first or dice.chance(0.75)]
        offers = [{"member": dice.pick(*members), "cost_per_mw_h": dice.figure(0, 10, 2)}]
        offers[0] |= dice.some(0.4, {"max_mw": 5.0})
        product |= {"members": members} | dice.some(
            0.35,
            {"load_share": 0.05},
            {"response_h": period_h * dice.pick(0.1, 0.5)},
            {"sustain_h": period_h * dice.pick(0, 0.5, 3)},
            {"within_ramps": False},
            {"cost_per_mw_h": self._series(0, 8, 2)},
            {"offers": offers},
            {"shortfall_cost_per_mw_h": dice.pick(5.0, 100.0)},
        )
        has_plants = any(
            own.get("bus") in product.get("zone", [own.get("bus")]) for own in self._case["plants"]
        )
        is_bounded = all(np.isfinite(unit["pmax_mw"]) for unit in self._case["units"])
        largest = {
            "largest_unit_share": dice.pick(0.1, 0.3),
            "largest_unit_by": dice.pick("output", "capacity"),
        }
        product |= dice.some(0.4 * has_plants, {"renewable_share": 0.25})
        return product | dice.some(0.25 * (is_bounded and product["direction"] == "up"), largest)

    def _quota(self):
        case, dice = self._case, self._dice
        machines = [*self._unmoved_units, *(own for kind in MACHINES for own in case.get(kind, ()))]
        emitters = [*self._unmoved_units, *case.get("chp_units", ()), *case.get("boilers", ())]
        traders = [
            own
            for own in [*case["markets"], *case["storage"]["stores"]]
            if np.any(own.get("max_import_mw", 1))
        ]
        switched = [own for own in machines if self._is_switched(own)]
        having = {
            "energy": ([*machines, *traders], 40 * self._hours),
            "emission": ([*emitters, *case["markets"]], 25 * self._hours),
            "fuel": ([own for own in machines if "heat_rate" in own], 70 * self._hours),
            "NOx": ([own for own in machines if "pollutants" in own], 25 * self._hours),
            "starts": (switched, 1),
            "hours_on": (switched, self._hours),
        }
        if not (kinds := [of for of, (members, _) in having.items() if members]):
            return False
        case["quotas"] = []
        for n in range(dice.pick(1, 1, 2)):
            members, size = having[of := dice.pick(*kinds)]
            names = list(dict.fromkeys(dice.pick(*members)["name"] for _ in range(2)))
            limit = dice.pick(
                {"max": size * dice.pick(0, 0.5, 1, 2)}, {"min": size * dice.pick(0.25, 0.5, 1)}
            )
            quota = {"name": f"q{n}", "members": names, "of": of} | limit
            case["quotas"].append(
                quota | dice.some(0.25, {"per": dice.pick("day", "week")}, {"used_so_far": size / 8})
            )
        return True


def _can_move(member):
    if "forecast_mw" in member:
        return max(member["forecast_mw"]) > member["must_take_mw"]
    if "region_mw" in member:
        return bool(np.ptp(np.array(member["region_mw"])[:, 0]))
    return bool(np.any(member.get("max_import_mw", 1)))


def limits_of(case, kind, member):
    """Those of a machine's level, in the keys of a unit."""
    if kind == "multi_fuel_units":
        ends_mw = [
            fuel[key]
            for fuel in case["fuels"]
            if fuel["unit"] == member["name"]
            for key in ("pmin_mw", "pmax_mw")
        ]
    elif kind == "chp_units":
        ends_mw = [mw for mw, _ in member["region_mw"]]
    else:
        ends_mw = [
            member[key]
            for key in (("min_mw", "max_mw") if kind == "converters" else ("heat_min_mw", "heat_max_mw"))
        ]
    return {"pmin_mw": min(ends_mw), "pmax_mw": max(ends_mw)}
