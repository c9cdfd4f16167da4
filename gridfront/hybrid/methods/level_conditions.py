"""Which cases get the decomposition that prices every output. It is slow to load, so this stands apart."""

from typing import Any

import numpy as np

from gridfront._effort import EFFORT
from gridfront.data.records.budget import STEPS
from gridfront.data.records.case import Case
from gridfront.data.records.device import Device, SpecialMethod
from gridfront.hybrid.task.options import Task
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.models.uncertainty.two_stage.inputs import dispatch_count


def has_priced_levels(task: Task) -> bool:
    """Whether it has more valve points than a MILP soon proves, and fits this method but no simpler one."""
    case, effort = task.case, EFFORT.paths
    return (
        task.is_ours_alone
        and case.supports(SpecialMethod.PRICED_LEVELS)
        and case.network.kind == "none"
        and not case.other_balances
        and set(task.objectives) <= {"cost", "emission"}
        and ("cost" in task.objectives or case.decides_levels)
        and valve_terms(case) > EFFORT.milp.few_valve_terms
        and len(case.balancing.members) <= effort.most_units
        and 1 < case.periods <= effort.most_periods
        and (_has_plain_recourse(case) if case.uncertainty_model != "none" else _joins_periods(case))
    )


def valve_terms(case: Case) -> int:
    units = sum(unit.has_valve_points for unit in case.device(ThermalUnits).members)
    return units * case.periods * dispatch_count(case)


def reservoir_devices(case: Case) -> list[Device[Any]]:
    return [device for device in case.devices if device.reservoirs]


def _joins_periods(case: Case) -> bool:
    """Ramps alone have a method of their own, and statuses alone leave the MILP quick."""
    thermal = case.device(ThermalUnits)
    has_ramps = not all(timing.is_fast for timing in thermal.timings)
    return bool(reservoir_devices(case)) or (has_ramps and thermal.decides_commitment)


def _has_plain_recourse(case: Case) -> bool:
    if not case.is_two_stage:
        is_mean = case.has_scenarios and case_scenarios(case).total == "mean" and not case.has_factors
        return is_mean and not case.device(ThermalUnits).members[case.slack_units[0]].zones_mw
    reservoirs = {name for device in reservoir_devices(case) for name in device.names}
    if set(case.uncertainty.first_stage) not in (set(), reservoirs):
        return False
    return not case.decides_levels or _most_choices(case) <= EFFORT.paths.most_choices


def _most_choices(case: Case) -> float:
    """Of ways to share out a period's budget."""
    counts = np.polynomial.polynomial.polypow(np.ones(STEPS + 1), len(case.forecasts), len(case.forecasts))
    return float(counts[: round(case.budget.open_quarters.max()) + 1].max())
