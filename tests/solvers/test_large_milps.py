"""The methods for a large fleet, against HiGHS on the whole problem."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from gridfront.hybrid.methods.commitment import large_milp
from gridfront.hybrid.methods.commitment.counts import Statuses
from gridfront.hybrid.methods.commitment.settings import SETTINGS as COMMITMENT
from gridfront.solvers.backends import dantzig_wolfe
from gridfront.solvers.backends.highs import NodeLp, solve_highs
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import MatrixAnswer, MatrixProblem


def fleet(seed, units=40, periods=6, share=0.5):
    """Outputs with ramps, which meet a demand exactly, and stay under a cap on emission."""
    rng, each = np.random.default_rng(seed), sparse.eye_array(units)
    ramps = sparse.kron(each, np.diff(np.eye(periods), axis=0))
    balance, rates = sparse.kron(np.ones((1, units)), np.eye(periods)), rng.random((1, units * periods))
    demand, steps = 10 * units * share * rng.uniform(0.9, 1.1, periods), np.full(ramps.shape[0], 2.0)
    limits = np.r_[-steps, demand, -np.inf], np.r_[steps, demand, 0.45 * demand.sum()]
    matrix, most = sparse.vstack([ramps, balance, rates], format="csr"), np.full(units * periods, 10.0)
    return MatrixProblem(rng.uniform(1, 9, len(most)), 7.0, matrix, *limits, 0 * most, most)


@pytest.fixture
def by_blocks(tune):
    tune(dantzig_wolfe.SETTINGS, least_rows=0, long_row=10, bundle_size=100)


@pytest.mark.parametrize("seed", range(4))
def test_decomposition_reaches_the_lp(seed, by_blocks, monkeypatch):
    problem = fleet(seed)
    least = solve_highs(problem, Deadline()).bound
    monkeypatch.delattr(dantzig_wolfe, "solve_highs")
    answer = dantzig_wolfe.solve_large_lp(problem, Deadline(), 1e-5)
    assert least * (1 - 1e-5) <= answer.bound <= least + 1e-7
    assert answer.x @ problem.cost + problem.offset == pytest.approx(least, rel=1e-5)
    assert np.all(
        (problem.row_lower - 1e-6 <= problem.matrix @ answer.x)
        & (problem.matrix @ answer.x <= problem.row_upper + 1e-6)
    )


@pytest.mark.parametrize("offset", [-500, 0, 500])
def test_a_nodes_lp_stops_only_at_a_cutoff_that_it_would_pass(offset):
    problem = replace(fleet(0), offset=offset)
    upper = 0.8 * problem.upper
    least = solve_highs(replace(problem, upper=upper), Deadline()).bound
    lp = NodeLp(problem, np.arange(len(upper)))
    root, basis = lp.solve(problem.lower, problem.upper, None, np.inf, Deadline())
    assert root.bound + 100 < least < np.inf
    half = (root.bound + least) / 2
    stopped, whole = (lp.solve(problem.lower, upper, basis, end, Deadline())[0] for end in (half, least + 1))
    assert (stopped.x, stopped.bound, whole.bound) == (None, half, pytest.approx(least))


def test_an_infeasible_lp_is_left_to_the_solver(by_blocks):
    assert dantzig_wolfe.solve_large_lp(fleet(0, share=1.2), Deadline(), 1e-5).bound == np.inf


def only_in_neighbourhoods(problem, *limits):
    return solve_highs(problem, *limits) if problem.role == "search" else MatrixAnswer(None, -np.inf)


@pytest.mark.parametrize("seconds", [None, 60])
def test_neighbourhoods_improve_the_start_and_the_milp_proves_it(seconds, monkeypatch, tune):
    tune(COMMITMENT, most_counted_rows=0)
    rng, count = np.random.default_rng(0), 24
    weights, nothing = sparse.csr_array(rng.uniform(1, 9, (3, count))), np.zeros(count)
    knapsack = MatrixProblem(
        -rng.uniform(1, 9, count), 0.0, weights, np.zeros(3), np.full(3, 50.0), nothing, nothing + 1
    )
    knapsack = replace(knapsack, integer=nothing == 0, start=(np.arange(count), nothing))
    statuses = Statuses(np.arange(count).reshape(-1, 3), np.ones(3))
    least = solve_highs(knapsack, Deadline()).bound
    answer = large_milp.solve_with_search(statuses, knapsack, Deadline.after(seconds), 1e-9)
    assert (answer.x @ knapsack.cost, answer.bound) == pytest.approx((least, least))

    monkeypatch.setattr(large_milp, "solve_highs", only_in_neighbourhoods)
    assert large_milp.solve_with_search(statuses, knapsack, Deadline(), 1e-9).x @ knapsack.cost < least / 2
