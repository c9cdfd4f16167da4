"""How a case treats what is not known for certain."""

import math
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gridfront.data import limits
from gridfront.data.record import (
    Conflict,
    Count,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
    Series,
    Share,
    series_form,
)
from gridfront.data.records.grid import BusNumber
from gridfront.data.records.weather import SolarLaw, WindLaw

UncertaintyModel = Literal["none", "worst-case", "sigma-points", "budget", "scenarios", "evidence"]
Recourse = Literal["slack", "participation", "all"]
Dependence = Literal["independent", "perfect", "opposite", "unknown"]

_Probability = Annotated[float, Field(strict=True, gt=0, le=1)]
_Correlation = Annotated[float, Field(strict=True, ge=-1, le=1)]
_Correlations = Annotated[
    Annotated[_Correlation, Tag("<number>")] | Annotated[tuple[tuple[_Correlation, ...], ...], Tag("<list>")],
    Discriminator(series_form),
]
# The first of each is the default.
METHODS: dict[UncertaintyModel, tuple[str, ...]] = {
    "worst-case": ("box", "latin-hypercube"),
    "sigma-points": ("unscented", "latin-hypercube", "reduction"),
    "budget": ("random", "adverse", "favourable"),
    "evidence": ("follow", "fixed"),
}


class PlantOutcome(Record):
    name: Name
    output_mw: Series


class Scenario(Record):
    """Plants that are not listed deliver their forecast. The load is scaled like the case's own."""

    name: Name
    weight: Share
    plants: tuple[PlantOutcome, ...] = ()
    load_mw: Series | None = None


class UncertainLoad(Record):
    """A bus's load lies within `error` of its value, as a share of it. A fuzzy one is triangular."""

    bus: BusNumber
    kind: Literal["interval", "fuzzy"]
    error: Share | None = None


class Uncertainty(Record):
    """`error` is the standard deviation of each forecast that has none of its own, as a share of it.

    A box, and the range that a budget may use, reach `width` standard deviations to either side.
    `histogram` prices the random plants that have no wind from binned samples, as Biswas et al. (2018) do.
    """

    model: UncertaintyModel | None = None
    method: Name | None = None
    recourse: Recourse = "slack"
    first_stage: tuple[Name, ...] = ()
    tail: _Probability = 0.05
    error: NonNegative = 0.0
    width: Positive = 1.96
    correlation: _Correlations = 0.0
    centre_weight: Annotated[Number, Field(ge=0, lt=1)] | None = None
    budget: NonNegative | None = None
    budget_risk: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    levels: Literal["rule", "decided"] = "rule"
    wind_law: WindLaw | None = None
    solar_law: SolarLaw | None = None
    count: Annotated[Count, Field(ge=2, le=limits.SCENARIOS)] | None = None
    scenarios: Annotated[tuple[Scenario, ...], Field(max_length=limits.SCENARIOS)] = ()
    reduce_to: Annotated[Count, Field(le=limits.SCENARIOS)] | None = None
    loads: tuple[UncertainLoad, ...] = ()
    focal_elements: Annotated[Count, Field(le=1000)] = 100
    dependence: Dependence = "independent"
    balance_tolerance_mw: NonNegative = 0.1
    imbalance_cost_per_mw2h: NonNegative = 0.1
    balance_probability: _Probability = 0.9
    reserve_probability: _Probability = 1.0
    line_probability: _Probability = 1.0
    expectation: Literal["exact", "histogram"] = "exact"
    samples: Annotated[Count, Field(le=10_000_000)] = 8000
    bins: Annotated[Count, Field(le=1000)] = 30
    seed: Annotated[int, Field(strict=True, ge=0)] = 0

    @model_validator(mode="after")
    def _weights_sum_to_one(self) -> Self:
        total = math.fsum(scenario.weight for scenario in self.scenarios)
        if self.scenarios and abs(total - 1) > 1e-6:
            raise Conflict("scenarios", f"the weights sum to {total:.8g}", "Give weights that sum to one")
        return self
