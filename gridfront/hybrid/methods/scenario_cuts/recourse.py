"""The LPs of the second stage, and the cuts that their multipliers give for each period.

With fixed prices on the rows that join periods, the least cost of a scenario is at least a sum over its
periods. Each term is a convex function of the first stage, and a few cuts describe it well. A cut on the
whole horizon would describe only one combination of them all.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats
from gridfront.hybrid.methods.scenario_cuts.problem import Stages
from gridfront.hybrid.methods.scenario_cuts.settings import SETTINGS
from gridfront.hybrid.statements.one_scenario import Variation
from gridfront.solvers.backends.highs import solve_series
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem
from gridfront.solvers.program.open_ranges import allowed_multipliers, pressed_sides

# Ten times the solver's tolerance. Along an open range, a slope that is this small beside the rest is none.
_LEVEL = 1e-7
# A scenario that misses its rows by less is left to the checker.
_MISSED = 5e-7


@dataclass(frozen=True, eq=False)
class Batch:
    """Some scenarios at one first stage, `chosen`. `mixes` has the weights of each one's objectives.

    With `prices`, scenarios by joining rows, those rows are priced and not kept.
    """

    stages: Stages
    variations: list[Variation]
    mixes: Floats
    chosen: Floats
    prices: Floats | None
    gives_solutions: bool


class Cuts(NamedTuple):
    """Each stands for `constants + slopes @ first stage`."""

    constants: Floats
    slopes: sparse.csr_array

    def at(self, chosen: Floats) -> Floats:
        return self.constants + self.slopes @ chosen


@dataclass(frozen=True, eq=False)
class Recourse:
    """Of one scenario, with a cut on its cost for each period. `values` are its objectives in full.

    If it has no solution, it breaks its rows at a penalty. Wherever it has one, no `shortage` is above zero.
    """

    cuts: Cuts
    shortage: Cuts | None
    prices: Floats
    values: Floats
    x: Floats | None


def solve_batch(batch: Batch, deadline: Deadline) -> list[Recourse | None]:
    stages, held = batch.stages, batch.stages.matrices[0] @ batch.chosen
    whole = [
        replace(stages.second_stage(own), cost=mix @ stages.slopes[:, stages.is_second])
        for own, mix in zip(batch.variations, batch.mixes, strict=True)
    ]
    prices = [None] * len(whole) if batch.prices is None else list(batch.prices)
    posed = [_posed(stages, own, held, own_prices) for own, own_prices in zip(whole, prices, strict=True)]
    answers = list(solve_series(posed, deadline))
    failed = [k for k, answer in enumerate(answers) if answer.multipliers is None]
    penalised = solve_series(_elastic([posed[k] for k in failed], SETTINGS.penalty), deadline)
    for k, answer in zip(failed, penalised, strict=True):
        answers[k] = answer
    missed = solve_series(
        _elastic([replace(posed[k], cost=0 * posed[k].cost) for k in failed], 1.0), deadline
    )
    shortages = {k: _shortage(stages, whole[k], answer) for k, answer in zip(failed, missed, strict=True)}
    return [
        _recourse(batch, whole[k], answers[k], prices[k], shortages.get(k), variation)
        for k, variation in enumerate(batch.variations)
    ]


def _posed(stages: Stages, problem: MatrixProblem, held: Floats, prices: Floats | None) -> MatrixProblem:
    lower, upper = problem.row_lower - held, problem.row_upper - held
    if prices is None:
        return replace(problem, row_lower=lower, row_upper=upper)
    lower[stages.joining], upper[stages.joining] = -np.inf, np.inf
    cost = problem.cost + prices @ problem.matrix[stages.joining]
    return replace(problem, cost=cost, row_lower=lower, row_upper=upper)


def _elastic(problems: list[MatrixProblem], penalty: float) -> list[MatrixProblem]:
    """Their multipliers are allowed ones for the LPs themselves, so their cuts hold. A row gives way in the
    units of the column that weighs least in it.
    """
    if not problems:
        return []
    matrix = problems[0].matrix
    units = sparse.diags_array(
        np.minimum.reduceat(np.abs(matrix.data), matrix.indptr[:-1]).clip(1e-3, 1), format="csc"
    )
    above, below = (np.isfinite(side) for side in (problems[0].row_upper, problems[0].row_lower))
    wider, count = (
        sparse.hstack([matrix, -units[:, above], units[:, below]], format="csr"),
        above.sum() + below.sum(),
    )
    return [
        replace(
            own,
            matrix=wider,
            cost=np.append(own.cost, np.full(count, penalty)),
            lower=np.append(own.lower, np.zeros(count)),
            upper=np.append(own.upper, np.full(count, np.inf)),
        )
        for own in problems
    ]


def _recourse(
    batch: Batch,
    problem: MatrixProblem,
    answer: MatrixAnswer,
    prices: Floats | None,
    shortage: Cuts | None,
    variation: Variation,
) -> Recourse | None:
    if answer.x is None or answer.multipliers is None:
        return None
    stages, x, multipliers = batch.stages, answer.x[: len(problem.cost)], answer.multipliers
    if prices is not None:
        multipliers[stages.joining] = prices
    if (cuts := _cuts(stages, problem, multipliers, x)) is None:
        return None
    values = stages.slopes @ stages.joined(batch.chosen, x) + variation.constants
    return Recourse(cuts, shortage, multipliers[stages.joining], values, x if batch.gives_solutions else None)


def _shortage(stages: Stages, problem: MatrixProblem, answer: MatrixAnswer) -> Cuts | None:
    """From the LP that only minimises what is missed. Periods that a priced row joins share a cut."""
    if answer.x is None or answer.multipliers is None or answer.bound <= _MISSED:
        return None
    cuts = _cuts(
        stages, replace(problem, cost=0 * problem.cost), answer.multipliers, answer.x[: len(problem.cost)]
    )
    (first, last), periods = (
        (ends[answer.multipliers != 0] for ends in stages.row_periods),
        np.arange(stages.periods),
    )
    spans = np.unique([first, last], axis=1)
    runs = np.cumsum(~((spans[0] < periods[:, None]) & (periods[:, None] <= spans[1])).any(axis=1)) - 1
    sums = sparse.csr_array((np.ones(len(runs)), (runs, periods)))
    return cuts and Cuts(sums @ cuts.constants, sums @ cuts.slopes)


def _cuts(stages: Stages, problem: MatrixProblem, multipliers: Floats, x: Floats) -> Cuts | None:
    """They are those of the Lagrangian, and so hold whatever the multipliers."""
    multipliers = allowed_multipliers(multipliers, problem.row_lower, problem.row_upper)
    slopes, periods = problem.cost + multipliers @ problem.matrix, stages.row_periods[1]
    ends, sizes = (
        np.where(slopes > 0, problem.lower, problem.upper),
        np.abs(multipliers) @ abs(problem.matrix),
    )
    ends = np.where(np.isinf(ends) & (np.abs(slopes) <= _LEVEL * (1 + 1e-3 * sizes)), x, ends)
    if np.isinf(ends).any():
        return None
    sides = pressed_sides(multipliers, problem.row_lower, problem.row_upper)
    by_period = sparse.csr_array(
        (multipliers, (periods, np.arange(len(periods)))), (stages.periods, len(periods))
    )
    constants = (
        np.bincount(stages.period_of[stages.is_second], slopes * ends, stages.periods) - by_period @ sides
    )
    return Cuts(constants, by_period @ stages.matrices[0])
