import inspect
import pickle
import re
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import gridfront
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.methods.plain import plain_minimiser
from gridfront.solvers.program.from_pyomo import CompiledModel
from tests.builders import make_case, unit


def test_every_public_name_has_a_docstring():
    assert all(getattr(gridfront, name).__doc__ for name in gridfront.__all__)


def test_every_public_parameter_is_documented():
    parts = [getattr(gridfront, name) for name in gridfront.__all__]
    methods = [
        m for part in parts if inspect.isclass(part) for name, m in vars(part).items() if name[0] != "_"
    ]
    functions = list(filter(inspect.isfunction, parts + methods))
    assert len(functions) > 25
    for function in functions:
        documented = set(
            re.findall(
                r"^    \**(\w+): ",
                inspect.getdoc(function).partition("Args:")[2].partition("Raises:")[0],
                re.M,
            )
        )
        assert documented == inspect.signature(function).parameters.keys() - {"self"}, function


def test_help_and_cases_import_no_heavy_package():
    code = "import sys, gridfront.cli.app, gridfront.cli.listing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "pyomo", "pandas", "matplotlib"} & set(loaded)


def test_the_pyomo_model_can_be_extended_and_solved_by_pyomo_itself():
    model = gridfront.to_pyomo(make_case([80], [unit("A"), unit("B", cost_lin_per_mwh=30)]))
    model.mine = pyo.Constraint(expr=model.unit_mw["A", 1] <= 50)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.cost) == pytest.approx(500 + 900)


def test_the_relaxation_may_overproduce():
    case = gridfront.load("eed6", {"demand.scale": 0.6})
    least = []
    for relaxed in (True, False):
        model = gridfront.to_pyomo(case, relaxed=relaxed)
        minimiser = plain_minimiser(CompiledModel(model, [model.emission]), gap=1e-6)
        EpsilonSweep(minimiser).find_extremes(Depth.LOCAL, Deadline())
        least.append(minimiser.record.archive.values[0, 0])
    assert least[0] < 0.98 * least[1]


def test_a_pymoo_run_gives_schedules_that_check():
    problem = pickle.loads(pickle.dumps(gridfront.to_pymoo("six-unit-storage")))
    found = minimize(problem, NSGA2(pop_size=20), ("n_gen", 3), seed=0)
    report = gridfront.check("six-unit-storage", problem.schedule(found.X[0]))
    assert report.feasible
    assert [report.values["cost"], report.values["emission"]] == pytest.approx(found.F[0])


def test_a_tiny_solve_loads_nothing_that_it_does_not_use():
    program = "import sys, gridfront; assert gridfront.solve('ed3').status == 'optimal'; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numba", "scipy.stats", "pyomo.environ", "pandas", "matplotlib", "networkx"} & set(loaded)
