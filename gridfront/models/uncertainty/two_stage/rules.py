"""What a case with two stages must meet."""

import numpy as np

from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.tables.headings import heading_key
from gridfront.models.uncertainty.two_stage.inputs import second_stage


def require_two_stages_fit(case: Case) -> None:
    if case.uncertainty_model == "worst-case":
        remedy = "Use participation for a worst case, or give scenarios and minimise cvar"
        raise Conflict(("uncertainty", "recourse"), "all needs scenarios with weights", remedy)
    _require_names_fit(case)
    _require_outcomes_fit(case)
    if case.decides_levels:
        _require_levels_fit(case)


def _require_names_fit(case: Case) -> None:
    for k, name in enumerate(case.uncertainty.first_stage):
        if name not in case.member_names:
            problem = f"nothing in service is named {name!r}"
            raise Conflict(("uncertainty", "first_stage", k), problem, choose_from(name, case.member_names))
    for path, member in (entry for device in case.equipment for entry in device.entries):
        if heading_key(member.name) == "scenario":
            raise Conflict((*path, "name"), "is needed for a column of the schedule", "Rename it")
    names = [scenario.name for scenario in case.uncertainty.scenarios]
    if len(set(names)) < len(names):
        k = next(k for k, name in enumerate(names) if name in names[:k])
        raise Conflict(
            ("uncertainty", "scenarios", k, "name"), f"{names[k]!r} is already taken", "Use each once"
        )


def _require_outcomes_fit(case: Case) -> None:
    scenarios = second_stage(case)
    for s, t, k in np.argwhere(scenarios.forecast_mw < 0)[:1].tolist():
        entry, when = case.forecasts.entries[k], case.period_name(t + 1)
        problem = (
            f"{entry.name} would have {scenarios.forecast_mw[s, t, k]:.4g} MW in {when} of a sigma point"
        )
        raise Conflict(
            entry.path, problem, "Give a smaller deviation, or set uncertainty.method to latin-hypercube"
        )
    for k, scenario in enumerate(case.uncertainty.scenarios):
        path = "uncertainty", "scenarios", k, "load_mw"
        if scenario.load_mw is not None and case.network.uses_grid and case.network.load_mw <= 0:
            raise Conflict(
                path, "cannot be shared out, as the buses have no load", "Give the buses their loads"
            )
        is_sheddable = scenario.load_mw is not None and case.demand.shed_cost_per_mwh is not None
        if is_sheddable and min(np.max(scenario.load_mw or 0), case.demand_mw.max()) <= 0:
            raise Conflict(
                path, "a demand that may be shed is never above zero", "Give one here and in [demand]"
            )


def _require_levels_fit(case: Case) -> None:
    budget = case.budget
    if np.any(np.nan_to_num(budget.given_levels) * STEPS % 1) or budget.size * STEPS % 1:
        remedy = "Give the budget, and any budget_level, in steps of 0.25"
        raise Conflict(("uncertainty", "budget"), "decided levels are whole quarters", remedy)
    for entry, deviation_mw in zip(case.forecasts.entries, case.forecast_errors.deviation_mw.T, strict=True):
        if entry.is_scheduled and deviation_mw.any():
            remedy = 'Do not curtail it, or set uncertainty.levels = "rule"'
            raise Conflict(entry.path, "the level of a curtailable plant cannot be decided", remedy)
