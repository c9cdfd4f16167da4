"""Branching on counts, against every choice of statuses."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from gridfront.hybrid.methods.commitment import large_milp
from gridfront.hybrid.methods.commitment.counts import CountBranching, Statuses
from gridfront.hybrid.methods.commitment.settings import SETTINGS as COMMITMENT
from gridfront.solvers.backends.highs import NodeLp
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.matrix_problem import Incumbent, MatrixAnswer, MatrixProblem
from tests.solvers.test_large_milps import only_in_neighbourhoods


def cover(sizes, costs, needed, offset=0.0):
    """The items that are chosen must add up to what is needed in each period. `costs` is periods by items."""
    matrix, none = sparse.csr_array(np.kron(np.eye(len(needed)), sizes)), np.zeros(costs.size)
    problem = MatrixProblem(costs.ravel(), offset, matrix, needed, needed + np.inf, none, none + 1, none == 0)
    columns = np.arange(costs.size)
    return replace(problem, start=(columns, none + 1)), Statuses(columns.reshape(costs.shape), sizes)


def drawn(seed):
    """Also the least cost, by enumeration. Its offset has either sign."""
    rng = np.random.default_rng(seed)
    sizes, offset = rng.choice([10, 30, 70], 7) * rng.uniform(0.9, 1, 7), rng.choice([-900, 0, 900])
    costs, needed = sizes * rng.uniform(0.8, 1.2, (2, 7)), sizes.sum() * rng.uniform(0.3, 0.7, 2)
    every = np.array([*product([0, 1], repeat=7)])
    least = sum((every[every @ sizes >= mw] @ own).min() for own, mw in zip(costs, needed, strict=True))
    return *cover(sizes, costs, needed, offset), least + offset


def test_classes_are_nested():
    classes = Statuses(np.zeros((1, 6), int), np.array([20, 400, 155, 350, 0, 150.0])).classes()
    assert [own.tolist() for own in classes] == [[1, 3], [1, 2, 3, 5], [0, 1, 2, 3, 5]]


@pytest.mark.parametrize("gap", [0, 0.02])
@pytest.mark.parametrize("seed", range(12))
def test_the_bound_rises_to_the_optimum_and_never_passes_it(seed, gap):
    (problem, statuses, least), incumbent = drawn(seed), Incumbent()
    if seed % 2:
        # The last items are then integers that no count covers.
        statuses = Statuses(statuses.columns[:, :4], statuses.sizes[:4])
    tree = CountBranching(problem, statuses, incumbent, gap)
    for _ in range(2000):
        tree.explore(1, Deadline())
        assert tree.bound <= least + 1e-7
    assert tree.open_gap == 0
    assert incumbent.x @ problem.cost + problem.offset == pytest.approx(incumbent.value)
    assert least - 1e-7 <= incumbent.value <= tree.bound + gap * abs(incumbent.value) + 1e-7


def test_one_count_closes_what_single_statuses_cannot():
    """Twelve units that are nearly alike, of which five and a half are needed."""
    sizes = np.linspace(99, 100, 12)
    problem, statuses = cover(sizes, np.linspace(10, 10.2, 12)[None], np.array([550.0]))
    trees = [
        CountBranching(problem, own, Incumbent(), 0) for own in (statuses, replace(statuses, sizes=0 * sizes))
    ]
    for tree in trees:
        tree.explore(5, Deadline())
    assert trees[0].bound == pytest.approx(problem.cost[:6].sum())
    assert trees[1].bound < 56


def test_an_lp_that_fails_proves_nothing(monkeypatch):
    problem, statuses, _ = drawn(0)
    tree = CountBranching(problem, statuses, Incumbent(), 0)
    tree.explore(1, Deadline())
    root = tree.bound
    monkeypatch.setattr(NodeLp, "solve", lambda *_: (MatrixAnswer(None, -np.inf), None))
    tree.explore(10, Deadline())
    assert (tree.bound, tree.open_gap) == (root, np.inf)


@pytest.mark.parametrize("rounds", [(1,), (4, 2000)])
def test_the_milp_solver_gets_only_what_the_counts_leave_open(rounds, tune, monkeypatch):
    tune(COMMITMENT, round_nodes=rounds)
    (problem, statuses, least), roles, solve = drawn(2), set(), large_milp.solve_highs
    monkeypatch.setattr(
        large_milp, "solve_highs", lambda own, *rest: roles.add(own.role) or solve(own, *rest)
    )
    answer = large_milp.solve_with_search(statuses, problem, Deadline(), 1e-9)
    assert (answer.x @ problem.cost + problem.offset, answer.bound) == pytest.approx((least, least))
    assert roles - {"search"} == ({"both"} if len(rounds) == 1 else set())


def test_the_best_nodes_lp_guides_the_search(tune, monkeypatch):
    """No window is searched, and the MILP solver proves nothing."""
    tune(COMMITMENT, round_nodes=(1,))
    tune(COMMITMENT, window_shares=())
    problem, statuses, _ = drawn(2)
    monkeypatch.setattr(large_milp, "solve_highs", only_in_neighbourhoods)
    answer = large_milp.solve_with_search(statuses, problem, Deadline(), 1e-9)
    assert answer.x @ problem.cost < 0.8 * problem.cost.sum()
