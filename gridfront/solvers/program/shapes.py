"""The shape of a nonlinear term: its expression tree, with numbered slots for variables and constants.

Terms of one shape are differentiated once and evaluated together.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, Protocol, runtime_checkable

import casadi
import numpy as np

from gridfront._arrays import Floats, Ints

# ("x", slot), ("c", slot), ("power", base, exponent as a number) or (operator, *operands).
# A whole term can also be ("curve", a Curve).
Shape = tuple[Any, ...]

SQUARE: Shape = ("power", ("x", 0), 2.0)
BILINEAR: Shape = ("*", ("x", 0), ("x", 1))

_UNARY = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh ceil floor"
OPERATORS: dict[str, Callable[..., Any]] = {name: getattr(casadi, name) for name in _UNARY.split()} | {
    "+": lambda *parts: reduce(operator.add, parts),
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "neg": operator.neg,
    "abs": casadi.fabs,
    "max": lambda *parts: reduce(casadi.fmax, parts),
    "min": lambda *parts: reduce(casadi.fmin, parts),
    "if": casadi.if_else,
    "<": operator.lt,
    "<=": operator.le,
    "==": casadi.eq,
}


@runtime_checkable
class Curve(Protocol):
    """A function of one variable that is computed in Python, and given to Pyomo as an external function."""

    # 1 if it is convex, -1 if concave and 0 if neither.
    curvature: int

    def derivatives(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The values, the slopes and the second derivatives."""


@dataclass(frozen=True)
class ShapeCalculus:
    """Functions of (variables, constants). The Hessian gives the nonzeros of its lower triangle."""

    value: casadi.Function
    gradient: casadi.Function
    hessian: casadi.Function
    hessian_rows: Ints
    hessian_columns: Ints


@cache
def calculus(shape: Shape, variables: int, constants: int) -> ShapeCalculus:
    x, c = casadi.SX.sym("x", variables), casadi.SX.sym("c", constants)
    value = _symbolic(shape, x, c)
    hessian, gradient = casadi.hessian(value, x)
    lower = casadi.tril(hessian)
    rows, columns = lower.sparsity().get_triplet()
    outputs = (
        casadi.densify(value),
        casadi.densify(gradient),
        casadi.vertcat(casadi.SX(0, 1), *lower.nonzeros()),
    )
    functions = [casadi.Function("term", [x, c], [output], {"cse": True}) for output in outputs]
    return ShapeCalculus(
        functions[0], functions[1], functions[2], np.array(rows, np.int64), np.array(columns, np.int64)
    )


def _symbolic(shape: Shape, x: casadi.SX, c: casadi.SX) -> casadi.SX:
    kind, *parts = shape
    if kind in ("x", "c"):
        return (x if kind == "x" else c)[parts[0]]
    if kind == "power":
        return _symbolic(parts[0], x, c) ** parts[1]
    return OPERATORS[kind](*(_symbolic(part, x, c) for part in parts))


def curvature(shape: Shape, lower: Floats) -> Ints:
    """For each term: 1 if it is provably convex, -1 if concave, and 0 if neither is known.

    `lower` holds the lower bounds of each term's variables.
    """
    kind, *parts = shape
    always = np.ones(len(lower), dtype=np.int64)
    if kind == "curve":
        return always * int(parts[0].curvature)
    if curve := perspective_of(shape):
        return curvature(curve, lower[:, 1:]) * (lower[:, 0] >= 0)
    if kind in ("exp", "cosh", "abs") and _is_affine(parts[0]):
        return always
    if kind == "sqrt" and _is_sum_of_squares(parts[0]):
        return always
    if kind in ("log", "log10", "sqrt") and _is_affine(parts[0]):
        return -always
    if kind == "power" and _is_affine(parts[0]) and parts[1] > 0 and math.fmod(parts[1], 2) == 0:
        return always
    if kind == "power" and parts[0][0] == "x":
        in_domain = lower[:, 0] >= 0 if parts[1] > 0 else lower[:, 0] > 0
        return (-always if 0 < parts[1] < 1 else always) * in_domain
    if kind == "/" and _is_sum_of_squares(parts[0]) and parts[1][0] == "x":
        positive: Ints = always * (lower[:, parts[1][1]] > 0)
        return positive
    return 0 * always


def valve_angle(shape: Shape) -> Shape | None:
    """The angle, if the shape is |sin(angle)| of an affine one."""
    is_valve_term = shape[0] == "abs" and shape[1][0] == "sin" and _is_affine(shape[1][1])
    return shape[1][1] if is_valve_term else None


def exponent(shape: Shape) -> Shape | None:
    """The exponent, if the shape is the exponential of an affine one."""
    return shape[1] if shape[0] == "exp" and _is_affine(shape[1]) else None


def is_norm(shape: Shape) -> bool:
    """Whether it is the length of the vector of its variables."""
    if shape[0] != "sqrt" or shape[1][0] != "+":
        return False
    return all(part == ("power", ("x", slot), 2.0) for slot, part in enumerate(shape[1][1:]))


def perspective_of(shape: Shape) -> Shape | None:
    """f, if the shape is s × f(x / s) for a power or an exponential, with s and x in slots 0 and 1."""
    scale, x = ("x", 0), ("x", 1)
    if shape[:2] != ("*", scale) or shape[2][0] not in ("power", "exp") or shape[2][1][::2] != ("/", scale):
        return None
    kind, (_, above, _), *exponent = shape[2]
    arguments = {x: scale, ("*", ("c", 0), x): ("*", ("c", 0), scale)}
    return (kind, arguments[above], *exponent) if above in arguments else None


def _is_affine(shape: Shape) -> bool:
    kind, *parts = shape
    if kind in ("+", "neg"):
        return all(_is_affine(part) for part in parts)
    if kind == "*":
        return any(factor[0] == "c" and _is_affine(other) for factor, other in (parts, parts[::-1]))
    if kind == "/":
        return parts[1][0] == "c" and _is_affine(parts[0])
    return kind in ("x", "c")


def _is_sum_of_squares(shape: Shape) -> bool:
    kind, *parts = shape
    if kind == "+":
        return all(_is_sum_of_squares(part) for part in parts)
    return bool(kind == "power" and parts[1] == 2 and _is_affine(parts[0]))
