"""A problem read as a dispatch on one bus."""

from gridfront._roles import Role
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.driver.problem import Problem
from gridfront.solvers.program.dispatch.reading import UnreadableError, read_dispatch
from gridfront.solvers.program.dispatch.records import Dispatch

_CONVEX = Declined("no unit has valve points or zones")


def dispatch_of(problem: Problem) -> Dispatch | Declined:
    """For `Problem.view`. Rows that the program gains later are not in it."""
    try:
        return read_dispatch(problem.program, problem.structure)
    except UnreadableError as error:
        return Declined(str(error))


def without_nonconvex_units(problem: Problem) -> Declined | None:
    has_zones = problem.structure.columns.are(Role.SIDE).any()
    return None if len(problem.program.valve_terms) or has_zones else _CONVEX


def nonconvex_dispatch(problem: Problem) -> Dispatch | Declined:
    dispatch = without_nonconvex_units(problem) or problem.view(dispatch_of)
    return dispatch if isinstance(dispatch, Declined) or dispatch.is_nonconvex else _CONVEX
