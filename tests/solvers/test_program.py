import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from scipy import sparse

from gridfront.solvers.program.derivatives import Derivatives
from gridfront.solvers.program.from_pyomo import CompiledModel
from gridfront.solvers.program.units import unit_of


def box_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0.5, 2))
    model.held = pyo.Var(initialize=1.5)
    model.held.fix()
    model.p = pyo.Param(initialize=0.7, mutable=True)
    model.named = pyo.Expression(expr=model.x[0] * model.x[1] + model.p)
    return model


EXPRESSIONS = [
    lambda m, x: 3 * x[0] - x[1] / 4 + m.held * x[2] - m.p,
    lambda m, x: (x[0] - 2 * x[1] + 1) ** 2 - x[2] * (x[3] + m.p) + m.held**2,
    lambda m, x: 2 * pyo.exp(m.p * x[0]) + pyo.exp(0.3 * x[1]) - pyo.log(x[2] + x[3]),
    lambda m, x: x[0] * x[1] * pyo.cos(x[2] - x[3]) + x[1] * x[0] * pyo.sin(x[3] - x[2]),
    lambda m, x: m.named * x[0] + m.named + pyo.sqrt(m.named) / x[3],
    lambda m, x: x[0] ** x[1] + 2 ** x[2] - x[3] ** 3 + (m.held + 1) * pyo.atan(x[0] * x[0]),
    lambda m, x: -(x[0] + 1) * -(x[0] - 1) + pyo.exp(m.held) * x[1],
]


def test_values_and_derivatives_match_pyomo():
    model = box_model()
    x, rng = list(model.x.values()), np.random.default_rng(0)
    expressions = [make(model, x) for make in EXPRESSIONS]
    model.rows = pyo.Constraint(range(len(expressions)), rule=lambda _, i: expressions[i] <= 99)
    compiled = CompiledModel(model, [])
    at, weights = rng.uniform(0.5, 2, 4), rng.normal(size=len(expressions))
    compiled.store(at)
    derivatives = Derivatives(compiled.program)

    def slopes(expression):
        return differentiate(expression, wrt_list=x, mode=Modes.reverse_symbolic)

    assert compiled.program.rows(at) == pytest.approx([pyo.value(e) for e in expressions], rel=1e-13)
    jacobian = sparse.coo_array(
        (derivatives.jacobian(at), (derivatives.jacobian_rows, derivatives.jacobian_columns))
    )
    expected = np.array([[pyo.value(s) for s in slopes(e)] for e in expressions])
    assert jacobian.toarray() == pytest.approx(expected, rel=1e-12)
    assert compiled.program.gradient(at, weights) == pytest.approx(weights @ expected, rel=1e-12)
    places = derivatives.hessian_rows, derivatives.hessian_columns
    lagrangian = sum(float(w) * e for w, e in zip(weights, expressions, strict=True))
    expected = [[pyo.value(s) for s in slopes(first)] for first in slopes(lagrangian)]
    hessian = sparse.coo_array((derivatives.hessian(at, weights), places))
    assert hessian.toarray() == pytest.approx(np.tril(expected), rel=1e-11)


def test_conditionals_and_absolute_values():
    model = box_model()
    x = model.x
    compiled = CompiledModel(model, [pyo.Expr_if(x[0] <= 1, x[1], x[2] ** 2) + abs(x[3] - 1)])
    assert compiled.program.objectives(np.array([0.6, 2, 1.5, 0.75])) == pytest.approx([2.25])
    assert compiled.program.objectives(np.array([1.6, 2, 1.5, 1.25])) == pytest.approx([2.5])


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda x, y: pyo.exp(2 * x - y), 1),
        (lambda x, y: pyo.log(x + 1), -1),
        (lambda x, y: x**3, 1),
        (lambda x, y: y**3, 0),
        (lambda x, y: x**0.5, -1),
        (lambda x, y: (x - y) ** 4, 1),
        (lambda x, y: pyo.exp(x * y), 0),
        (lambda x, y: pyo.sin(x), 0),
        (lambda x, y: y**2 / x, 1),
        (lambda x, y: x**2 / y, 0),
    ],
)
def test_curvature_is_claimed_only_where_it_holds(make, expected):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0.5, 2)), pyo.Var(bounds=(-1, 2))
    assert CompiledModel(model, [make(model.x, model.y)]).program.term_curvature.tolist() == [expected]


def test_a_component_that_would_be_ignored_is_refused():
    model = box_model()
    model.choice = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(ValueError, match="SOSConstraint"):
        CompiledModel(model, [model.x[0]])


def test_the_shares_of_chords_do_not_hide_a_small_system():
    upper = np.array([1e-4] * 2 + [1.0] * 20)
    assert unit_of(np.zeros(22), upper, np.zeros(22, dtype=bool)) == 2.0**-13
