"""Built-in systems with one addition each."""

import numpy as np

from benchmarks.neighbours.additions import (
    DEED5_MW,
    SHAPE,
    Neighbour,
    demand,
    emission_cap,
    energy_contract,
    energy_quota,
    fuel_quota,
    market,
    plant,
    ramps,
    store,
)

NEIGHBOURS = {
    "deed5": Neighbour("deed5"),
    "deed5, limit as a key": Neighbour("deed5", {"emission_limit": 20_000}),
    "deed5, limit as an option": Neighbour("deed5", limit={"emission": 20_000}),
    "deed5, limit as an extension": Neighbour("deed5", extensions=(emission_cap(20_000),)),
    "deed5, plant": Neighbour("deed5", plant(80 * (0.55 + 0.4 * np.cos(np.arange(24) / 3.3)).round(3))),
    "deed5, quota": Neighbour("deed5", extensions=(energy_quota("G4", 3200),)),
    "deed5, store": Neighbour("deed5", store(200, 50)),
    "deed5, market": Neighbour("deed5", market(40, 3 * (0.6 + 0.8 * SHAPE))),
    "deed5, three days": Neighbour("deed5", demand(np.outer([1, 0.98, 0.96], DEED5_MW).ravel())),
    "deed10, store": Neighbour("deed10", store(400, 100)),
    "ed13, a day": Neighbour("ed13", demand(2520 * (0.6 + 0.4 * SHAPE)) | ramps(80)),
    "chp24, a day": Neighbour("chp24", demand(2600 * (0.75 + 0.25 * SHAPE)) | ramps(80)),
    "uc100": Neighbour("uc100"),
    "uc100, idle quota": Neighbour("uc100", extensions=(energy_quota("G1", 1e6),)),
}


def _on_a_ring():
    """The units of deed5, each at its own bus of a ring whose lines are often full."""
    buses = [{"id": k, "load_mw": mw} for k, mw in enumerate([250, 200, 150, 80, 60], start=1)]
    lines = [
        {"name": f"L{k}", "from_bus": k, "to_bus": k % 5 + 1, "x_pu": 0.1, "rating_mva": 175}
        for k in range(1, 6)
    ]
    return {f"units.G{k}.bus": k for k in range(1, 6)} | {
        "network": {"model": "dc", "buses": buses, "branches": lines},
        "demand": {"profile": (DEED5_MW / 740).tolist()},
    }


_ZONES_MW = {
    "units.G1.zones_mw": [[25, 30], [55, 60]],
    "units.G2.zones_mw": [[45, 50], [80, 90]],
    "units.G3.zones_mw": [[60, 70], [125, 140]],
    "units.G4.zones_mw": [[95, 110], [160, 180]],
    "units.G5.zones_mw": [[80, 100], [175, 200]],
}
_FUEL_QUOTA = fuel_quota(["G4"], lambda mw: 120 + 7.5 * mw + 0.004 * mw**2, 30_000)
# For fronts of cost and emission.
FRONTS = {
    "plant": NEIGHBOURS["deed5, plant"],
    "market": NEIGHBOURS["deed5, market"],
    "store": NEIGHBOURS["deed5, store"],
    "quota": NEIGHBOURS["deed5, quota"],
    "fuel-quota": Neighbour("deed5", extensions=(_FUEL_QUOTA,)),
    "contracts": Neighbour("deed5", extensions=(energy_contract("G2", 2100), energy_contract("G4", 4300))),
    "zones": Neighbour("deed5", _ZONES_MW),
    "ring": Neighbour("deed5", _on_a_ring()),
    "deed10-store": NEIGHBOURS["deed10, store"],
    "deed10-quota": Neighbour("deed10", extensions=(energy_quota("G3", 5500),)),
}
