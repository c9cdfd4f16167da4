"""The conic relaxation of a program holds every point of it, in any box."""

import numpy as np
import pyomo.environ as pyo
import pytest

from gridfront.solvers.conic.relaxation import ConicRelaxation
from gridfront.solvers.conic.semidefinite import Products
from gridfront.solvers.conic.stand_ins import Box
from gridfront.solvers.program.from_pyomo import CompiledModel

NO_PRODUCTS = Products(*np.zeros((4, 0), dtype=np.int64))


@pytest.mark.parametrize("seed", range(16))
def test_stand_ins_allow_the_true_terms(seed):
    """Half of the boxes end on kinks, but for round-off, which in the second puts a kink just inside."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    pmin, frequency = (
        (30.0, 0.08957460955941064) if seed == 1 else (rng.uniform(5, 50), rng.uniform(0.03, 0.1))
    )
    model.x, model.y = (
        pyo.Var(bounds=(pmin, pmin + 2 * np.pi / frequency)),
        pyo.Var(bounds=(-3, 8)),
    )
    x, y = model.x, model.y
    curves = x**2, x * y, pyo.exp(0.02 * x), pyo.sqrt(x), x**3, pyo.sqrt(x**2 + y**2)
    model.rows = pyo.Constraint(range(len(curves)), rule=lambda _, k: (-1e9, curves[k], 1e9))
    program = CompiledModel(model, [abs(pyo.sin(frequency * (x - pmin)))]).program
    relaxation = ConicRelaxation(program, NO_PRODUCTS, [])
    relaxation.touches.append(program.inside(rng.random()))
    box = relaxation.box if seed % 2 else Box(*map(program.inside, np.sort(rng.random(2))))
    problem = relaxation.problem(box, np.full(1, np.inf))
    linear = problem.linear
    for point in rng.uniform(box.lower, box.upper, (50, 2)):
        whole = np.append(point, program.terms(point))
        assert np.all((linear.lower - 1e-9 <= whole) & (whole <= linear.upper + 1e-9))
        assert np.all(linear.matrix @ whole >= linear.row_lower - 1e-7)
        for cones in problem.cones:
            vectors = (cones.constant + cones.matrix @ whole).reshape(-1, cones.length)
            assert vectors[:, 0] == pytest.approx(np.linalg.norm(vectors[:, 1:], axis=1))
