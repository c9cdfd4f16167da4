"""The binned samples that stand in for a plant's distribution. They are input, like the case."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.models.devices.renewable.record import RenewablePlants


@dataclass(frozen=True, eq=False)
class Histogram:
    centres_mw: Floats
    frequencies: Floats


@once_for_each
def plant_histograms(case: Case) -> dict[str, Histogram]:
    """By name, for the plants that are priced in this way."""
    settings, histograms = case.uncertainty, {}
    rng = np.random.default_rng(settings.seed)
    for plant in case.device(RenewablePlants).members if settings.expectation == "histogram" else ():
        if plant.sources and not plant.wind:
            power_mw = np.sum(
                [s.sample_mw(settings.samples, rng) for s in (plant.solar, plant.hydro) if s], axis=0
            )
            counts, edges_mw = np.histogram(power_mw, settings.bins, (power_mw.min(), power_mw.max() + 1e-9))
            histograms[plant.name] = Histogram((edges_mw[:-1] + edges_mw[1:]) / 2, counts / settings.samples)
    return histograms
