"""The expected cost of scheduling a plant whose available power is random."""

from dataclasses import dataclass

from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.models.devices.renewable.histogram import Histogram, plant_histograms
from gridfront.models.devices.renewable.record import Plant, RenewablePlants
from gridfront.models.devices.renewable.shortfall import Shortfall, mean_mw


@dataclass(frozen=True, eq=False)
class PlantCost:
    """An hour costs const + lin P + weight S(P): the direct, reserve and penalty costs together."""

    const_per_h: float
    lin_per_mwh: float
    weight_per_mwh: float
    shortfall: Shortfall | Histogram | None


@once_for_each
def plant_costs(case: Case) -> list[PlantCost]:
    return [
        _plant_cost(plant, plant_histograms(case).get(plant.name))
        for plant in case.device(RenewablePlants).members
    ]


def _plant_cost(plant: Plant, histogram: Histogram | None) -> PlantCost:
    if not plant.sources:
        return PlantCost(0.0, plant.cost_lin_per_mwh, 0.0, None)
    shortfall = histogram or Shortfall(plant.sources)
    available_mw = (
        shortfall.mean_mw
        if isinstance(shortfall, Shortfall)
        else float(shortfall.centres_mw @ shortfall.frequencies)
    )
    own_prices = sum(
        (source.cost_lin_per_mwh - plant.cost_lin_per_mwh) * mean_mw(source)
        for source in plant.sources
        if source.cost_lin_per_mwh is not None
    )
    penalty = plant.penalty_cost_per_mwh
    return PlantCost(
        own_prices + penalty * available_mw,
        plant.cost_lin_per_mwh - penalty,
        plant.reserve_cost_per_mwh + penalty,
        shortfall,
    )
