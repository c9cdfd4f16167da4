"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk.

    Division by zero gives inf or NaN as in NumPy, which also lets loops vectorise.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """A small helper of kernels, compiled into each of them."""
    return cast(
        _Function, numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function)
    )
