"""Built-in systems with one addition each."""

import numpy as np

from benchmarks.neighbours.additions import (
    DEED5_MW,
    SHAPE,
    Neighbour,
    demand,
    emission_cap,
    energy_quota,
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
