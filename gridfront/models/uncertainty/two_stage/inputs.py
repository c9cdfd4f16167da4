"""Each scenario of a two-stage case as a certain case, and their schedules as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Schedule
from gridfront.models.uncertainty.scenarios.inputs import Scenarios, case_scenarios


@once_for_each
def second_stage(case: Case) -> Scenarios:
    """The forecast is among them only if it has a weight, as the centre of the sigma points has."""
    given = case_scenarios(case)
    own = given.only(slice(0 if given.weights[0] > 1e-9 else 1, None))
    return replace(own, names=given.names or tuple(str(s + 1) for s in range(len(own))))


def at_levels(case: Case, scenarios: Scenarios, levels: Floats | None) -> Floats:
    """Scenarios by periods by forecasts. `levels` are given where they are decided."""
    if levels is None:
        return scenarios.forecast_mw
    return case.forecast_mw + levels * (scenarios.forecast_mw - case.forecast_mw)


def budget_reserve_mw(case: Case, levels: Floats | None = None) -> Floats:
    if case.uncertainty_model != "budget":
        return np.zeros(case.periods)
    return case.budget.reserve_mw(case.budget_levels if levels is None else levels)


def outcome_cases(case: Case, scenarios: Scenarios, levels: Floats | None = None) -> list[Case]:
    outcomes, reserve_mw = at_levels(case, scenarios, levels), budget_reserve_mw(case, levels)
    return [
        case.in_outcome(mw, mw, load_mw, reserve_mw)
        for mw, load_mw in zip(outcomes, scenarios.load_mw, strict=True)
    ]


def scenario_cases(case: Case, levels: Floats | None = None) -> list[Case]:
    return _own_cases(case) if levels is None else outcome_cases(case, second_stage(case), levels)


@once_for_each
def _own_cases(case: Case) -> list[Case]:
    return outcome_cases(case, second_stage(case))


def cases_of(case: Case, schedule: Schedule) -> list[Case]:
    return scenario_cases(case, schedule.quantities.get(LEVELS))


def mean_case(case: Case, levels: Floats | None = None) -> Case:
    own = second_stage(case)
    mw, load_mw = (np.tensordot(own.weights, each, 1) for each in (at_levels(case, own, levels), own.load_mw))
    is_certain = (own.load_mw == case.load_mw).all()
    return case.in_outcome(mw, mw, case.load_mw if is_certain else load_mw, budget_reserve_mw(case, levels))


def widest_case(case: Case, scenarios: Scenarios, levels: Floats | None = None) -> Case:
    """Whatever a device can do in one of the scenarios, it can do in this case."""
    mw = at_levels(case, scenarios, levels)
    return case.in_outcome(
        mw.min(axis=0), mw.max(axis=0), scenarios.load_mw.max(axis=0), budget_reserve_mw(case, levels)
    )


def two_stage_schedule(case: Case, schedules: Sequence[Schedule], levels: Floats | None = None) -> Schedule:
    """Its statuses and levels are those of the first scenario."""
    own = tuple(schedule if levels is None else schedule.changed({LEVELS: levels}) for schedule in schedules)
    weights, first = second_stage(case).weights, own[0].quantities
    means = {
        name: values
        if name in (*case.switched, LEVELS)
        else np.tensordot(weights, [s.quantities[name] for s in own], 1)
        for name, values in first.items()
    }
    return replace(own[0], quantities=means, scenarios=own)
