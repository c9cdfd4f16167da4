"""The expected cost of scheduling a plant whose available power is random."""

from dataclasses import dataclass

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.models.devices.renewable.histogram import Histogram, plant_histograms
from gridfront.models.devices.renewable.record import Plant, RenewablePlants
from gridfront.models.devices.renewable.shortfall import Shortfall, mean_mw


@dataclass(frozen=True, eq=False)
class PlantCost:
    """An hour costs const + lin P + weight S(P): the direct, reserve and penalty costs together.

    The coefficients have a value for each period.
    """

    const_per_h: Floats
    lin_per_mwh: Floats
    weight_per_mwh: Floats
    shortfall: Shortfall | Histogram | None


@once_for_each
def plant_costs(case: Case) -> list[PlantCost]:
    return [
        _plant_cost(case, plant, plant_histograms(case).get(plant.name))
        for plant in case.device(RenewablePlants).members
    ]


def _plant_cost(case: Case, plant: Plant, histogram: Histogram | None) -> PlantCost:
    direct, penalty = case.per_period(plant.cost_lin_per_mwh), case.per_period(plant.penalty_cost_per_mwh)
    if not plant.sources:
        return PlantCost(0 * direct, direct, 0 * direct, None)
    shortfall = histogram or Shortfall(plant.sources)
    available_mw = (
        shortfall.mean_mw
        if isinstance(shortfall, Shortfall)
        else float(shortfall.centres_mw @ shortfall.frequencies)
    )
    own_prices = sum(
        (source.cost_lin_per_mwh - direct) * mean_mw(source)
        for source in plant.sources
        if source.cost_lin_per_mwh is not None
    )
    return PlantCost(
        own_prices + penalty * available_mw,
        direct - penalty,
        penalty + plant.reserve_cost_per_mwh,
        shortfall,
    )
