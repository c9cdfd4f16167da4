"""A case's scenarios as the stages of Benders' method, and its solutions as schedules."""

from dataclasses import dataclass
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
from gridfront.solvers.front.archive import Point, bound_everywhere
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.front.weights import best_mixture, under_epsilons
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.timeline import dated_by_rows


@dataclass(frozen=True, eq=False)
class _Solved:
    """The objectives of a schedule, and each scenario's columns."""

    values: Floats
    solutions: list[Floats]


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
        # The best solution at each of the weights.
        self._solved: dict[bytes, _Solved] = {}

    def minimise(self, weights: Floats, budget: Budget, record: Record[Checked]) -> list[Floats]:
        self._found = []
        benders = self._benders(weights, record)
        before = benders.cutter.solves
        # The gap is that of the first objective, which is only a part of a weighted sum.
        gap = record.gap * (0.999 if np.count_nonzero(weights) == 1 else 0.5)
        benders.solve(budget.deadline, gap, budget.effort)
        record.solves += benders.cutter.solves - before
        return self._found

    def reach(self, subproblem: Subproblem, deadline: Deadline, record: Record[Checked]) -> None:
        """Prices alone stop short of an epsilon. The first stages to either side are dispatched up to it."""
        objective = subproblem.objective
        solved = sorted(self._solved.values(), key=lambda found: found.values[objective])
        within = [bool(np.all(found.values <= subproblem.epsilons)) for found in solved]
        first = within.index(True) if any(within) else len(solved)
        for start in solved[max(first - 1, 0) : first + 1][::-1]:
            if not (deadline.passed or record.is_settled(subproblem)):
                self._dispatch_up_to(subproblem, start, deadline, record)

    def _dispatch_up_to(
        self, subproblem: Subproblem, start: _Solved, deadline: Deadline, record: Record[Checked]
    ) -> None:
        """Under one first stage the dispatch is convex, so any mixture of its solutions is one too."""
        known = [start]
        values = start.values[None]
        for _ in range(SETTINGS.dispatches_for_an_epsilon):
            weights = under_epsilons(subproblem, values, record.archive.size(values).max(axis=0))
            benders = self._benders(weights, record, is_kept=False)
            solutions = benders.dispatch(start.solutions[0][benders.cutter.stages.first], deadline)
            record.solves += benders.cutter.solves
            point = solutions and self._point(solutions, record, deadline)
            if not (solutions and point) or weights @ point.values >= (values @ weights).min():
                break
            known.append(_Solved(point.values, solutions))
            values = np.vstack([values, point.values])
        if (shares := best_mixture(subproblem, values)) is not None:
            self._point(list(np.tensordot(shares, [found.solutions for found in known], 1)), record, deadline)

    def _benders(self, weights: Floats, record: Record[Checked], *, is_kept: bool = True) -> Benders:
        """One that `is_kept` goes on from where it was."""
        weights = weights / (weights @ self._statement.objective_scales)
        if is_kept and weights.tobytes() in self._runs:
            return self._runs[weights.tobytes()]
        benders = Benders(
            TwoStageProblem(
                self._stages(), self._variations, second_stage(self._case).weights, self._restate
            ),
            self._goal(weights),
            self._problem.jobs,
            partial(self._offer, weights, record),
            lambda value: record.prove(bound_everywhere(weights, value)),
        )
        return self._runs.setdefault(weights.tobytes(), benders) if is_kept else benders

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
        if (point := self._point(solutions, record, deadline)) is None:
            return np.inf
        self._found.append(point.values)
        best = self._solved.get(weights.tobytes())
        if best is None or weights @ point.values < weights @ best.values:
            self._solved[weights.tobytes()] = _Solved(point.values, solutions)
        return float(weights @ point.values)

    def _point(
        self, solutions: list[Floats], record: Record[Checked], deadline: Deadline
    ) -> Point[Checked] | None:
        schedules = [self._dispatch(*pair, deadline) for pair in zip(self._outcomes, solutions, strict=True)]
        return record.offer(two_stage_schedule(self._case, schedules))

    def _dispatch(self, outcome: Case, x: Floats, deadline: Deadline) -> Schedule:
        """An LP's solution need not be a dispatch: a store may go both ways, or a unit run within a zone."""
        schedule = self._statement.dispatch(outcome, x)
        if check_schedule(outcome, schedule).feasible:
            return schedule
        found = self._dispatcher.dispatch(outcome, schedule, deadline)
        return schedule if found is None else found.schedule
