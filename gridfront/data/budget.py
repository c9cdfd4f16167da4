"""Uncertainty budgets (Zhang et al.): how much of each plant's range of error is allowed for."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Conflict

if TYPE_CHECKING:
    from gridfront.data.case import Case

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


def case_budget_bound(case: "Case") -> float:
    uncertain = [
        p
        for p, is_so in zip(case.plants, case.forecast_errors.deviation_mw.sum(axis=0) > 0, strict=True)
        if is_so
    ]
    return budget_bound(
        len(uncertain), sum(plant.kind == "wind" for plant in uncertain), case.uncertainty.budget_risk
    )


def case_budget(case: "Case") -> float:
    """The one given or, as in eq. 24, the one nearest to the bound."""
    given = case.uncertainty.budget
    return round(case_budget_bound(case) * STEPS) / STEPS if given is None else given


def budget_levels(case: "Case") -> Floats:
    """Periods by plants. Plants without levels of their own share what is left, the widest ranges first:
    a quarter at a time for random deviations, and otherwise a whole plant at a time.
    """
    budget, deviation_mw = case_budget(case), case.forecast_errors.deviation_mw
    levels = (
        np.array([case.per_period(plant.budget_level or 0.0) for plant in case.plants])
        .reshape(-1, case.periods)
        .T
    )
    is_open = (deviation_mw > 0) & np.array([plant.budget_level is None for plant in case.plants], dtype=bool)
    for t, left in enumerate(budget - levels.sum(axis=1)):
        if left < -1e-9:
            problem = f"is below the sum of the plants' budget_level in {case.period_name(t + 1)}"
            raise Conflict(("uncertainty", "budget"), problem, "Raise it, or lower them")
        order = [w for w in np.argsort(-deviation_mw[t], kind="stable") if is_open[t, w]]
        turns = np.tile(order, STEPS) if case.uncertainty_method == "random" else np.repeat(order, STEPS)
        np.add.at(
            levels[t], turns.astype(np.int64), np.clip(left - np.arange(len(turns)) / STEPS, 0, 1 / STEPS)
        )
    return levels
