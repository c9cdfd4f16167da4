"""A large two-stage case, decomposed over its scenarios. It is never stated as a whole."""

from functools import partial

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import measured
from gridfront.hybrid.methods.dispatch import Dispatcher
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.hybrid.methods.scenario_program import ScenarioProgram, two_stage_size
from gridfront.hybrid.methods.statement import Unstated
from gridfront.hybrid.task.options import Task
from gridfront.models.checker import check_schedule
from gridfront.models.uncertainty.two_stage.inputs import (
    scenario_cases,
    second_stage,
    two_stage_schedule,
    widest_case,
)
from gridfront.solvers.exact.backends.highs import solve_highs
from gridfront.solvers.exact.bounds.outer import OuterApproximation
from gridfront.solvers.exact.by_prices import PricedSteps
from gridfront.solvers.exact.compile.lifting import Lifting
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.pareto.archive import Bound
from gridfront.solvers.scenarios.benders import Benders
from gridfront.solvers.scenarios.problem import Goal, Stages, TwoStageProblem
from gridfront.solvers.windows.jobs import Jobs
from gridfront.solvers.windows.timeline import dated_by_rows


def decomposed_solver(task: Task, jobs: Jobs) -> ExactSolver | None:
    case = task.case
    if not (
        case.is_two_stage
        and task.is_ours_alone
        and not case.decides_levels
        and case.network.kind in ("none", "dc")
        and set(task.objectives) <= {"cost", "emission", "cvar"}
        and two_stage_size(case) >= EFFORT.scenarios.least_size
    ):
        return None
    statement = ScenarioProgram(task, widest_case(case, second_stage(case)), for_cuts=True)
    if not _has_convex_recourse(statement.compiled.program):
        return None
    places = [statement.measured.index(measured(objective)) for objective in task.objectives]
    solver = ExactSolver(task, jobs.progress, Unstated(statement, places))
    solver.minimiser.steps = [
        PricedSteps(solver.minimiser, _Decomposition(solver, statement, jobs).minimise).solve
    ]
    return solver


def _has_convex_recourse(program: Program) -> bool:
    """But for its integers, which the cuts relax."""
    coupling = program.coupling.tocoo()
    return (
        bool(np.all(coupling.data * program.term_curvature[coupling.col] > 0))
        and not (program.nonlinear_rows & np.isfinite(program.row_lower)).any()
    )


class _Decomposition:
    def __init__(self, exact: ExactSolver, statement: ScenarioProgram, jobs: Jobs) -> None:
        self._exact, self._statement, self._jobs, self._case = exact, statement, jobs, exact.task.case
        self._outcomes, self._dispatcher = (
            scenario_cases(self._case),
            Dispatcher(exact.task, statement.model.case),
        )
        self._variations = [statement.variation(outcome) for outcome in self._outcomes]
        self._touches: list[Floats] = []
        self._runs: dict[bytes, Benders] = {}
        self._found: list[Floats] = []

    def minimise(self, weights: Floats) -> list[Floats]:
        minimiser, self._found = self._exact.minimiser, []
        weights = weights / (weights @ minimiser.program.objective_scales)
        if (benders := self._runs.get(weights.tobytes())) is None:
            problem = TwoStageProblem(
                self._stages(), self._variations, second_stage(self._case).weights, self._restate
            )
            offer, prove = partial(self._offer, weights), partial(self._prove, weights)
            benders = self._runs[weights.tobytes()] = Benders(
                problem, self._goal(weights), self._jobs, offer, prove
            )
        before = benders.cutter.solves
        # The gap is that of the first objective, which is only a part of a weighted sum.
        benders.solve(
            minimiser.deadline,
            minimiser.gap * (0.999 if np.count_nonzero(weights) == 1 else 0.5),
            minimiser.effort,
        )
        minimiser.solves += benders.cutter.solves - before
        return self._found

    def _goal(self, weights: Floats) -> Goal:
        scales = self._exact.minimiser.program.objective_scales
        scaled = dict(zip(self._exact.task.objectives, (weights * scales).tolist(), strict=True))
        means = np.array([scaled.get(name, 0.0) for name in self._statement.measured])
        return Goal(means, scaled.get("cvar", 0.0), self._case.uncertainty.tail)

    def _stages(self) -> Stages:
        program, count = self._statement.compiled.program, len(self._statement.measured)
        outer = OuterApproximation(
            Lifting(program), np.ones(count), np.full(count, np.inf), program.inside(0.5), solve_highs
        )
        for x in self._touches:
            outer.touch(x)
        # The variations count the program's rows, so the MILP must begin with all of them.
        problem = outer.problem()
        assert np.all(np.isfinite([program.row_lower, program.row_upper])[:, :-count].any(axis=0))
        periods = dated_by_rows(
            self._statement.period_of, problem.matrix, np.ones(len(problem.row_lower), dtype=bool)
        )
        return Stages(
            problem, outer.objective_slopes(len(problem.cost)), self._statement.first_stage, periods
        )

    def _restate(self, solutions: list[Floats]) -> Stages | None:
        """With the limits after outages that they break, and with tangents at some of them."""
        compiled = self._statement.compiled
        own = [x[: len(compiled.variables)] for x in solutions]
        has_grown = [compiled.grow(x) is not None for x in own]
        is_curved = bool(compiled.program.groups) and len(self._touches) < EFFORT.scenarios.tangent_points
        self._touches += own[:: -(-len(own) // EFFORT.scenarios.tangents_at_once)] if is_curved else []
        return self._stages() if any(has_grown) or is_curved else None

    def _prove(self, weights: Floats, value: float) -> None:
        self._exact.archive.add_bound(Bound(weights, value, np.full(len(weights), np.inf)))

    def _offer(self, weights: Floats, solutions: list[Floats]) -> float:
        schedules = [self._dispatch(*pair) for pair in zip(self._outcomes, solutions, strict=True)]
        if (point := self._exact.checked(two_stage_schedule(self._case, schedules))) is None:
            return np.inf
        self._exact.archive.add_point(point)
        self._found.append(point.values)
        return float(weights @ point.values)

    def _dispatch(self, outcome: Case, x: Floats) -> Schedule:
        """An LP's solution need not be a dispatch: a store may go both ways, or a unit run within a zone."""
        schedule = self._statement.dispatch(outcome, x)
        if check_schedule(outcome, schedule).feasible:
            return schedule
        found = self._dispatcher.dispatch(outcome, schedule, self._exact.minimiser.deadline)
        return schedule if found is None else found.schedule
