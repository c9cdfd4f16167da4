"""The case and the options of a stored result, restated so that they keep the meaning which they had."""

import copy
from typing import Any

import numpy as np

_WEIGHTS = "cost_weight", "emission_weight", "storage_weight"
_ON_THROUGHOUT = "multi_fuel_units", "chp_units", "boilers", "converters"
_COUNT_FROM_THE_MINIMUM = "ramp_up_mw_per_h", "ramp_down_mw_per_h", "valve_amp_per_h"


def stored_case_data(document: dict[str, Any]) -> dict[str, Any]:
    """In today's keys, from a whole result of any format version."""
    if document.get("format_version", 1) > 1:
        return document["case_data"]
    case = copy.deepcopy(document["case_data"])
    _keep_reserve(case)
    _keep_weights(case)
    _keep_lowest_minima(case)
    _keep_scenario_loads(case)
    _keep_running(case)
    return case


def stored_options(document: dict[str, Any]) -> dict[str, Any]:
    """Before the option `front_gap`, a limit gave one point, however many were asked for."""
    options: dict[str, Any] = document["options"]
    return options | {"points": None} if options.get("limit") and "front_gap" not in options else options


def _keep_reserve(case: dict[str, Any]) -> None:
    """In version 1 it needed no stored energy, and held only at the forecast."""
    reserve = case.get("reserve", {})
    if reserve.get("from_stores"):
        reserve["sustain_h"] = 0.0
    is_required = reserve.get("share") or np.any(reserve.get("requirement_mw", 0))
    is_uncertain = case.get("uncertainty") or any("deviation_mw" in plant for plant in case.get("plants", ()))
    if is_required and is_uncertain:
        reserve["in_scenarios"] = False


def _keep_weights(case: dict[str, Any]) -> None:
    """In version 1 they counted only for rates."""
    if any(key in case.get("horizon", {}) for key in _WEIGHTS):
        case["horizon"]["weights_repeat"] = False


def _keep_lowest_minima(case: dict[str, Any]) -> None:
    """In version 1, starts, stops and valve points counted from the widest limits of the horizon."""
    for unit in case.get("units", ()):
        limits_mw = unit["pmin_mw"], unit["pmax_mw"]
        varies = isinstance(limits_mw[0], list) or (isinstance(limits_mw[1], list) and min(limits_mw[1]) < 0)
        if varies and any(unit.get(key) is not None for key in _COUNT_FROM_THE_MINIMUM):
            unit["technical_min_mw"] = float(np.min(limits_mw[0]))


def _keep_scenario_loads(case: dict[str, Any]) -> None:
    """In version 1 the profile did not multiply them, so it moves into the case's own load."""
    demand, scenarios = case.get("demand", {}), case.get("uncertainty", {}).get("scenarios", ())
    if "profile" not in demand or all(scenario.get("load_mw") is None for scenario in scenarios):
        return
    load_mw = demand.get("load_mw")
    if load_mw is None:
        load_mw = sum(bus.get("load_mw", 0.0) for bus in case.get("network", {}).get("buses", ()))
    demand["load_mw"] = np.multiply(demand.pop("profile"), load_mw).tolist()


def _keep_running(case: dict[str, Any]) -> None:
    """In version 1 only thermal units could stop."""
    kinds = _ON_THROUGHOUT if case.get("commitment", {}).get("enabled") else ()
    for member in (member for kind in kinds for member in case.get(kind, ())):
        member.update(must_run=True, initial_status_h=1.0)
