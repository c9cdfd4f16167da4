"""Small random PyPSA networks, solved by PyPSA and by gridfront."""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa

import gridfront

TOLERANCE = 1e-6


class RandomNetwork:
    """Every optional attribute is set in some of them. A few are of kinds that gridfront must refuse."""

    def __init__(self, seed, is_plant=False):
        """If it `is_plant`, it has committable links and sums of energy."""
        self.rng, self.network = np.random.default_rng(seed), pypsa.Network()
        self.set_time()
        self.network.add("Carrier", ["AC", "heat", "gas", "coal", "wind"], co2_emissions=[0, 0, 0.2, 0.35, 0])
        self.electric = [f"b{k}" for k in range(self.rng.integers(1, 5))]
        self.network.add("Bus", self.electric, v_nom=220.0)
        self.buses = self.electric + ["heat"] * self.chance(0.5)
        if "heat" in self.buses:
            self.network.add("Bus", "heat", carrier="heat")
        self.add_branches()
        self.add_loads()
        self.commits = self.chance(0.3)
        for add, most in (
            (self.add_generator, 5),
            (self.add_link, 3),
            (self.add_storage_unit, 3),
            (self.add_store, 3),
        ):
            for k in range(self.rng.integers(most)):
                add(f"{add.__name__[4:]} {k}")
        if self.chance(0.35):
            hours = self.network.snapshot_weightings["generators"].sum()
            self.network.add("GlobalConstraint", "co2", sense="<=", constant=hours * self.rng.uniform(2, 25))

        self.add_extremes()
        if is_plant:
            self.add_plant()

    def add_plant(self):
        network, rng = self.network, self.rng
        network.generators["marginal_cost_quadratic"] = 0.0
        network.add("Bus", "gas", carrier="gas")
        network.add("Generator", "well", bus="gas", p_nom=200, marginal_cost=self.value(5, 30), carrier="gas")
        for k in range(rng.integers(1, 4)):
            own = {"bus0": rng.choice(["gas", "gas", *self.electric]), "bus1": rng.choice(self.buses)}
            own |= {
                "p_nom": rng.uniform(20, 80),
                "efficiency": self.value(0.3, 1),
                "marginal_cost": self.value(0, 9),
            }
            own |= {"bus2": "heat", "efficiency2": self.value(0.2, 0.5)} if "heat" in self.buses else {}
            own |= self.some(ramp_limit_up=rng.uniform(0.1, 0.6), ramp_limit_down=rng.uniform(0.1, 0.6))
            network.add(
                "Link", f"engine {k}", **own | self.some(p_max_pu=self.value(0.4, 1)) | self.commitment()
            )
        hours, names = network.snapshot_weightings["generators"].sum(), network.generators.index
        for name in rng.choice([name for name in names if "unserved" not in name], 2):
            end, mw = ("max", rng.uniform(5, 60)) if self.chance(0.6) else ("min", rng.uniform(0, 5))
            network.generators.loc[name, f"e_sum_{end}"] = hours * mw
        # PyPSA raises on a sum for a generator that is not active.
        network.generators.loc[~network.generators["active"], ["e_sum_min", "e_sum_max"]] = -np.inf, np.inf

    def commitment(self):
        rng = self.rng
        own = {"committable": True, "p_min_pu": self.value(0.1, 0.3)}
        own |= self.some(0.5, start_up_cost=rng.uniform(0, 500), shut_down_cost=rng.uniform(0, 200))
        own |= self.some(0.5, min_up_time=rng.integers(4), min_down_time=rng.integers(4))
        own |= self.some(stand_by_cost=self.value(0, 100), up_time_before=rng.integers(3))
        own |= self.some(ramp_limit_start_up=rng.uniform(0.3, 1), ramp_limit_shut_down=rng.uniform(0.3, 1))
        return own | (self.some(down_time_before=rng.integers(3)) if own.get("up_time_before") == 0 else {})

    def add_extremes(self):
        """Infinite capacities, and zeros where a tool might divide."""
        network = self.network
        sizes = {
            "Generator": "p_nom",
            "Link": "p_nom",
            "StorageUnit": "p_nom",
            "Store": "e_nom",
            "Line": "s_nom",
        }
        share = self.rng.choice([0, 0, 0.15, 0.5])
        for kind, attribute in sizes.items():
            table = network.components[kind].static
            for name in table.index:
                if self.chance(share) and not table.loc[name].get("committable"):
                    table.loc[name, attribute] = self.rng.choice([np.inf, np.inf, 0.0])
        if self.chance(0.15):
            network.snapshot_weightings.iloc[-1] = 0.0
        if self.chance(0.15):
            network.storage_units["efficiency_store"] = 0.0

    def chance(self, share):
        return bool(self.rng.random() < share)

    def value(self, low, high):
        """A number or a series."""
        if self.chance(0.6):
            return self.rng.uniform(low, high)
        return pd.Series(self.rng.uniform(low, high, len(self.network.snapshots)), self.network.snapshots)

    def some(self, share=0.3, **attributes):
        return {name: value for name, value in attributes.items() if self.chance(share)}

    def set_time(self):
        count, step_h = self.rng.integers(1, 9), self.rng.choice([1, 1, 3, 0.5])
        dates = pd.date_range("2030-03-01", periods=count, freq=pd.Timedelta(hours=step_h))
        self.network.set_snapshots(dates if self.chance(0.8) else range(count))
        for name in self.network.snapshot_weightings:
            self.network.snapshot_weightings[name] = (
                self.value(0.5, 4) if self.chance(0.25) else float(step_h)
            )

    def add_branches(self):
        pairs = [(a, b) for k, a in enumerate(self.electric) for b in self.electric[:k] if self.chance(0.7)]
        for k, (near, far) in enumerate(pairs):
            common = {"bus0": near, "bus1": far, "s_nom": self.rng.uniform(10, 60)}
            common |= self.some(s_max_pu=self.value(0.5, 1))
            if self.chance(0.25):
                own = self.some(
                    0.4, tap_ratio=self.rng.uniform(0.9, 1.1), phase_shift=self.rng.uniform(-1, 1)
                )
                self.network.add("Transformer", f"t{k}", x=self.rng.uniform(0.05, 0.2), **common, **own)
            else:
                self.network.add("Line", f"l{k}", x=self.rng.uniform(5, 40), r=1.0, **common)

    def add_loads(self):
        for bus in self.buses:
            self.network.add("Load", bus, bus=bus, p_set=self.value(5, 40))
            if self.chance(0.9):
                self.network.add("Generator", f"unserved {bus}", bus=bus, p_nom=500, marginal_cost=900)

    def add_generator(self, name):
        rng = self.rng
        own = {
            "bus": rng.choice(self.buses),
            "p_nom": rng.uniform(20, 80),
            "marginal_cost": self.value(-5, 80),
        }
        own |= {"carrier": rng.choice(["gas", "coal", "wind"]), "efficiency": self.value(0.3, 1)}
        own |= self.some(p_max_pu=self.value(0.3, 1), p_min_pu=self.value(-0.2, 0.15))
        own |= self.some(ramp_limit_up=rng.uniform(0.1, 0.6), ramp_limit_down=rng.uniform(0.1, 0.6))
        own |= self.some(0.02, active=False, p_nom_extendable=True, e_sum_max=100.0, sign=-1.0, p_set=3.0)
        if self.commits and self.chance(0.7):
            own |= self.commitment()
        elif not self.commits:
            own |= self.some(0.1, marginal_cost_quadratic=rng.uniform(0, 0.3))
        self.network.add("Generator", name, **own)

    def add_link(self, name):
        if len(self.buses) > 1:
            near, far, *others = self.rng.permutation(self.buses)
            own = {
                "bus0": near,
                "bus1": far,
                "p_nom": self.rng.uniform(5, 40),
                "efficiency": self.value(0.4, 1),
            }
            own |= self.some(
                p_min_pu=self.value(-1, 0), p_max_pu=self.value(0.4, 1), marginal_cost=self.value(0, 9)
            )
            own |= self.some(0.15, ramp_limit_up=0.3, ramp_limit_down=0.2)
            own |= (
                {"bus2": others[0], "efficiency2": self.value(-0.3, 0.5)}
                if others and self.chance(0.5)
                else {}
            )
            self.network.add("Link", name, **own)

    def add_storage_unit(self, name):
        own = {
            "bus": self.rng.choice(self.buses),
            "p_nom": self.rng.uniform(5, 25),
            "max_hours": self.rng.uniform(1, 6),
        }
        own |= self.some(0.6, efficiency_store=self.value(0.7, 1), efficiency_dispatch=self.value(0.7, 1))
        own |= self.some(0.5, cyclic_state_of_charge=True, state_of_charge_initial=self.rng.uniform(0, 5))
        own |= self.some(
            standing_loss=self.value(0, 0.1), inflow=self.value(0, 15), spill_cost=self.value(0, 5)
        )
        own |= self.some(marginal_cost=self.value(0, 9), marginal_cost_storage=self.value(0, 1))
        own |= self.some(p_min_pu=self.value(-1, 0), p_max_pu=self.value(0.3, 1))
        if self.chance(0.15):
            own["state_of_charge_set"] = pd.Series(2.0, self.network.snapshots[-1:]).reindex(
                self.network.snapshots
            )
        self.network.add("StorageUnit", name, **own)

    def add_store(self, name):
        own = {"bus": self.rng.choice(self.buses), "e_nom": self.rng.uniform(20, 90)}
        own |= self.some(0.5, e_cyclic=True, e_initial=self.rng.uniform(0, 20))
        own |= self.some(standing_loss=self.value(0, 0.1), marginal_cost=self.value(0, 9), carrier="gas")
        own |= self.some(
            e_min_pu=self.value(0, 0.1), e_max_pu=self.value(0.6, 1), marginal_cost_storage=self.value(0, 1)
        )
        self.network.add("Store", name, **own)


