"""What a case must meet for its model of uncertainty."""

import numpy as np

from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.case import Case
from gridfront.data.records.device import Forecast
from gridfront.data.records.uncertainty import METHODS
from gridfront.models.uncertainty.participation.rules import require_factors_fit
from gridfront.models.uncertainty.two_stage.rules import require_two_stages_fit


def require_uncertainty_fits(case: Case) -> None:
    model, settings = case.uncertainty_model, case.uncertainty
    if model == "none":
        return
    if settings.method is not None and settings.method not in METHODS.get(model, ()):
        remedy = choose_from(settings.method, METHODS[model]) if model in METHODS else "Leave it out"
        raise Conflict(("uncertainty", "method"), f"{settings.method!r} is no method of {model}", remedy)
    _require_keys_apply(case)
    if not (case.balancing.members or case.is_two_stage):
        raise Conflict(case.balancing.path, "is missing", "Add a unit that can follow the uncertain inputs")
    if not case.is_two_stage:
        _require_inputs_are_modelled(case)
    if model == "evidence":
        _require_evidence_fits(case)
        return
    if model == "scenarios":
        _require_scenarios_fit(case)
    else:
        _require_laws_exist(case)
    if case.is_two_stage:
        require_two_stages_fit(case)
    elif case.has_factors:
        require_factors_fit(case)
    else:
        _require_slack_follows(case)


def _require_slack_follows(case: Case) -> None:
    if case.uncertainty_method == "box" and case.network.uses_grid:
        remedy = "Set uncertainty.recourse to participation, or uncertainty.method to latin-hypercube"
        raise Conflict(
            ("uncertainty", "method"), "a box of errors on a grid needs participation factors", remedy
        )
    for g in case.slack_units.tolist():
        case.balancing.require_follows_scenarios(g, within_box=case.uncertainty_method == "box")


def _require_keys_apply(case: Case) -> None:
    settings, model = case.uncertainty, case.uncertainty_model
    needs = {
        "recourse": (case.has_scenarios, "a model with scenarios"),
        "first_stage": (case.is_two_stage, 'recourse = "all"'),
        "levels": (case.is_two_stage and model == "budget", 'a budget and recourse = "all"'),
        "wind_law": (model == "budget", "a budget"),
        "solar_law": (model == "budget", "a budget"),
        "reduce_to": (model == "scenarios", "your own scenarios"),
    }
    for key, (applies, what) in needs.items():
        if not applies and getattr(settings, key) != type(settings).model_fields[key].default:
            raise Conflict(("uncertainty", key), f"needs {what}", "Give that, or leave this key out")


def _require_inputs_are_modelled(case: Case) -> None:
    loads_are_uncertain = case.has_evidence or any(s.load_mw is not None for s in case.uncertainty.scenarios)
    has_loads = bool(case.network_loads) or case.demand.shed_cost_per_mwh is not None
    unmodelled: dict[KeyPath, tuple[bool, str]] = {
        ("horizon",): (case.horizon.is_weighted, "weights"),
        ("emission_limit",): (case.has_evidence and case.emission_limit is not None, "this limit"),
        ("loads",): (loads_are_uncertain and has_loads, "further or sheddable loads beside an uncertain one"),
        ("network", "branches"): (
            case.has_evidence and bool(np.ptp(np.nan_to_num(case.ratings_mva), axis=0).any()),
            "ratings that vary",
        ),
        ("network", "buses"): (
            case.network.uses_grid and len(case.slack_units) < len(case.topology.reference_buses),
            "an island without a unit",
        ),
    }
    for forecast in case.forecasts.entries:
        is_priced_otherwise = forecast.emits or forecast.has_ramps or bool(np.ptp(forecast.cost_per_mwh))
        unmodelled[forecast.path] = (
            is_priced_otherwise and not forecast.is_scheduled,
            "its emission, its ramps, or a cost that varies",
        )
    for path, (is_there, what) in unmodelled.items():
        if is_there:
            other = 'model = "none"' if case.has_evidence else 'recourse = "all"'
            raise Conflict(
                path,
                f"this model of uncertainty cannot take {what}",
                f"Do without, or set uncertainty.{other}",
            )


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


def _require_evidence_fits(case: Case) -> None:
    path: KeyPath = ("uncertainty", "model")
    if not case.network.is_dc or case.security.enabled or len(case.slack_units) > 1:
        raise Conflict(
            path, "evidence needs one DC island without N-1 security", "Set network.model to dc or dc-losses"
        )
    if not (case.uncertainty.loads or any(forecast.wind for forecast in case.forecasts.entries)):
        raise Conflict(
            path, "evidence has no uncertain input", "Give uncertainty.loads, or a plant uncertain_wind"
        )
    if np.any(case.load_factor < 0):
        raise Conflict(("demand", "load_mw"), "is negative", "Give loads of 0 or more")
    buses = [bus.id for bus in case.network.buses]
    for index, load in enumerate(case.uncertainty.loads):
        if load.bus not in buses or load.bus in [other.bus for other in case.uncertainty.loads[:index]]:
            raise Conflict(
                ("uncertainty", "loads", index, "bus"),
                "is not a bus, or is listed twice",
                "Name a bus of the grid once",
            )
    case.balancing.require_follows_evidence()
    for forecast in case.forecasts.entries:
        if forecast.deviation_mw is not None:
            raise Conflict(
                (*forecast.path, "deviation_mw"), "has no meaning for evidence", "Give uncertain_wind"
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
