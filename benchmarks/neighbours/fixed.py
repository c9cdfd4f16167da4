"""Each has one addition. A neighbour is a built-in name, its overrides and its options."""

import numpy as np
import pyomo.environ as pyo

import gridfront

DEED5_MW = gridfront.load("deed5").load_mw
# From 0 at the lowest load of that day to 1 at the highest.
SHAPE = (DEED5_MW - DEED5_MW.min()) / np.ptp(DEED5_MW)


def store(capacity_mwh, mw):
    sizes = {"capacity_mwh": capacity_mwh, "max_charge_mw": mw, "max_discharge_mw": mw}
    efficiencies = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {"storage.stores": [{"name": "store", "soc_initial": 0.5} | sizes | efficiencies]}


def plant(forecast_mw):
    return {"plants": [{"name": "wind", "forecast_mw": list(forecast_mw), "curtailable": True}]}


def market(mw, buy_per_mwh):
    prices = {
        "buy_per_mwh": buy_per_mwh.round(3).tolist(),
        "sell_per_mwh": (0.8 * buy_per_mwh).round(3).tolist(),
    }
    return {"markets": [{"name": "market", "max_import_mw": mw, "max_export_mw": mw} | prices]}


def day(load_mw, ramp_mw_per_h):
    ramps = {f"units.*.ramp_{way}_mw_per_h": ramp_mw_per_h for way in ("up", "down")}
    return {"demand.load_mw": load_mw.round(1).tolist()} | ramps


def energy_quota(name, mwh):
    def quota(model):
        model.quota = pyo.Constraint(expr=sum(model.unit_mw[name, t] for t in model.periods) <= mwh)

    return quota


def emission_cap(model):
    model.cap = pyo.Constraint(expr=model.emission <= 20_000)


NEIGHBOURS = {
    "deed5": ("deed5", {}, {}),
    "deed5, limit as a key": ("deed5", {"emission_limit": 20_000}, {}),
    "deed5, limit as an option": ("deed5", {}, {"limit": {"emission": 20_000}}),
    "deed5, limit as an extension": ("deed5", {}, {"extend": emission_cap}),
    "deed5, plant": ("deed5", plant(80 * (0.55 + 0.4 * np.cos(np.arange(24) / 3.3)).round(3)), {}),
    "deed5, quota": ("deed5", {}, {"extend": energy_quota("G4", 3200)}),
    "deed5, store": ("deed5", store(200, 50), {}),
    "deed5, market": ("deed5", market(40, 3 * (0.6 + 0.8 * SHAPE)), {}),
    "deed5, three days": (
        "deed5",
        {"demand.load_mw": np.outer([1, 0.98, 0.96], DEED5_MW).round(1).ravel().tolist()},
        {},
    ),
    "deed10, store": ("deed10", store(400, 100), {}),
    "ed13, a day": ("ed13", day(2520 * (0.6 + 0.4 * SHAPE), 80), {}),
    "chp24, a day": ("chp24", day(2600 * (0.75 + 0.25 * SHAPE), 80), {}),
    "uc100": ("uc100", {}, {}),
    "uc100, idle quota": ("uc100", {}, {"extend": energy_quota(gridfront.load("uc100").units[0].name, 1e6)}),
}
