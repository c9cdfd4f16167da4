"""Uncertainty budgets (Zhang et al.): how much of each forecast's range of error is allowed for."""

import math
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Conflict
from gridfront.data.records.forecast_errors import ForecastErrors, Forecasts
from gridfront.data.records.setting import Setting

# A level is a whole number of quarters.
STEPS = 4


def budget_bound(plants: int, wind_plants: int, risk: float, *, as_printed: bool = False) -> float:
    """The budget at which eq. 35 bounds the chance of a shortfall by `risk`, for c equal to the cut-in speed.

    Eq. 36 as printed has 64/25 where the root has 16/5.
    """
    windy = math.exp(-1)
    factor = 64 / 25 if as_printed else 16 / 5
    return (
        math.sqrt((1.6 * plants * windy) ** 2 + factor * plants * (1 + wind_plants * windy - risk))
        - 1.6 * plants * windy
    )


@dataclass(frozen=True, eq=False)
class Budget:
    case: Setting
    forecasts: Forecasts
    errors: ForecastErrors

    @property
    def bound(self) -> float:
        uncertain = [
            self.forecasts.entries[k] for k in np.flatnonzero(self.errors.deviation_mw.sum(axis=0) > 0)
        ]
        of_wind = sum(entry.kind == "wind" for entry in uncertain)
        return budget_bound(len(uncertain), of_wind, self.case.uncertainty.budget_risk)

    @property
    def size(self) -> float:
        """The one given or, as in eq. 24, the one nearest to the bound."""
        given = self.case.uncertainty.budget
        return round(self.bound * STEPS) / STEPS if given is None else given

    @property
    def given_levels(self) -> Floats:
        """Periods by forecasts. NaN where the level is open, and 0 where there is no error."""
        levels = np.where(self.errors.deviation_mw > 0, np.nan, 0.0)
        for k, entry in enumerate(self.forecasts.entries):
            levels[:, k] = levels[:, k] if entry.budget_level is None else entry.budget_level
        return levels

    @property
    def open_quarters(self) -> Floats:
        """For each period, what the open levels add up to. They cannot take more than a whole range each."""
        given = self.given_levels
        return STEPS * np.minimum(self.size - np.nansum(given, axis=1), np.isnan(given).sum(axis=1))

    @property
    def reserve_per_level_mw(self) -> Floats:
        """Periods by forecasts: the whole range of each error, as in eq. 15."""
        return 2 * self.case.uncertainty.width * self.errors.deviation_mw

    def reserve_mw(self, levels: Floats) -> Floats:
        """What these levels add to each period's required reserve."""
        return (levels * self.reserve_per_level_mw).sum(axis=1)

    def levels(self, *, in_quarters: bool) -> Floats:
        """Periods by forecasts. Those without levels of their own share what is left, the widest ranges
        first, either a quarter at a time or a whole range at a time.
        """
        deviation_mw, given = self.errors.deviation_mw, self.given_levels
        levels, is_open = np.nan_to_num(given), np.isnan(given)
        for t, left in enumerate(self.size - levels.sum(axis=1)):
            if left < -1e-9:
                problem = f"is below the sum of the plants' budget_level in {self.case.period_name(t + 1)}"
                raise Conflict(("uncertainty", "budget"), problem, "Raise it, or lower them")
            order = [k for k in np.argsort(-deviation_mw[t], kind="stable") if is_open[t, k]]
            turns = (np.tile if in_quarters else np.repeat)(order, STEPS).astype(np.int64)
            np.add.at(levels[t], turns, np.clip(left - np.arange(len(turns)) / STEPS, 0, 1 / STEPS))
        return levels
