"""Draws a built-in system, another demand for it, and one to three additions."""

import numpy as np

import gridfront
from benchmarks.neighbours import additions
from benchmarks.neighbours.additions import SHAPE, Neighbour

SYSTEMS = (
    *("deed5", "deed10", "hydro4", "six-unit-storage", "uc10", "uc20"),
    *("ed3", "ed13", "ed40", "eed6", "gaing6", "gaing15", "chp7", "chp24", "fuel10"),
)
# The chances of so many days.
DAYS = {1: 0.8, 2: 0.1, 3: 0.05, 7: 0.05}


class Draw:
    """A system of one hour gets a day and ramps. Each addition is sized by the load and the mean cost."""

    def __init__(self, seed):
        self._rng = rng = np.random.default_rng([seed, 2])
        self._system = SYSTEMS[seed % len(SYSTEMS)]
        self._case = gridfront.load(self._system)
        self._overrides = {}
        self._extensions = []
        # The series of a system's own plants and reservoirs are for one day.
        has_series = self._case.plants or self._case.hydro.reservoirs
        days = 1 if has_series else int(rng.choice(list(DAYS), p=list(DAYS.values())))
        self._load_mw = self._other_demand(days)
        names = [str(name) for name in rng.choice(self._possible(), rng.integers(1, 4), replace=False)]
        for name in names:
            getattr(self, f"_{name}")()
        self.name = ", ".join([self._system, *[f"{days} days"] * (days > 1), *names]).replace("_", " ")

    @property
    def neighbour(self):
        return Neighbour(self._system, self._overrides, tuple(self._extensions))

    def _possible(self):
        case = self._case
        names = ["market", "shedding"]
        names += ["plant"] * (not case.plants) + ["store"] * (not case.storage.stores)
        names += ["quota"] * bool(len(case.units) != 1)
        names += ["fuel_prices", "derating"] * bool(case.units)
        names += ["fuel_quota", "contract"] * (len(case.units) > 1)
        names += ["reserve"] * (len(case.units) > 1 and not case.reserve.share)
        return names + ["emission_limit", "emission_tax"] * ("emission" in (case.objectives or ()))

    def _other_demand(self, days):
        case = self._case
        rng = self._rng
        day_mw = case.load_mw
        if case.periods == 1:
            low = rng.uniform(0.7, 0.8)
            day_mw = case.load_mw[0] * (low + (1 - low) * np.roll(SHAPE, rng.integers(-2, 3)))
            self._overrides |= self._ramps()
        load_mw = np.outer(rng.uniform(0.92, 1.0, days), day_mw).ravel() * rng.normal(1, 0.01, 24 * days)
        self._overrides |= additions.demand(load_mw)
        return load_mw

    def _ramps(self):
        """Those that the system has stay, but no longer count from its one hour."""
        share = self._rng.uniform(0.25, 0.5)
        ramps = {}
        for unit in self._case.units:
            if unit.initial_mw is not None:
                ramps[f"units.{unit.name}.initial_mw"] = None
            else:
                ramps |= additions.ramps(round(share * (unit.pmax_mw - unit.pmin_mw)), f"units.{unit.name}")
        return ramps

    def _plant(self):
        hours = np.arange(len(self._load_mw))
        wave = np.cos(hours / self._rng.uniform(2.5, 5) + self._rng.uniform(0, 6))
        self._overrides |= additions.plant(self._part_of_the_peak(0.05, 0.15) * (0.55 + 0.4 * wave))

    def _store(self):
        mw = self._part_of_the_peak(0.03, 0.08)
        efficiency = round(self._rng.uniform(0.88, 0.97), 2)
        self._overrides |= additions.store(mw * int(self._rng.integers(2, 7)), mw, efficiency)

    def _market(self):
        shape = (self._load_mw - self._load_mw.min()) / np.ptp(self._load_mw)
        buy_per_mwh = self._mean_cost_per_mwh * self._rng.uniform(0.9, 1.2) * (0.6 + 0.8 * shape)
        self._overrides |= additions.market(self._part_of_the_peak(0.03, 0.08), buy_per_mwh)

    def _shedding(self):
        price = self._mean_cost_per_mwh * self._rng.choice([1.3, 2, 100])
        self._overrides["demand.shed_cost_per_mwh"] = round(price, 3)

    def _reserve(self):
        self._overrides["reserve.share"] = round(self._rng.uniform(0.02, 0.06), 3)

    def _fuel_prices(self):
        hours = np.arange(len(self._load_mw))
        factors = 1 + 0.2 * np.sin(hours / 4 + self._rng.uniform(0, 6))
        for unit in self._large_units(2):
            series = (unit.cost_lin_per_mwh * factors).round(4).tolist()
            self._overrides[f"units.{unit.name}.cost_lin_per_mwh"] = series

    def _derating(self):
        (unit,) = self._large_units(1)
        first = self._rng.integers(0, 18)
        pmax_mw = np.full(len(self._load_mw), unit.pmax_mw)
        pmax_mw[first : first + 6] -= round(0.2 * (unit.pmax_mw - unit.pmin_mw))
        self._overrides[f"units.{unit.name}.pmax_mw"] = pmax_mw.tolist()

    def _quota(self):
        share = self._rng.uniform(0.85, 1.0)
        if units := self._large_units(1):
            quota = additions.energy_quota(units[0].name, round(share * self._even_mw(units[0]).sum()))
        else:
            members = self._case.multi_fuel_units
            mwh = round(share * self._load_mw.sum() / len(members))
            quota = additions.energy_quota(self._rng.choice(members).name, mwh, "multi_fuel_mw")
        self._extensions.append(quota)

    def _contract(self):
        units = sorted(self._case.units, key=lambda unit: unit.pmax_mw)
        unit = self._rng.choice(units[: len(units) // 2])
        self._extensions.append(additions.energy_contract(unit.name, round(self._even_mw(unit).sum())))

    def _fuel_quota(self):
        units = self._large_units(2)
        curvature = 0.15 / max(unit.pmax_mw for unit in units)

        def heat_rate(mw):
            return 8 * (mw + curvature * mw**2)

        most = self._rng.uniform(0.92, 1.0) * sum(heat_rate(self._even_mw(unit)).sum() for unit in units)
        self._extensions.append(additions.fuel_quota([unit.name for unit in units], heat_rate, round(most)))

    def _emission_limit(self):
        self._overrides["emission_limit"] = float(f"{self._rng.uniform(0.98, 1.03) * self._emission:.4g}")

    def _emission_tax(self):
        cost = self._mean_cost_per_mwh * self._load_mw.sum()
        self._extensions.append(additions.emission_tax(self._rng.uniform(0.05, 0.3) * cost / self._emission))

    def _part_of_the_peak(self, least, most):
        return round(self._rng.uniform(least, most) * self._load_mw.max())

    def _large_units(self, count):
        units = sorted(self._case.units, key=lambda unit: -unit.pmax_mw)
        return list(self._rng.permutation(units[: max(len(units) // 3, 2)])[:count])

    def _even_mw(self, unit):
        """Its outputs if all units stand equally high in their ranges, and carry their share of the load."""
        lowest, highest = np.sum([(own.pmin_mw, own.pmax_mw) for own in self._case.units], axis=0)
        chp_mw = sum(np.mean(own.region_mw, axis=0)[0] for own in self._case.chp_units)
        height = np.clip((self._load_mw - chp_mw - lowest) / (highest - lowest), 0, 1)
        return unit.pmin_mw + height * (unit.pmax_mw - unit.pmin_mw)

    @property
    def _emission(self):
        """At the even outputs."""
        total = 0.0
        for unit in self._case.units:
            mw = self._even_mw(unit)
            total += np.sum(
                unit.emission_const_per_h
                + unit.emission_lin_per_mwh * mw
                + unit.emission_quad_per_mw2h * mw**2
                + unit.emission_exp_amp_per_h * np.exp(unit.emission_exp_rate_per_mw * mw)
            )
        return float(total)

    @property
    def _mean_cost_per_mwh(self):
        """Of the units, or of their fuels, at their highest outputs."""
        curves = self._case.units or self._case.fuels
        mw = np.array([own.pmax_mw for own in curves])
        terms = [(own.cost_const_per_h, own.cost_lin_per_mwh, own.cost_quad_per_mw2h) for own in curves]
        return float(np.sum(terms * mw[:, None] ** np.arange(3)) / mw.sum())
