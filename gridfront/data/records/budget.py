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

    def levels(self, *, in_quarters: bool) -> Floats:
        """Periods by forecasts. Those without levels of their own share what is left, the widest ranges
        first, either a quarter at a time or a whole range at a time.
        """
        deviation_mw = self.errors.deviation_mw
        levels, is_open = np.zeros(deviation_mw.shape), deviation_mw > 0
        for k, entry in enumerate(self.forecasts.entries):
            if entry.budget_level is not None:
                levels[:, k], is_open[:, k] = entry.budget_level, False
        for t, left in enumerate(self.size - levels.sum(axis=1)):
            if left < -1e-9:
                problem = f"is below the sum of the plants' budget_level in {self.case.period_name(t + 1)}"
                raise Conflict(("uncertainty", "budget"), problem, "Raise it, or lower them")
            order = [k for k in np.argsort(-deviation_mw[t], kind="stable") if is_open[t, k]]
            turns = (np.tile if in_quarters else np.repeat)(order, STEPS).astype(np.int64)
            np.add.at(levels[t], turns, np.clip(left - np.arange(len(turns)) / STEPS, 0, 1 / STEPS))
        return levels
