"""Recomputes the objectives and every constraint from a schedule alone."""

from collections.abc import Iterable
from functools import partial
from itertools import chain

import numpy as np

from gridfront.data.case import Case, Objective
from gridfront.data.scenarios import case_scenarios
from gridfront.data.schedule import Outcomes, Schedule
from gridfront.models.checks.balance import balance_excesses
from gridfront.models.checks.commitment import commitment_excesses
from gridfront.models.checks.evidence import Assessment
from gridfront.models.checks.findings import CheckReport, Excess, Violation
from gridfront.models.checks.generation import generation_excesses, total_cost, total_emission
from gridfront.models.checks.grid import grid_excesses
from gridfront.models.checks.scenarios import Replay, network_rate
from gridfront.models.checks.security import security_excesses
from gridfront.models.checks.storage import storage_excesses

TOLERANCE = 1e-6


def check_schedule(
    case: Case, schedule: Schedule, tolerance: float = TOLERANCE, outcomes: Outcomes | None = None
) -> CheckReport:
    """A case with scenarios needs the outcomes. Each constraint is reported for its worst scenario."""
    excesses: Iterable[tuple[int, Excess]] = ((0, excess) for excess in own_excesses(case, schedule))
    if case.has_scenarios:
        assert outcomes is not None
        replay = Replay(case, schedule, case_scenarios(case), outcomes)
        excesses, values = chain(excesses, replay.excesses()), map(replay.total, case.available_objectives)
    elif case.has_evidence:
        assessment = Assessment(case, schedule, outcomes)
        excesses, values = chain(excesses, assessment.excesses()), map(float, [assessment.cost()])
    else:
        values = map(partial(_total, case, schedule), case.available_objectives)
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


def own_excesses(case: Case, schedule: Schedule) -> Iterable[Excess]:
    network_excesses = grid_excesses if case.network.uses_grid else balance_excesses
    checks = generation_excesses, commitment_excesses, storage_excesses, network_excesses, security_excesses
    return chain.from_iterable(excesses(case, schedule) for excesses in checks)


def find_violations(
    excesses: Iterable[tuple[int, Excess]], tolerance: float
) -> tuple[float, list[Violation]]:
    """The largest excess, and all those beyond the tolerance."""
    largest, violations = 0.0, []
    for scenario, excess in excesses:
        # A NaN compares as False with anything, so it would pass unless made the worst.
        amounts = np.where(np.isnan(excess.amounts), np.inf, excess.amounts)
        largest = max(largest, most := float(amounts.max(initial=0.0)))
        violations += [
            Violation(
                excess.constraint, excess.elements[i], int(t) + 1, float(amounts[t, i]), excess.unit, scenario
            )
            for t, i in (np.argwhere(amounts > tolerance) if most > tolerance else ())
        ]
    return largest, violations


def _total(case: Case, schedule: Schedule, objective: Objective) -> float:
    if objective in ("cost", "emission"):
        return (total_cost if objective == "cost" else total_emission)(case, schedule)
    return float(network_rate(case, schedule, objective).sum()) * case.horizon.period_h
