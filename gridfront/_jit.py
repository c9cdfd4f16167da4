"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk.

    Division by zero gives inf or NaN as in NumPy, which also lets loops vectorise.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # Numba tries the package's folder and then the user's. Where neither can be written, each run compiles.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """A small helper of kernels, compiled into each of them."""
    return cast(
        _Function, numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function)
    )
