"""The dispatch of a case at its forecast, for the methods that add the scenarios themselves."""

from dataclasses import replace

import numpy as np

from gridfront.hybrid.problem import CaseProblem, whole_problem
from gridfront.models.system.record import recourse_of
from gridfront.solvers.driver.method import Declined


def without_a_forecast_dispatch(problem: CaseProblem) -> Declined | None:
    if problem.case.network.uses_grid:
        return Declined("the case has a grid")
    if not set(problem.task.objectives) <= {"cost", "emission"}:
        return Declined("an objective is neither cost nor emission")
    if problem.case.has_factors:
        return Declined("the units share the errors by participation factors")
    return None


def at_the_forecast(problem: CaseProblem) -> CaseProblem:
    """For `Problem.view`. It has the highest load of any scenario, and a reserve wherever one needs any."""
    case = problem.case
    if not problem.is_uncertain:
        return problem
    load_mw = recourse_of(case).highest_load_mw
    has_reserve = case.reserve_mw.any() or case.decides_levels
    added_mw = np.full(case.periods, case.size_mw * has_reserve)
    certain = case.in_outcome(case.forecast_mw, case.forecast_mw, load_mw, added_mw)
    return whole_problem(replace(problem.task, case=certain, extend=None))
