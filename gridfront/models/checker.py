"""Recomputes the objectives and every constraint from a schedule alone."""

import math
from collections.abc import Iterable

import numpy as np

from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.findings import CheckReport, Excess, Violation
from gridfront.models.parts.lookup import recourse_part
from gridfront.models.system.check import OutcomesCheck, SystemCheck
from gridfront.models.uncertainty.scenarios.check import ScenarioCheck
from gridfront.models.uncertainty.scenarios.inputs import Scenarios

TOLERANCE = 1e-6
# No violation is accepted by default that is above this share of the highest load.
_SHARE_OF_LOAD = 1e-4


@once_for_each
def usual_tolerance(case: Case) -> float:
    return min(TOLERANCE, _SHARE_OF_LOAD * case.size_mw)


def check_schedule(
    case: Case,
    schedule: Schedule,
    tolerance: float | None = None,
    outcomes: Outcomes | None = None,
    further: Iterable[Objective] = (),
) -> CheckReport:
    """A case whose units follow by a rule needs the outcomes.

    Each constraint is reported for its worst scenario. `further` objectives join the usual ones.
    """
    tolerance = usual_tolerance(case) if tolerance is None else tolerance
    excesses, total = recourse_part(case, "check", OutcomesCheck).judge(case, schedule, outcomes)
    largest, violations = find_violations(excesses, tolerance)
    worst = {
        (v.constraint, v.element, v.period): v
        for v in sorted(violations, key=lambda v: (v.amount, -v.scenario))
    }
    ordered = tuple(
        sorted(
            (v for v in violations if worst[v.constraint, v.element, v.period] is v), key=lambda v: -v.amount
        )
    )
    values = {
        objective: total(objective) for objective in dict.fromkeys([*case.available_objectives, *further])
    }
    return CheckReport(not ordered, values, largest, tolerance, ordered)


def scenario_check(forecast: SystemCheck, scenarios: Scenarios, outcomes: Outcomes) -> ScenarioCheck:
    check: ScenarioCheck = recourse_part(forecast.case, "check", ScenarioCheck)(forecast, scenarios, outcomes)
    return check


def find_violations(
    excesses: Iterable[tuple[int, Excess]], tolerance: float
) -> tuple[float, list[Violation]]:
    """The largest excess, and all those beyond the tolerance."""
    largest, violations = 0.0, []
    for scenario, excess in excesses:
        amounts, most = excess.amounts, float(excess.amounts.max(initial=0.0))
        if math.isnan(most):
            # A NaN compares as False with anything, so it would pass unless made the worst.
            amounts, most = np.where(np.isnan(amounts), np.inf, amounts), math.inf
        largest = max(largest, most)
        violations += [
            Violation(
                excess.constraint, excess.elements[i], int(t) + 1, float(amounts[t, i]), excess.unit, scenario
            )
            for t, i in (np.argwhere(amounts > tolerance) if most > tolerance else ())
        ]
    return largest, violations
