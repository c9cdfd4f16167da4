"""Recomputes the objectives and every constraint from a schedule alone."""

from collections.abc import Callable

import numpy as np

from gridfront.data.case import Case, Objective
from gridfront.data.schedule import Schedule
from gridfront.models.checks.balance import balance_excesses, coefficient_loss_mw
from gridfront.models.checks.commitment import commitment_excesses
from gridfront.models.checks.findings import CheckReport, Violation
from gridfront.models.checks.generation import generation_excesses, total_cost, total_emission
from gridfront.models.checks.grid import branch_flows_mva, grid_excesses
from gridfront.models.checks.security import security_excesses
from gridfront.models.checks.storage import storage_excesses

TOLERANCE = 1e-6


def _total_loss_mwh(case: Case, schedule: Schedule) -> float:
    loss_mw = (
        sum(branch_flows_mva(case, schedule)).real if schedule.ac else coefficient_loss_mw(case, schedule)
    )
    return float(np.sum(loss_mw)) * case.horizon.period_h


def _voltage_deviation(case: Case, schedule: Schedule) -> float:
    assert schedule.ac is not None
    return float(np.abs(schedule.ac.vm_pu[:, case.topology.load_buses] - 1).sum()) * case.horizon.period_h


_TOTALS: dict[Objective, Callable[[Case, Schedule], float]] = {
    "cost": total_cost,
    "emission": total_emission,
    "loss": _total_loss_mwh,
    "voltage_deviation": _voltage_deviation,
}


def check_schedule(case: Case, schedule: Schedule, tolerance: float = TOLERANCE) -> CheckReport:
    largest, violations = 0.0, []
    network_excesses = grid_excesses if case.network.uses_grid else balance_excesses
    for excesses in (
        generation_excesses,
        commitment_excesses,
        storage_excesses,
        network_excesses,
        security_excesses,
    ):
        for excess in excesses(case, schedule):
            # A NaN compares as False with anything, so it would pass unless made the worst.
            amounts = np.where(np.isnan(excess.amounts), np.inf, excess.amounts)
            largest = max(largest, float(amounts.max(initial=0.0)))
            violations += [
                Violation(
                    excess.constraint, excess.elements[i], int(t) + 1, float(amounts[t, i]), excess.unit
                )
                for t, i in np.argwhere(amounts > tolerance)
            ]
    violations.sort(key=lambda violation: -violation.amount)
    values = {str(objective): _TOTALS[objective](case, schedule) for objective in case.available_objectives}
    return CheckReport(not violations, values, largest, tolerance, tuple(violations))
