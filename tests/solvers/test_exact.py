"""The exact layer on Pyomo models that have nothing to do with power."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from gridfront.solvers.bounds import continuous
from gridfront.solvers.bounds.duality import lagrangian_bound
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.finishing import finish_front
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.request import FrontRequest
from gridfront.solvers.methods.plain import plain_minimiser
from gridfront.solvers.program.continuous_problem import Solution, pose
from gridfront.solvers.program.from_pyomo import CompiledModel
from gridfront.solvers.program.matrix_problem import MatrixAnswer


def boxed(count, low, high, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), bounds=(low, high), domain=domain)
    model.rows = pyo.ConstraintList()
    return model, list(model.x.values())


def front_of(model, objectives, count=1, deadline=None):
    minimiser = plain_minimiser(CompiledModel(model, objectives), gap=1e-6)
    deadline = deadline or Deadline()
    sweep = EpsilonSweep(minimiser)
    sweep.find_extremes(Depth.THOROUGH, deadline)
    points = finish_front(sweep, FrontRequest(count, count), deadline)
    assert minimiser.record.archive.refuted_bounds == []
    return (
        np.array([p.values for p in points]),
        np.array([sweep.gap_of(p) for p in points]),
        minimiser.record.archive,
    )


@pytest.mark.parametrize(("domain", "optimum"), [(pyo.Reals, -41.25), (pyo.Integers, -40)])
def test_lp_and_milp(domain, optimum, monkeypatch):
    monkeypatch.delattr(continuous, "Ipopt")
    model, (x, y) = boxed(2, 0, None, domain)
    model.rows.add(x + y <= 6)
    model.rows.add(5 * x + 9 * y <= 45)
    values, gaps, _ = front_of(model, [-5 * x - 8 * y])
    assert (values[0, 0], gaps[0]) == pytest.approx((optimum, 0), abs=1e-9)


@pytest.mark.parametrize("highs_stalls", [False, True])
def test_qp_with_a_singular_hessian(highs_stalls, monkeypatch):
    if highs_stalls:
        monkeypatch.setattr(continuous, "solve_highs", lambda *_: MatrixAnswer(None, -np.inf))
    else:
        monkeypatch.delattr(continuous, "Ipopt")
    model, (x, y) = boxed(2, 0, 10)
    model.rows.add(x + y == 5)
    values, gaps, _ = front_of(model, [x**2 + 4 * y])
    assert (values[0, 0], gaps[0]) == pytest.approx((16, 0), abs=1e-6)


def test_a_local_optimum_gets_no_bound():
    """Hock and Schittkowski's problem 71."""
    model, (a, b, c, d) = boxed(4, 1, 5)
    for variable, start in zip((a, b, c, d), (1, 5, 5, 1), strict=True):
        variable.value = start
    model.rows.add(a * b * c * d >= 25)
    model.rows.add(a**2 + b**2 + c**2 + d**2 == 40)
    values, gaps, _ = front_of(model, [a * d * (a + b + c) + c])
    assert (values[0, 0], gaps[0]) == (pytest.approx(17.0140173), np.inf)


def test_a_concave_objective_is_solved_globally():
    model, (x, y) = boxed(2, -1, 2)
    x.value = y.value = -0.9
    model.rows.add(x + y <= 2.5)
    values, gaps, _ = front_of(model, [-(x**2) - y**2 - x * y / 10])
    # The best of the five corners is (2, -1).
    assert values[0, 0] == pytest.approx(-4.8)
    assert gaps[0] <= 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_any_multipliers_give_a_valid_bound(seed):
    rng = np.random.default_rng(seed)
    model, (x, y) = boxed(2, -1, 1)
    c = rng.normal(size=5).tolist()
    model.rows.add(x**2 + c[0] * x * y - y <= 0.5)
    program = CompiledModel(model, [c[1] * x**2 + c[2] * x * y + c[3] * x + c[4] * y + pyo.exp(y)]).program
    guess = Solution(rng.uniform(-1, 1, 2), rng.normal(size=2), converged=False)
    bound = lagrangian_bound(program, pose(program, np.ones(1), np.full(1, np.inf)), guess)
    grid = [np.array(point) for point in product(np.linspace(-1, 1, 21), repeat=2)]
    assert (
        bound.value / bound.weights[0]
        <= min(program.objectives(p)[0] for p in grid if not program.violation(p)) + 1e-12
    )


