"""Recomputes the objectives and every constraint from a schedule alone."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.models.parts.findings import CheckReport, Excess, Violation
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.evidence.check import EvidenceCheck
from gridfront.models.uncertainty.scenarios.check import ScenarioCheck
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios

TOLERANCE = 1e-6


def check_schedule(
    case: Case, schedule: Schedule, tolerance: float = TOLERANCE, outcomes: Outcomes | None = None
) -> CheckReport:
    """A case with scenarios needs the outcomes. Each constraint is reported for its worst scenario."""
    forecast = SystemCheck(case, schedule)
    excesses: Iterable[tuple[int, Excess]] = ((0, excess) for excess in forecast.excesses())
    if case.has_scenarios:
        assert outcomes is not None
        scenarios = ScenarioCheck(forecast, case_scenarios(case), outcomes)
        excesses, values = (
            chain(excesses, scenarios.excesses()),
            map(scenarios.total, case.available_objectives),
        )
    elif case.has_evidence:
        evidence = EvidenceCheck(forecast, outcomes)
        excesses, values = chain(excesses, evidence.excesses()), map(float, [evidence.cost()])
    else:
        values = map(forecast.total, case.available_objectives)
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
    return CheckReport(
        not ordered, dict(zip(case.available_objectives, values, strict=True)), largest, tolerance, ordered
    )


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
