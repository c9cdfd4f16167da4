"""Nonlinear terms of one shape, evaluated together."""

import threading
from collections.abc import Callable
from functools import cached_property

import casadi
import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.program.shapes import Shape, calculus

# CasADi is not safe in threads, and neither are our buffers.
_ONE_AT_A_TIME = threading.Lock()


class TermGroup:
    """Term k is the shape applied to the variables `columns[k]` and to `constants[k]`.

    The methods take `arguments`, the values of each term's variables, and give a row for each term.
    """

    def __init__(self, shape: Shape, columns: Ints, constants: Floats, first: int) -> None:
        self.shape = shape
        self.columns = columns
        self.constants = constants
        self.span = slice(first, first + len(columns))
        if shape[0] == "curve":
            self.hessian_rows = self.hessian_columns = np.zeros(1, dtype=np.int64)
        else:
            with _ONE_AT_A_TIME:
                self._calculus = calculus(shape, columns.shape[1], constants.shape[1])
            self.hessian_rows, self.hessian_columns = (
                self._calculus.hessian_rows,
                self._calculus.hessian_columns,
            )

    @cached_property
    def values(self) -> Callable[[Floats], Floats]:
        return self._derivative(0)

    @cached_property
    def gradients(self) -> Callable[[Floats], Floats]:
        return self._derivative(1)

    @cached_property
    def hessians(self) -> Callable[[Floats], Floats]:
        return self._derivative(2)

    def values_at(self, xs: Floats) -> Floats:
        """Points by terms, for a row of all variables at each point."""
        if not len(xs):
            return np.zeros((0, len(self.columns)))
        repeated = TermGroup(
            self.shape, np.tile(self.columns, (len(xs), 1)), np.tile(self.constants, (len(xs), 1)), 0
        )
        return repeated.values(xs[:, self.columns].reshape(repeated.columns.shape)).reshape(len(xs), -1)

    def line_of(self, part: Shape) -> tuple[Floats, Floats]:
        """The offsets and the slopes of an affine part of the shape, in its first variable."""
        inner = TermGroup(part, self.columns, self.constants, 0)
        zeros = np.zeros(self.columns.shape)
        return inner.values(zeros).ravel(), inner.gradients(zeros)[:, 0]

    def _derivative(self, order: int) -> Callable[[Floats], Floats]:
        if self.shape[0] == "curve":
            return lambda arguments: self.shape[1].derivatives(arguments)[order]
        with _ONE_AT_A_TIME:
            return _Mapped(
                (self._calculus.value, self._calculus.gradient, self._calculus.hessian)[order], self
            )


class _Mapped:
    """A CasADi function over every term of a group, called through fixed buffers to avoid conversions."""

    def __init__(self, function: casadi.Function, group: TermGroup) -> None:
        count = len(group.columns)
        self._arguments = np.zeros(group.columns.shape)
        self._constants = np.ascontiguousarray(group.constants)
        self._results = np.zeros((count, function.nnz_out(0)))
        self._buffer, self._call = function.map(count).buffer()
        self._buffer.set_arg(0, self._arguments.ravel().data)
        if self._constants.size:
            self._buffer.set_arg(1, self._constants.ravel().data)
        if self._results.size:
            self._buffer.set_res(0, self._results.ravel().data)

    def __call__(self, arguments: Floats) -> Floats:
        with _ONE_AT_A_TIME:
            self._arguments[:] = arguments
            self._call()
            return self._results.copy()
