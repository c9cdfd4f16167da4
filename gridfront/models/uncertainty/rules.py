"""What a case must meet for its model of uncertainty."""

import numpy as np

from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.case import Case
from gridfront.data.records.mechanism import Chosen
from gridfront.data.records.uncertainty import METHODS
from gridfront.models.system.record import recourse_of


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
    if not case.has_whole_outcomes:
        _require_mechanisms_are_certain(case)
    recourse_of(case).require_fit()


def _require_mechanisms_are_certain(case: Case) -> None:
    """Their rows stand once, and so cannot name what differs from outcome to outcome."""
    other = (
        'model = "none"'
        if case.has_evidence
        else 'levels = "rule"'
        if case.decides_levels
        else 'recourse = "all"'
    )
    remedy = f"Do without, or set uncertainty.{other}"
    if case.has_evidence and case.emission_price:
        raise Conflict("emission_price", "the evidence model has no emission", remedy)
    followers = () if case.is_two_stage else [Chosen(case.balancing, g) for g in case.followers.tolist()]
    uncertain = [case.forecasts.entries[k].name for k in case.forecasts.varying if not case.is_two_stage]
    for mechanism in case.mechanisms:
        if case.has_evidence or mechanism.is_about_outcomes:
            raise Conflict(mechanism.path_of(0), "needs a whole dispatch for each outcome", remedy)
        for member, path in mechanism.reached.items():
            if member in followers or member.name in uncertain:
                raise Conflict(
                    path, f"{member.name} follows the errors, so its amounts differ by outcome", remedy
                )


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
