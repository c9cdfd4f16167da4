"""What a case must meet to have scenarios."""

import numpy as np

from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.case import Case
from gridfront.data.records.device import Forecast


def require_scenarios_exist(case: Case) -> None:
    if case.uncertainty_model == "scenarios":
        _require_scenarios_fit(case)
    else:
        _require_laws_exist(case)


def require_slack_follows(case: Case) -> None:
    if case.uncertainty_method == "box" and case.network.uses_grid:
        remedy = "Set uncertainty.recourse to participation, or uncertainty.method to latin-hypercube"
        raise Conflict(
            ("uncertainty", "method"), "a box of errors on a grid needs participation factors", remedy
        )
    for g in case.slack_units.tolist():
        case.balancing.require_follows_scenarios(g, within_box=case.uncertainty_method == "box")


def _may_err(case: Case, forecast: Forecast) -> bool:
    return not (forecast.has_own_law if case.is_two_stage else forecast.is_scheduled)


def _require_laws_exist(case: Case) -> None:
    errors = case.forecast_errors
    if case.uncertainty_model != "sigma-points" and np.any(errors.correlation != np.eye(len(case.forecasts))):
        raise Conflict(("uncertainty", "correlation"), "only sigma-points can take it", "Leave it out")
    for index, forecast in enumerate(case.forecasts.entries):
        mean_mw, deviation_mw = errors.mean_mw[:, index], errors.deviation_mw[:, index]
        path: KeyPath = (
            ("uncertainty", "error") if forecast.deviation_mw is None else (*forecast.path, "deviation_mw")
        )
        if np.any(deviation_mw < 0):
            raise Conflict(path, "is negative", "Give a standard deviation")
        if not _may_err(case, forecast) and deviation_mw.any():
            problem = f"{forecast.name} is scheduled, so it has no forecast error"
            raise Conflict(
                path,
                problem,
                'Give that plant deviation_mw = 0, or set uncertainty.recourse = "all"',
            )
        law = {"wind": case.uncertainty.wind_law, "solar": case.uncertainty.solar_law}.get(
            forecast.kind or ""
        )
        if law and np.isinf(forecast.rated_mw):
            raise Conflict(
                (*forecast.path, "rated_mw"), "is missing", "Give it, as the plant's law is a share of it"
            )
        if errors.is_beta[index] and case.uncertainty_model == "sigma-points":
            most_mw = np.sqrt(mean_mw * (errors.rated_mw[index] - mean_mw))
            for t in np.flatnonzero((deviation_mw > 0) & (deviation_mw >= most_mw)).tolist():
                when = case.period_name(t + 1)
                problem = f"no Beta law has the mean and the variance of {forecast.name} in {when}"
                raise Conflict(
                    path, problem, f"Give a deviation below {most_mw[t]:.4g} MW, or raise rated_mw"
                )


def _require_scenarios_fit(case: Case) -> None:
    if not case.uncertainty.scenarios:
        raise Conflict(("uncertainty", "scenarios"), "is missing", "Name a table of scenarios")
    names = [forecast.name for forecast in case.forecasts.entries if _may_err(case, forecast)]
    scheduled = [forecast.name for forecast in case.forecasts.entries if not forecast.has_own_law]
    takes_shape_from_profile = np.ptp(case.demand.profile) and not isinstance(case.demand.load_mw, tuple)
    for index, scenario in enumerate(case.uncertainty.scenarios):
        path: KeyPath = ("uncertainty", "scenarios", index)
        if takes_shape_from_profile and np.ptp(scenario.load_mw or 0.0):
            problem = "varies, and may or may not have demand.profile in it already"
            remedy = "Give demand.load_mw as a series in place of the profile, or one load for the scenario"
            raise Conflict((*path, "load_mw"), problem, remedy)
        for k, outcome in enumerate(scenario.plants):
            if outcome.name not in names:
                problem = f"no plant with a fixed forecast is named {outcome.name!r}"
                remedy = choose_from(outcome.name, [*names, "load_mw"])
                remedy = (
                    'To curtail it in each scenario, set recourse = "all"'
                    if outcome.name in scheduled
                    else remedy
                )
                raise Conflict((*path, "plants", k, "name"), problem, remedy)
            if np.min(outcome.output_mw) < 0:
                raise Conflict((*path, "plants", k, "output_mw"), "is negative", "Give 0 or more")
