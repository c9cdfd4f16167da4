"""Splitting a Pyomo expression into a constant, a linear part and small nonlinear terms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types, value
from pyomo.core import expr as nodes

from gridfront._building import stop_if_over
from gridfront.solvers.program.builder import Row, TermKey
from gridfront.solvers.program.shapes import OPERATORS, Curve, Shape

# A product of two longer sums stays one term, since its expansion grows with the square.
_MOST_MONOMIALS = 400

_OPERATOR_NAMES = (
    (nodes.SumExpression, "+"),
    (nodes.ProductExpression, "*"),
    (nodes.DivisionExpression, "/"),
    (nodes.PowExpression, "**"),
    (nodes.NegationExpression, "neg"),
    (nodes.Expr_ifExpression, "if"),
    (nodes.EqualityExpression, "=="),
)


class ExpressionSplitter:
    """`column_of` numbers the variables. Fixed variables and parameters count as their present values."""

    def __init__(self, column_of: Callable[[Any], int]) -> None:
        self._column_of = column_of
        # By the id of the node, which is held too so that the id stays its own.
        self._keys: dict[int, tuple[Any, TermKey]] = {}

    def split(self, expression: Any) -> Row:
        row = Row()
        self._add(expression, 1.0, row)
        return row

    def _add(self, node: Any, scale: float, row: Row) -> None:
        if _is_constant(node):
            row.constant += scale * value(node)
        elif node.is_variable_type():
            row.add_linear(self._column_of(node), scale)
        elif isinstance(node, nodes.ProductExpression):
            self._add_product(node, node.args[0], node.args[1], scale, row)
        elif isinstance(node, nodes.SumExpression) or node.is_named_expression_type():
            for part in node.args:
                stop_if_over()
                self._add(part, scale, row)
        elif isinstance(node, nodes.NegationExpression):
            self._add(node.args[0], -scale, row)
        elif isinstance(node, nodes.DivisionExpression) and _is_constant(node.args[1]):
            self._add(node.args[0], scale / value(node.args[1]), row)
        elif isinstance(node, nodes.PowExpression) and _is_constant(node.args[1]):
            self._add_power(node, node.args[0], value(node.args[1]), scale, row)
        elif curve := _curve_of(node):
            self._add_curve(curve, node.args[0], scale, row)
        else:
            self._add_term(node, scale, row)

    def _add_curve(self, curve: Curve, variable: Any, scale: float, row: Row) -> None:
        if _is_constant(variable):
            row.constant += scale * curve.derivatives(np.full(1, value(variable), dtype=float))[0][0]
        else:
            row.add_term((("curve", curve), (self._column_of(variable),), ()), scale)

    def _add_power(self, node: Any, base: Any, exponent: float, scale: float, row: Row) -> None:
        if exponent in (0, 1):
            self._add(base if exponent else 1.0, scale, row)
        elif exponent == 2:
            self._add_product(node, base, base, scale, row)
        else:
            self._add_term(node, scale, row)

    def _add_product(self, node: Any, left: Any, right: Any, scale: float, row: Row) -> None:
        for factor, other in (left, right), (right, left):
            if _is_constant(factor):
                return self._add(other, scale * value(factor), row)
        if id(node) in self._keys:
            return self._add_term(node, scale, row)
        a, b = self.split(left), self.split(right)
        for constant, other in (a, right), (b, left):
            if not (constant.linear or constant.terms):
                return self._add(other, scale * constant.constant, row)
        if a.terms or b.terms or len(a.linear) * len(b.linear) > _MOST_MONOMIALS:
            return self._add_term(node, scale, row)
        return _add_expanded(a, b, scale, row)

    def _add_term(self, node: Any, scale: float, row: Row) -> None:
        if id(node) not in self._keys:
            slots: dict[int, int] = {}
            constants: list[float] = []
            shape = self._shape(node, slots, constants)
            self._keys[id(node)] = node, (shape, tuple(slots), tuple(constants))
        key = self._keys[id(node)][1]
        if key[1]:
            row.add_term(key, scale)
        else:
            row.constant += scale * value(node)

    def _shape(self, node: Any, slots: dict[int, int], constants: list[float]) -> Shape:
        if _is_constant(node):
            constants.append(float(value(node)))
            return "c", len(constants) - 1
        if node.is_variable_type():
            return "x", slots.setdefault(self._column_of(node), len(slots))
        if node.is_named_expression_type():
            return self._shape(node.expr, slots, constants)
        if isinstance(node, nodes.PowExpression) and _is_constant(node.args[1]):
            return "power", self._shape(node.args[0], slots, constants), float(value(node.args[1]))
        return _operator_name(node), *[self._shape(part, slots, constants) for part in node.args]


def _add_expanded(a: Row, b: Row, scale: float, row: Row) -> None:
    row.constant += scale * a.constant * b.constant
    for first, second in (a, b), (b, a):
        for column, coefficient in first.linear.items() if second.constant else ():
            row.add_linear(column, scale * coefficient * second.constant)
    for i, left in a.linear.items():
        for j, right in b.linear.items():
            row.add_product(i, j, scale * left * right)


def _curve_of(node: Any) -> Curve | None:
    """The curve, if the node is an external function that has one, called on a single variable."""
    curve = getattr(getattr(node, "_fcn", None), "_fgh", None)
    is_simple = isinstance(curve, Curve) and (_is_constant(node.args[0]) or node.args[0].is_variable_type())
    return curve if is_simple else None


def _is_constant(node: Any) -> bool:
    if node.__class__ in native_types:
        return True
    return bool(node.fixed if node.is_variable_type() else not node.is_potentially_variable())


def _operator_name(node: Any) -> str:
    for kind, name in _OPERATOR_NAMES:
        if isinstance(node, kind):
            return name
    if isinstance(node, nodes.InequalityExpression):
        return "<" if node.strict else "<="
    named = (
        nodes.UnaryFunctionExpression,
        nodes.numeric_expr.MaxExpression,
        nodes.numeric_expr.MinExpression,
    )
    if isinstance(node, named) and node.getname() in OPERATORS:
        return str(node.getname())
    raise ValueError(f"{type(node).__name__} cannot be differentiated. Write it with Pyomo's own functions.")
