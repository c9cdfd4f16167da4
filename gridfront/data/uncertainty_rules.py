"""What a case must meet for its model of uncertainty."""

from typing import TYPE_CHECKING

import numpy as np

from gridfront.data.commitment import status_before_h
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.uncertainty import METHODS

if TYPE_CHECKING:
    from gridfront.data.case import Case


def require_followable(case: "Case") -> None:
    model, settings = case.uncertainty_model, case.uncertainty
    if model == "none":
        return
    if settings.method is not None and settings.method not in METHODS.get(model, ()):
        remedy = choose_from(settings.method, METHODS[model]) if model in METHODS else "Leave it out"
        raise Conflict(("uncertainty", "method"), f"{settings.method!r} is no method of {model}", remedy)
    if model == "evidence":
        _require_evidence_fits(case)
        return
    if model == "scenarios":
        _require_scenarios_fit(case)
    else:
        _require_laws_exist(case)
    if case.uncertainty_method == "box" and case.network.uses_grid:
        remedy = "Set uncertainty.method to latin-hypercube"
        raise Conflict(("uncertainty", "method"), "a box of errors on a grid is not modelled", remedy)
    for g in case.slack_units.tolist():
        _require_slack_follows(case, g)
    for g, unit in enumerate(case.units):
        if unit.reactive_cost_terms and case.network.kind == "ac":
            raise Conflict(
                ("units", g, "reactive_cost_terms"), "is not modelled under uncertainty", "Leave it out"
            )


def _require_laws_exist(case: "Case") -> None:
    errors = case.forecast_errors
    if case.uncertainty_model != "sigma-points" and np.any(errors.correlation != np.eye(len(case.plants))):
        raise Conflict(("uncertainty", "correlation"), "only sigma-points can take it", "Leave it out")
    for index, plant in enumerate(case.plants):
        mean_mw, deviation_mw = errors.mean_mw[:, index], errors.deviation_mw[:, index]
        path: KeyPath = (
            ("uncertainty", "error") if plant.deviation_mw is None else ("plants", index, "deviation_mw")
        )
        if np.any(deviation_mw < 0):
            raise Conflict(path, "is negative", "Give a standard deviation")
        if plant.is_scheduled and deviation_mw.any():
            problem = f"{plant.name} is scheduled, so it has no forecast error"
            raise Conflict(path, problem, "Give that plant deviation_mw = 0, or do not curtail it")
        if errors.is_beta[index] and case.uncertainty_model == "sigma-points":
            most_mw = np.sqrt(mean_mw * (errors.rated_mw[index] - mean_mw))
            for t in np.flatnonzero((deviation_mw > 0) & (deviation_mw >= most_mw)).tolist():
                problem = (
                    f"no Beta law has the mean and the variance of {plant.name} in {case.period_name(t + 1)}"
                )
                raise Conflict(
                    path, problem, f"Give a deviation below {most_mw[t]:.4g} MW, or raise rated_mw"
                )


def _require_evidence_fits(case: "Case") -> None:
    path: KeyPath = ("uncertainty", "model")
    if not case.network.is_dc or case.security.enabled or len(case.slack_units) > 1:
        raise Conflict(
            path, "evidence needs one DC island without N-1 security", "Set network.model to dc or dc-losses"
        )
    if not (case.uncertainty.loads or any(plant.uncertain_wind for plant in case.plants)):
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
    for g, unit in enumerate(case.units):
        if (
            not unit.is_convex
            or unit.cost_points
            or unit.cost_higher_terms
            or np.isinf(unit.pmax_mw - unit.pmin_mw)
        ):
            raise Conflict(
                ("units", g, "name"),
                "evidence needs finite limits and convex quadratic costs",
                "Give the unit those",
            )
    for w, plant in enumerate(case.plants):
        if plant.deviation_mw is not None:
            raise Conflict(
                ("plants", w, "deviation_mw"), "has no meaning for evidence", "Give uncertain_wind"
            )


def _require_scenarios_fit(case: "Case") -> None:
    if not case.uncertainty.scenarios:
        raise Conflict(("uncertainty", "scenarios"), "is missing", "Name a table of scenarios")
    names = [plant.name for plant in case.plants if not plant.is_scheduled]
    for index, scenario in enumerate(case.uncertainty.scenarios):
        path: KeyPath = ("uncertainty", "scenarios", index)
        for k, outcome in enumerate(scenario.plants):
            if outcome.name not in names:
                problem = f"no plant with a fixed forecast is named {outcome.name!r}"
                raise Conflict(
                    (*path, "plants", k, "name"), problem, choose_from(outcome.name, [*names, "load_mw"])
                )
            if np.min(outcome.output_mw) < 0:
                raise Conflict((*path, "plants", k, "output_mw"), "is negative", "Give 0 or more")


def _require_slack_follows(case: "Case", g: int) -> None:
    unit, remedy = case.units[g], "Name another slack_unit"
    if case.decides_commitment and not (unit.must_run and (status_before_h(unit) or 1) > 0):
        problem = "the slack unit follows the forecast errors, so it must be on throughout"
        raise Conflict(("units", g, "must_run"), problem, f"Make it must-run and on at the start. {remedy}")
    if np.isinf(unit.pmax_mw - unit.pmin_mw):
        raise Conflict(
            ("units", g, "pmax_mw"), "a slack unit that follows errors needs limits", "Give finite ones"
        )
    if case.uncertainty_method == "box" and not unit.is_convex:
        problem = "with this slack unit the worst case may lie inside the box, as its curves are not convex"
        raise Conflict(
            ("units", g, "name"), problem, f"{remedy}, or set uncertainty.method to latin-hypercube"
        )
