"""The arithmetic that case files use to convert units. It is interpreted, never executed."""

import ast
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.formats.matlab_syntax import CONTINUED

_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "abs": np.abs,
}
_CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "true": 1.0,
    "false": 0.0,
}
_ALL = "_all_"
# MATLAB's element-wise operators borrow Python's @ and //, which bind as * and / do.
_SPELLINGS = {".*": "@", "./": "//", "^": "**", ":": _ALL, CONTINUED: " "}


class NotArithmeticError(ValueError):
    """The text is something other than the arithmetic understood here."""


class Workspace:
    """Named matrices. A field of a struct goes by its dotted name."""

    def __init__(self) -> None:
        self.values: dict[str, Floats] = {}

    def evaluate(self, text: str) -> Floats:
        with np.errstate(all="ignore"):
            return self._value(_parsed(text))

    def assign(self, target: str, value: Floats) -> None:
        node = _parsed(target)
        if not isinstance(node, ast.Call):
            self.values[_name(node)] = value.copy()
            return
        matrix, places = self._indexed(node)
        if value.size > 1 and value.shape != matrix[places].shape:
            raise NotArithmeticError
        matrix[places] = value

    def _value(self, node: ast.expr) -> Floats:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return np.array([[float(number)]])
            case ast.Name() | ast.Attribute() if _name(node) in self.values:
                return self.values[_name(node)]
            case ast.Name(id=name) if name in _CONSTANTS:
                return np.array([[_CONSTANTS[name]]])
            case ast.List(elts=[_, *_] as parts):
                return np.hstack([self._value(part) for part in parts])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return self._value(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left=left, op=operator, right=right):
                return _combined(self._value(left), operator, self._value(right))
            case ast.Call() if _name(node.func) in self.values:
                matrix, places = self._indexed(node)
                return matrix[places]
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](self._value(argument))
        raise NotArithmeticError

    def _indexed(self, node: ast.Call) -> tuple[Floats, Any]:
        matrix = self.values.get(_name(node.func))
        if matrix is None or len(node.args) != 2 or node.keywords:
            raise NotArithmeticError
        places = []
        for index, size in zip(node.args, matrix.shape, strict=True):
            whole = np.arange(1, size + 1)
            chosen = whole if isinstance(index, ast.Name) and index.id == _ALL else self._value(index).ravel()
            if not np.isin(chosen, whole).all():
                raise NotArithmeticError
            places.append(chosen.astype(np.int64) - 1)
        return matrix, np.ix_(*places)


def _parsed(text: str) -> ast.expr:
    # Python would read these, but not as MATLAB does: a^b^c groups the other way, and # starts a comment.
    if re.search(r"\^[^*/]*\^|\*\*|//|[@#]", text):
        raise NotArithmeticError
    for matlab, python in _SPELLINGS.items():
        text = text.replace(matlab, python)
    text = re.sub(r"\[([^\[\]]*)\]", _with_commas, text)
    try:
        with warnings.catch_warnings(action="error", category=SyntaxWarning):
            return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise NotArithmeticError from None


def _with_commas(row: re.Match[str]) -> str:
    return "[" + ",".join(row[1].replace(",", " ").split()) + "]"


def _name(node: ast.expr) -> str:
    match node:
        case ast.Name(id=name):
            return name
        case ast.Attribute(value=owner, attr=field):
            return f"{_name(owner)}.{field}"
    raise NotArithmeticError


def _combined(left: Floats, operator: ast.operator, right: Floats) -> Floats:
    """Products, quotients and powers of whole matrices are not element-wise in MATLAB, and are refused."""
    match operator:
        case ast.Add():
            return left + right
        case ast.Sub():
            return left - right
        case ast.MatMult():
            return left * right
        case ast.FloorDiv():
            return left / right
        case ast.Mult() if left.size == 1 or right.size == 1:
            return left * right
        case ast.Div() if right.size == 1:
            return left / right
        case ast.Pow() if left.size == right.size == 1:
            return left**right
    raise NotArithmeticError