def test_points_fall_evenly_on_a_quarter_circle():
    model, (x, y) = boxed(2, 0, 1)
    model.rows.add((1 - x) ** 2 + (1 - y) ** 2 <= 1)
    values, gaps, _ = front_of(model, [1 + x, 1000 * (1 + y)], 30)
    angles = np.arctan2(2 - values[:, 1] / 1000, 2 - values[:, 0])
    assert angles == pytest.approx(np.linspace(0, np.pi / 2, 30), abs=0.01)
    assert gaps.max() <= 1e-6


def test_end_points_are_not_weakly_dominated():
    model, (x, y) = boxed(2, 1, 9)
    model.rows.add(x + y >= 5)
    values, _, _ = front_of(model, [x, y], 4)
    assert values == pytest.approx(np.array([[1, 4], [2, 3], [3, 2], [4, 1]]), abs=1e-6)


def test_objectives_that_do_not_conflict_give_one_point():
    model, (x,) = boxed(1, 0, 5)
    values, _, _ = front_of(model, [(x - 2) ** 2 + 1, 3 * (x - 2) ** 2 + 7], 10)
    assert values == pytest.approx(np.array([[1, 7]]))


def test_a_disconnected_front_keeps_all_its_points_on_its_pieces():
    model, (x,) = boxed(1, 1, 11)
    model.far = pyo.Var(domain=pyo.Binary)
    model.rows.add(pyo.inequality(1, x - 8 * model.far, 3))
    values, gaps, _ = front_of(model, [x, 12 - x], 12)
    assert (np.sum(values[:, 0] < 3.001), np.sum(values[:, 0] > 8.999)) == (6, 6)
    assert gaps.max() <= 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_knapsack_front_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    weight, first, second = rng.integers(5, 30, (3, 8))
    model, x = boxed(8, 0, 1, pyo.Binary)
    model.rows.add(np.dot(weight, x) <= 60)
    packs = {(-first @ p, -second @ p) for p in map(np.array, product((0, 1), repeat=8)) if weight @ p <= 60}
    efficient = sorted(a for a in packs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in packs))
    values, _, _ = front_of(model, [-np.dot(first, x), -np.dot(second, x)], 20)
    assert values == pytest.approx(np.array(efficient), abs=1e-5)


def test_three_objectives_cover_an_eighth_of_a_sphere():
    model, x = boxed(3, 1, 2)
    model.rows.add(sum((2 - part) ** 2 for part in x) <= 1)
    values, gaps, _ = front_of(model, x, 30)
    assert np.linalg.norm(2 - values, axis=1) == pytest.approx(np.ones(30), abs=1e-6)
    assert gaps.max() <= 1e-5
    probes = np.abs(np.random.default_rng(0).normal(size=(200, 3)))
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    assert np.linalg.norm(probes[:, None] - (2 - values), axis=2).min(axis=1).max() < 0.3


def test_infeasibility_needs_a_proof_and_a_time_out_is_none():
    model, (x, y) = boxed(2, 0, 1, pyo.Binary)
    model.rows.add(2 * x + 2 * y == 1)
    unlimited = np.full(1, np.inf)
    assert front_of(model, [x])[2].excludes(unlimited)
    values, _, archive = front_of(model, [x], deadline=Deadline.after(0))
    assert (len(values), archive.excludes(unlimited)) == (0, False)


def test_projection_finds_the_nearest_point():
    model, (x, y) = boxed(2, -5, 5)
    model.rows.add(x**2 + y**2 <= 1)
    record = plain_minimiser(CompiledModel(model, [x]), gap=1e-4).record
    point = LocalSolver(record, Deadline()).project(np.array([3.0, 4.0]))
    assert point.item == pytest.approx([0.6, 0.8], abs=1e-6)
