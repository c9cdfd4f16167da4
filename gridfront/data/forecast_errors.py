"""The laws of the plants' forecast errors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.record import Conflict
from gridfront.data.uncertainty import UncertaintyModel

if TYPE_CHECKING:
    from gridfront.data.case import Case


@dataclass(frozen=True, eq=False)
class ForecastErrors:
    """Periods by plants. Wind that has a rating follows a Beta law, and all else a Gaussian one."""

    mean_mw: Floats
    deviation_mw: Floats
    rated_mw: Floats
    is_beta: Mask
    correlation: Floats


def uncertainty_model(case: "Case") -> UncertaintyModel:
    """The one named, or else the one that the data suggest."""
    settings = case.uncertainty
    suggested: dict[UncertaintyModel, bool] = {
        "evidence": bool(settings.loads) or any(plant.uncertain_wind for plant in case.plants),
        "scenarios": bool(settings.scenarios),
        "budget": settings.budget is not None,
        "sigma-points": any(plant.deviation_mw is not None for plant in case.plants),
        "worst-case": "error" in settings.model_fields_set,
    }
    return settings.model or next(
        (model for model, is_suggested in suggested.items() if is_suggested), "none"
    )


def forecast_errors(case: "Case") -> ForecastErrors:
    mean_mw, plants = case.forecast_mw, case.plants
    deviation_mw = case.uncertainty.error * mean_mw * [not plant.sources for plant in plants]
    for index, plant in enumerate(plants):
        if plant.deviation_mw is not None:
            deviation_mw[:, index] = case.per_period(plant.deviation_mw)
    rated_mw = np.array([plant.rated_mw or np.inf for plant in plants])
    is_beta = np.isfinite(rated_mw) & np.array([plant.kind == "wind" for plant in plants], dtype=bool)
    return ForecastErrors(mean_mw, deviation_mw, rated_mw, is_beta, _correlation(case))


def _correlation(case: "Case") -> Floats:
    """One number stands for every pair of a wind plant and a solar one."""
    given, count, path = case.uncertainty.correlation, len(case.plants), ("uncertainty", "correlation")
    if isinstance(given, float):
        is_wind, is_solar = (
            np.array([p.kind == kind for p in case.plants], dtype=bool) for kind in ("wind", "solar")
        )
        if given and not (is_wind.any() and is_solar.any()):
            raise Conflict(
                path, "no wind and solar plants to join", "Give the plants their kind, or give a matrix"
            )
        matrix = np.eye(count) + given * (np.outer(is_wind, is_solar) | np.outer(is_solar, is_wind))
    elif len(given) != count or any(len(row) != count for row in given):
        raise Conflict(path, f"is not {count} by {count}", "Give a row and a column for each plant")
    else:
        matrix = np.reshape(given, (count, count))
    if np.any(matrix != matrix.T) or np.any(matrix.diagonal() != 1):
        raise Conflict(path, "is not symmetric with ones on its diagonal", "Give a correlation matrix")
    if (least := np.linalg.eigvalsh(matrix).min(initial=0.0)) < -1e-12:
        problem = f"is not positive semidefinite: it has the eigenvalue {least:.3g}"
        raise Conflict(path, problem, "Give weaker correlations, or ones that agree with each other")
    return matrix
