"""Sources whose available power is random. Those of one plant are independent, and add up."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gridfront._arrays import Floats
from gridfront.data.record import (
    Conflict,
    Efficiency,
    NonNegative,
    Number,
    Positive,
    Record,
    require_order,
)

# The density of water times gravity, in MW for each m³/s and metre of head.
_WATER_MW = 9.81e-3


class Source(Record):
    """If it has a price of its own, the source's expected output is paid at that and not at the plant's."""

    rated_mw: Positive
    cost_lin_per_mwh: Number | None = None


class WindLaw(Record):
    """Weibull wind speed. Power rises in a straight line from the cut-in speed to the rated one."""

    scale_m_per_s: Positive
    shape: Annotated[Positive, Field(ge=0.5, le=50)]
    cut_in_m_per_s: NonNegative = 3.0
    rated_m_per_s: Positive = 16.0
    cut_out_m_per_s: Positive = 25.0

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if self.cut_in_m_per_s >= self.rated_m_per_s:
            raise Conflict(
                "cut_in_m_per_s", "is not below rated_m_per_s", "Lower it or raise the rated speed"
            )
        require_order(self, "rated_m_per_s", "cut_out_m_per_s")
        return self

    def chance_below(self, shares: Floats) -> Floats:
        """That the output is at most these shares of the rating: eq. 11 of Zhang et al."""
        speeds = self.cut_in_m_per_s + shares.clip(0, 1) * (self.rated_m_per_s - self.cut_in_m_per_s)
        faster, stormy = (
            np.exp(-((v / self.scale_m_per_s) ** self.shape)) for v in (speeds, self.cut_out_m_per_s)
        )
        return np.select([shares < 0, shares < 1], [0.0, 1 - faster + stormy], 1.0)


class SolarLaw(Record):
    """The output, as a share of the rating, follows a Beta law."""

    alpha: Positive
    beta: Positive

    def chance_below(self, shares: Floats) -> Floats:
        from scipy.special import betainc  # Slow to import.

        return betainc(self.alpha, self.beta, shares.clip(0, 1))


class Wind(WindLaw, Source):
    def sample_mw(self, count: int, rng: np.random.Generator) -> Floats:
        speed = self.scale_m_per_s * rng.weibull(self.shape, count)
        share = (speed - self.cut_in_m_per_s) / (self.rated_m_per_s - self.cut_in_m_per_s)
        return self.rated_mw * np.clip(share, 0, 1) * (speed <= self.cut_out_m_per_s)


class Solar(Source):
    """Lognormal irradiance in W/m². Power goes with its square below the knee, and with it above."""

    log_mean: Annotated[Number, Field(ge=-20, le=20)]
    log_deviation: Annotated[Positive, Field(le=5)]
    standard_w_per_m2: Positive = 1000.0
    knee_w_per_m2: Positive = 120.0

    @model_validator(mode="after")
    def _knee_comes_first(self) -> Self:
        require_order(self, "knee_w_per_m2", "standard_w_per_m2")
        return self

    def sample_mw(self, count: int, rng: np.random.Generator) -> Floats:
        irradiance = rng.lognormal(self.log_mean, self.log_deviation, count)
        share = irradiance / self.standard_w_per_m2 * np.minimum(irradiance / self.knee_w_per_m2, 1)
        return self.rated_mw * np.minimum(share, 1)


class Hydro(Source):
    """Run of river, with a flow that follows the Gumbel law of minima."""

    location_m3_per_s: Positive
    scale_m3_per_s: Positive
    head_m: Positive
    efficiency: Efficiency = 0.85

    @property
    def mw_per_m3_per_s(self) -> float:
        return _WATER_MW * self.efficiency * self.head_m

    def sample_mw(self, count: int, rng: np.random.Generator) -> Floats:
        flow = self.location_m3_per_s - rng.gumbel(0, self.scale_m3_per_s, count)
        return np.clip(self.mw_per_m3_per_s * flow, 0, self.rated_mw)