def optimise(network, patience_s=3):
    """PyPSA's least cost, or None if it finds the network infeasible."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            _, condition = network.optimize(
                log_to_console=False, solver_options={"mip_rel_gap": 1e-9, "time_limit": patience_s}
            )
    finally:
        logging.disable(logging.NOTSET)
    if condition not in ("optimal", "infeasible"):
        raise TimeoutError(f"PyPSA ended as {condition}")
    return network.objective if condition == "optimal" else None


def comparison(seed, is_plant=False):
    """The outcome, with any details after a colon."""
    network = RandomNetwork(seed, is_plant).network
    try:
        case = gridfront.load(network)
    except gridfront.InputError as error:
        return f"refused: {str(error).splitlines()[0]}"
    try:
        result, cost = gridfront.solve(case, objectives=["cost"], gap=TOLERANCE / 10), optimise(network)
    except TimeoutError as error:  # HiGHS can cycle on a QP.
        return f"no answer from PyPSA: {error}"
    if cost is None and result.status == "infeasible":
        return "both infeasible"
    ours = result.points[0].values["cost"] if result.points else None
    if (
        None not in (cost, ours)
        and result.status == "optimal"
        and abs(ours - cost) <= TOLERANCE * max(abs(cost), 1)
    ):
        return "same cost"
    return f"DIFFERENT: seed {seed}, PyPSA {cost}, gridfront {ours} ({result.status})"
