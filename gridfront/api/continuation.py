"""A case that goes on from an earlier result."""

from typing import TYPE_CHECKING

from gridfront.api.arguments import PathLike, as_case
from gridfront.api.functions import load_result
from gridfront.api.result import Result
from gridfront.data.errors import bad_input
from gridfront.data.records.windows import periods_until
from gridfront.data.times import moment_text
from gridfront.models.case import Case
from gridfront.models.operation.state import rest_of, state_after
from gridfront.models.operation.stretches import stretch

if TYPE_CHECKING:
    from datetime import datetime


def start_from(
    case: Case | PathLike,
    result: Result | PathLike,
    at: "float | str | datetime | None" = None,
    *,
    point: int | None = None,
) -> Case:
    """Make a case that begins in the state in which an earlier schedule leaves its equipment.

    Args:
        case: Without `at`, a case for the time that follows. If both have dates it takes the state at its own
            start, and otherwise that at the end of the result.
        result: The earlier result, or its folder.
        at: A date and time, or the hours into the result. The case must then have the result's horizon, and
            what is left of it from then on is returned.
        point: An index into the result's points. By default it is the compromise.
    """
    case, result = as_case(case), result if isinstance(result, Result) else load_result(result)
    earlier, schedule = result.case, result.point(point).schedule
    if at is not None:
        periods = periods_until(earlier, at, "at")
        if (case.periods, case.times[:1]) != (earlier.periods, earlier.times[:1]) or periods == case.periods:
            remedy = "Give a time within the horizon of both, or leave it out for a case that follows"
            raise bad_input("options", "at", "leaves nothing of a horizon that the two share", remedy)
        return rest_of(case, state_after(earlier, schedule, periods), periods)
    is_dated = bool(case.times and earlier.times)
    periods = (
        periods_until(earlier, moment_text(case.times[0]), "horizon.start") if is_dated else earlier.periods
    )
    return stretch(case, 0, case.periods, state_after(earlier, schedule, periods).changes(case))
