"""A case's scenarios as the stages of Benders' method, and its solutions as schedules."""

from functools import partial

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.methods.scenario_cuts.benders import Benders
from gridfront.hybrid.methods.scenario_cuts.problem import Goal, Stages, TwoStageProblem
from gridfront.hybrid.methods.scenario_cuts.settings import SETTINGS
from gridfront.hybrid.problem import CaseProblem, Checked
from gridfront.hybrid.statements.one_scenario import ScenarioProgram
from gridfront.hybrid.statements.redispatch import Dispatcher
from gridfront.models.checker import check_schedule
from gridfront.models.uncertainty.two_stage.inputs import scenario_cases, second_stage, two_stage_schedule
from gridfront.solvers.bounds.outer import OuterApproximation
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Budget
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import bound_everywhere
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.timeline import dated_by_rows


class Decomposition:
    def __init__(self, problem: CaseProblem, statement: ScenarioProgram) -> None:
        self._problem = problem
        self._statement = statement
        self._case = problem.case
        self._outcomes = scenario_cases(self._case)
        self._dispatcher = Dispatcher(problem.task, statement.model.case)
        self._variations = [statement.variation(outcome) for outcome in self._outcomes]
        self._touches: list[Floats] = []
        self._runs: dict[bytes, Benders] = {}
        self._found: list[Floats] = []

    def minimise(self, weights: Floats, budget: Budget, record: Record[Checked]) -> list[Floats]:
        self._found = []
        weights = weights / (weights @ self._statement.objective_scales)
        if (benders := self._runs.get(weights.tobytes())) is None:
            chances = second_stage(self._case).weights
            benders = self._runs[weights.tobytes()] = Benders(
                TwoStageProblem(self._stages(), self._variations, chances, self._restate),
                self._goal(weights),
                self._problem.jobs,
                partial(self._offer, weights, record),
                lambda value: record.prove(bound_everywhere(weights, value)),
            )
        before = benders.cutter.solves
        # The gap is that of the first objective, which is only a part of a weighted sum.
        gap = record.gap * (0.999 if np.count_nonzero(weights) == 1 else 0.5)
        benders.solve(budget.deadline, gap, budget.effort)
        record.solves += benders.cutter.solves - before
        return self._found

    def _goal(self, weights: Floats) -> Goal:
        scaled = weights * self._statement.objective_scales
        by_name = dict(zip(self._problem.task.objectives, scaled.tolist(), strict=True))
        means = np.array([by_name.get(name, 0.0) for name in self._statement.measured])
        return Goal(means, by_name.get("cvar", 0.0), self._case.uncertainty.tail)

    def _stages(self) -> Stages:
        program, count = self._statement.compiled.program, len(self._statement.measured)
        outer = OuterApproximation(
            Lifting(program),
            np.ones(count),
            np.full(count, np.inf),
            program.inside(0.5),
            self._problem.milp_solver,
        )
        for x in self._touches:
            outer.touch(x)
        # The variations count the program's rows, so the MILP must begin with all of them.
        problem = outer.problem()
        assert np.all(np.isfinite([program.row_lower, program.row_upper])[:, :-count].any(axis=0))
        periods = dated_by_rows(
            self._problem.structure.columns.period,
            problem.matrix,
            np.ones(len(problem.row_lower), dtype=bool),
        )
        return Stages(
            problem, outer.objective_slopes(len(problem.cost)), self._statement.first_stage, periods
        )

    def _restate(self, solutions: list[Floats]) -> Stages | None:
        """With the limits after outages that they break, and with tangents at some of them."""
        compiled = self._statement.compiled
        own = [x[: len(compiled.variables)] for x in solutions]
        has_grown = [compiled.grow(x) is not None for x in own]
        is_curved = bool(compiled.program.groups) and len(self._touches) < SETTINGS.tangent_points
        self._touches += own[:: -(-len(own) // SETTINGS.tangents_at_once)] if is_curved else []
        return self._stages() if any(has_grown) or is_curved else None

    def _offer(
        self, weights: Floats, record: Record[Checked], solutions: list[Floats], deadline: Deadline
    ) -> float:
        schedules = [self._dispatch(*pair, deadline) for pair in zip(self._outcomes, solutions, strict=True)]
        if (point := record.offer(two_stage_schedule(self._case, schedules))) is None:
            return np.inf
        self._found.append(point.values)
        return float(weights @ point.values)

    def _dispatch(self, outcome: Case, x: Floats, deadline: Deadline) -> Schedule:
        """An LP's solution need not be a dispatch: a store may go both ways, or a unit run within a zone."""
        schedule = self._statement.dispatch(outcome, x)
        if check_schedule(outcome, schedule).feasible:
            return schedule
        found = self._dispatcher.dispatch(outcome, schedule, deadline)
        return schedule if found is None else found.schedule
