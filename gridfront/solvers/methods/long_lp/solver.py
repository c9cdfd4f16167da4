"""Hands subproblems of a long linear program to the workers."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.backends.jobs import Answer
from gridfront.solvers.bounds.source import Source
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.record import Record
from gridfront.solvers.front.archive import Bound
from gridfront.solvers.front.subproblem import Subproblem
from gridfront.solvers.methods.long_lp.directions import Question, solve_directed
from gridfront.solvers.program.matrix_problem import MatrixProblem
from gridfront.solvers.program.timeline import Timeline


def solve_side_by_side(
    timeline: Timeline,
    record: Record[Any],
    step: str,
    subproblems: list[Subproblem],
    deadline: Deadline,
    *,
    breaks_ties: bool = False,
) -> list[Floats | None]:
    """Gives the multipliers of each. Answers are taken in order, whatever the number of workers."""
    problem = record.problem
    while True:
        questions = [_question(subproblem, timeline, record, breaks_ties) for subproblem in subproblems]
        answers = dict(problem.jobs.map(step, solve_directed, questions, deadline))
        if deadline.passed or not any(len(found.x) and problem.grow(found.x) for found in answers.values()):
            return [_take(asked, answers.pop(k, Answer()), record) for k, asked in enumerate(subproblems)]


def _question(subproblem: Subproblem, timeline: Timeline, record: Record[Any], breaks_ties: bool) -> Question:
    program = record.problem.program
    scales = program.objective_scales
    constants = program.constant[program.objective_rows]
    row_upper = program.row_upper - program.constant
    row_upper[program.objective_rows] = subproblem.epsilons / scales - constants
    problem = MatrixProblem(
        np.zeros(0),
        0.0,
        program.linear,
        program.row_lower - program.constant,
        row_upper,
        program.lower,
        program.upper,
        program.integer,
        milp_solver=record.problem.milp_solver,
    )
    weights = subproblem.weights * scales
    asked = weights / weights.max(), subproblem.objective, record.gap
    return Question(problem, constants, timeline, *asked, breaks_ties and len(scales) > 1)


def _take(subproblem: Subproblem, answer: Answer, record: Record[Any]) -> Floats | None:
    record.solves += len(answer.bounds)
    for *weights, value, is_limited in answer.bounds:
        epsilons = np.where(is_limited, subproblem.epsilons, np.inf)
        record.prove(Bound(weights / record.problem.program.objective_scales, value, epsilons))
    multipliers = answer.multipliers if len(answer.multipliers) else None
    if len(answer.x):
        record.offer(Source(answer.x, multipliers))
    return multipliers
