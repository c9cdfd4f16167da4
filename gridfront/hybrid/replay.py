"""A schedule in outcomes that it may not have been made for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import LEVELS, Schedule
from gridfront.hybrid.methods.priced_outputs import PricedOutputs
from gridfront.hybrid.problem import CaseProblem
from gridfront.hybrid.statements.choice import valve_terms
from gridfront.hybrid.statements.one_scenario import ScenarioProgram
from gridfront.hybrid.statements.redispatch import Dispatch, Dispatcher
from gridfront.hybrid.task.options import Options, Task
from gridfront.models.checker import check_schedule, find_violations, scenario_check, usual_tolerance
from gridfront.models.parts.findings import Violation
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.scenarios.inputs import Scenarios
from gridfront.models.uncertainty.two_stage.inputs import outcome_cases, widest_case
from gridfront.models.verify import Verifier
from gridfront.solvers.deadline import Deadline


@dataclass(frozen=True, eq=False)
class Replay:
    """For each outcome. The violations count them from 1. Only a new dispatch can leave load unserved."""

    costs: Floats
    violations: list[Violation]
    unserved_mwh: Floats | None = None


def replay(
    case: Case, schedule: Schedule, scenarios: Scenarios, deadline: Deadline, gap: float
) -> Replay | None:
    """The first of the scenarios is the forecast, and is left out. None if some outcome gets no dispatch."""
    if not case.is_two_stage:
        outcomes = Verifier(case).outcomes(schedule, scenarios)
        assert outcomes is not None
        check = scenario_check(SystemCheck(case, schedule), scenarios, outcomes)
        violations = find_violations((own for own in check.excesses() if own[0]), usual_tolerance(case))[1]
        return Replay(check.by_period("cost").sum(axis=1)[1:], violations)
    costs, violations, unserved_mwh = [], [], []
    for s, (outcome, dispatch) in enumerate(
        dispatches(case, schedule, _without_forecast(scenarios), deadline, gap), 1
    ):
        if dispatch is None:
            return None
        system = SystemCheck(outcome, dispatch.schedule)
        violations += find_violations(((s, excess) for excess in system.excesses()), usual_tolerance(case))[1]
        costs.append(system.total("cost"))
        unserved_mwh.append(dispatch.short_mwh + shed_mwh(outcome, dispatch.schedule))
    return Replay(np.array(costs), violations, np.array(unserved_mwh))


def _without_forecast(scenarios: Scenarios) -> Scenarios:
    own = scenarios.only(slice(1, None))
    return replace(own, weights=np.full(len(own), 1 / len(own)))


def shed_mwh(case: Case, schedule: Schedule) -> float:
    shed = (device.quantities[0].name for device in case.devices if device.is_last_resort)
    return case.horizon.period_h * sum(float(schedule.quantities[name].sum()) for name in shed)


def dispatches(
    case: Case, first: Schedule, scenarios: Scenarios, deadline: Deadline, gap: float
) -> Iterator[tuple[Case, Dispatch | None]]:
    """Each outcome at its least cost, under the first stage of this schedule."""
    task, levels = Task(case, Options(gap=gap), ("cost",), case.algorithm), first.quantities.get(LEVELS)
    searched: list[Schedule | None] = [None] * len(scenarios)
    method = valve_terms(case) and PricedOutputs.admit(
        CaseProblem(task, ScenarioProgram(task, case.certain()))
    )
    if isinstance(method, PricedOutputs) and method.outcomes.loses_nothing:
        from gridfront.hybrid.methods.priced_outputs.pricing import path_dispatches  # Waits for Numba.

        searched = path_dispatches(case, method.outcomes, first, scenarios, deadline)
    dispatcher = Dispatcher(task, widest_case(case, scenarios, levels))
    for outcome, found in zip(outcome_cases(case, scenarios, levels), searched, strict=True):
        is_good = found is not None and check_schedule(outcome, found).feasible
        yield outcome, Dispatch(found) if found and is_good else dispatcher.dispatch(outcome, first, deadline)
