"""Users' own algorithms and models."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import gridfront
from gridfront.solvers.front.indicators import non_dominated
from tests.builders import make_case, trade_off, unit

DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=19)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (NSGA3(DIRECTIONS), {}),
        (RVEA(DIRECTIONS), {}),
        (MOEAD(DIRECTIONS), {"ranking": "penalty"}),
        (DE(20), {"objectives": ["cost"]}),
        (PSO(20), {"objectives": ["cost"]}),
    ],
    ids=lambda part: type(part).__name__,
)
def test_pymoos_algorithms_run_standalone_and_in_the_hybrid(algorithm, options):
    alone = gridfront.solve("eed6", method=algorithm, evaluations=600, bound=False, **options)
    assert 605.99 < alone.front().cost.min() < 615
    case = gridfront.load("ieee30-renewables")
    hybrid = gridfront.solve(case, algorithm=algorithm, evaluations=200, points=2, bound=False, **options)
    assert (hybrid.effort.evaluations > 100, hybrid.options.algorithm) == (
        True,
        f"own:{type(algorithm).__name__}",
    )


def test_a_penalty_serves_algorithms_without_constraints():
    problem = gridfront.to_pymoo(make_case([150], [unit()]), penalty=1000)
    assert (problem.n_constr, problem.evaluate(problem.xl[None]).item()) == (
        0,
        pytest.approx(1000 + 50 * 1000),
    )


def test_the_repair_makes_individuals_feasible():
    counts = []
    for projections in (0, 4):
        problem = gridfront.to_pymoo(gridfront.load("six-unit-robust", {"uncertainty.error": 0.2}))
        algorithm = NSGA2(pop_size=4, repair=problem.repair(projections))
        counts.append(
            minimize(problem, algorithm, ("n_gen", 1), seed=0, save_history=True).pop.get("feas").sum()
        )
    assert counts == [0, 4]


def test_what_is_no_algorithm_or_asks_wrongly_is_refused():
    class Wrong:
        def ask(self):
            return np.zeros((3, 99))

        def tell(self, *_):
            pass

    with pytest.raises(gridfront.InputError, match="ask and tell"):
        gridfront.solve("eed6", algorithm=NSGA2)
    with pytest.raises(ValueError, match="not rows of 5 numbers"):
        gridfront.solve("eed6", method=Wrong())


def test_an_added_constraint_shortens_the_front():
    model = gridfront.to_pyomo(trade_off())
    model.mine = pyo.Constraint(expr=model.unit_mw["dirty", 1] <= 40)
    found = gridfront.epsilon_front(model, ["cost", model.emission], points=3)
    assert found.status == "optimal"
    assert found.front().iloc[:, :3].to_numpy() == pytest.approx(
        np.array([[2200, 90, 2200], [2600, 70, 2600], [3000, 50, 3000]])
    )
    found.load(1)
    assert gridfront.from_pyomo(trade_off(), model).dirty[0] == pytest.approx(20)
    model.too_much = pyo.Constraint(expr=model.unit_mw["clean", 1] <= 10)
    assert gridfront.epsilon_front(model, ["cost", "emission"]).status == "infeasible"


@pytest.mark.parametrize("seed", range(4))
def test_a_knapsacks_whole_front_equals_enumeration(seed):
    worth, weight = np.random.default_rng(seed).integers(1, 20, (2, 5))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), domain=pyo.Binary)
    model.worth = pyo.Objective(expr=sum(worth[k].item() * model.x[k] for k in range(5)), sense=pyo.maximize)
    model.weight = pyo.Objective(expr=sum(weight[k].item() * model.x[k] for k in range(5)))
    model.weight.deactivate()
    found = gridfront.epsilon_front(model)
    expected = non_dominated(np.array(list(product((0.0, 1.0), repeat=5))) @ np.array([-worth, weight]).T)
    assert found.front()[["worth", "weight"]].to_numpy() * [-1, 1] == pytest.approx(expected, abs=1e-6)
    assert (found.front().bound >= found.front().worth).all()


def test_a_nonconvex_model_is_not_called_optimal_at_a_local_optimum():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2), initialize=1)
    model.f = pyo.Objective(expr=(model.x**2 - 1) ** 2 + 0.3 * model.x)
    found = gridfront.epsilon_front(model)
    assert found.status == "feasible" or found.front().f[0] < -0.3
    assert not found.front().bound[0] > -0.305
