"""A given schedule, with the best choice for whatever it leaves open."""

from typing import Any

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.mechanism import Mechanism
from gridfront.data.records.schedule import LEVELS, Quantities, Schedule
from gridfront.models.uncertainty.two_stage.inputs import cases_of, two_stage_schedule

# What a missed requirement weighs, beside the dearest choice.
_MISSED = 1e4


def completed(case: Case, schedule: Schedule) -> Schedule:
    """The choice misses the requirements the least, and then costs the least."""
    for mechanism in case.mechanisms:
        if any(
            np.isnan(schedule.quantities[own.name]).any() for own in mechanism.quantities if not own.carrier
        ):
            if schedule.scenarios:
                each = map(completed, cases_of(case, schedule), schedule.scenarios)
                return two_stage_schedule(case, list(each), schedule.quantities.get(LEVELS))
            schedule = schedule.changed(_best_choice(case, mechanism, schedule))
    return schedule


def _best_choice(case: Case, mechanism: Mechanism[Any], schedule: Schedule) -> Quantities:
    # These are slow to import, and most checks do without them.
    from scipy import sparse

    from gridfront.models.open_choices import OpenChoices
    from gridfront.solvers.backends.highs import solve_highs
    from gridfront.solvers.deadline import Deadline
    from gridfront.solvers.program.matrix_problem import MatrixProblem

    choices = OpenChoices(case, mechanism, schedule)
    matrix, row_lower, row_upper = choices.model.rows()
    missed = sparse.eye_array(len(row_lower), format="csc")[:, choices.requirement_rows]
    none = np.zeros(missed.shape[1])
    problem = MatrixProblem(
        np.append(choices.cost / (choices.cost.max() or 1.0), none + _MISSED),
        0.0,
        sparse.hstack([matrix, missed], format="csr"),
        row_lower,
        row_upper,
        np.append(choices.lower, none),
        np.append(choices.upper, none + np.inf),
    )
    # There is no solution only if what is given breaks a limit by itself, which the check will then name.
    x = solve_highs(problem, Deadline(), 0.0).x
    return choices.chosen(np.zeros(len(problem.cost)) if x is None else x)
