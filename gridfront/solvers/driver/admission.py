"""Reasons to decline that several methods share."""

from gridfront._roles import Role
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.driver.problem import Problem

CHANGED_OBJECTIVES = Declined("the extension changes an objective")
NO_VALVE_POINTS = Declined("no objective has valve points")


def without_kinks_under_curves(problem: Problem) -> Declined | None:
    program = problem.program
    if not len(program.valve_terms):
        return NO_VALVE_POINTS
    if not program.nonlinear_rows[: program.objective_rows.start].any():
        return Declined("all constraints are linear")
    if problem.structure.has_rows(Role.GRID_BALANCE):
        return Declined("the case has a grid")
    if problem.structure.statuses:
        return Declined("the units may start and stop")
    return None
