"""The supplies that are forecast, and the laws of their errors."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.record import Conflict
from gridfront.data.records.device import Forecast
from gridfront.data.records.uncertainty import Uncertainty, UncertaintyModel


class Forecasts:
    """Those of all devices. `places` are their positions among the suppliers.

    `varying` lists those that are not scheduled, whose supply in an outcome is whatever it brings.
    """

    def __init__(self, entries: list[Forecast], suppliers: list[str], periods: int) -> None:
        place = {name: k for k, name in enumerate(suppliers)}
        self.entries = entries
        self.places = np.array([place[entry.name] for entry in entries], dtype=np.int64)
        self.varying = np.flatnonzero([not entry.is_scheduled for entry in entries])
        self.mean_mw: Floats = np.reshape([entry.mean_mw for entry in entries], (len(entries), periods)).T
        self.cost_per_mwh = np.array([np.ravel(entry.cost_per_mwh)[0] for entry in entries], dtype=float)

    def __len__(self) -> int:
        return len(self.entries)

    def in_outcome(self, member_mw: Floats, outcome_mw: Floats) -> Floats:
        """A copy of the suppliers' power, with the varying ones at this outcome of the forecasts."""
        changed_mw = member_mw.copy()
        changed_mw[:, self.places[self.varying]] = outcome_mw[:, self.varying]
        return changed_mw


@dataclass(frozen=True, eq=False)
class ForecastErrors:
    """Periods by forecasts. Wind that has a rating follows a Beta law, and all else a Gaussian one."""

    mean_mw: Floats
    deviation_mw: Floats
    rated_mw: Floats
    is_beta: Mask
    correlation: Floats


def uncertainty_model(settings: Uncertainty, forecasts: Forecasts) -> UncertaintyModel:
    """The one named, or else the one that the data suggest."""
    suggested: dict[UncertaintyModel, bool] = {
        "evidence": bool(settings.loads) or any(entry.wind for entry in forecasts.entries),
        "scenarios": bool(settings.scenarios),
        "budget": settings.budget is not None,
        "sigma-points": any(entry.deviation_mw is not None for entry in forecasts.entries),
        "worst-case": "error" in settings.model_fields_set,
    }
    return settings.model or next(
        (model for model, is_suggested in suggested.items() if is_suggested), "none"
    )


def forecast_errors(settings: Uncertainty, forecasts: Forecasts) -> ForecastErrors:
    mean_mw, entries = forecasts.mean_mw, forecasts.entries
    deviation_mw = settings.error * mean_mw * [not entry.has_own_law for entry in entries]
    for index, entry in enumerate(entries):
        if entry.deviation_mw is not None:
            deviation_mw[:, index] = entry.deviation_mw
    rated_mw = np.array([entry.rated_mw for entry in entries])
    is_beta = np.isfinite(rated_mw) & np.array([entry.kind == "wind" for entry in entries], dtype=bool)
    return ForecastErrors(mean_mw, deviation_mw, rated_mw, is_beta, _correlation(settings, entries))


def _correlation(settings: Uncertainty, entries: list[Forecast]) -> Floats:
    """One number stands for every pair of a forecast of wind and one of sun."""
    given, count, path = settings.correlation, len(entries), ("uncertainty", "correlation")
    if isinstance(given, float):
        is_wind, is_solar = (
            np.array([entry.kind == kind for entry in entries], dtype=bool) for kind in ("wind", "solar")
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
