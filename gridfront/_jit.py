"""The one way in which kernels are compiled. Numba takes half a second to load, so it waits for the first."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INTERPRETED = ContextVar("interpreted", default=False)
# About so many brief calls take as long as to load Numba.
_BRIEF_CALLS = iter(range(8))


class _Kernel:
    """Stands for the compiled function, also where another kernel calls it."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        update_wrapper(self, function)
        self.function = function
        self._options = {"error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def __call__(self, *arguments: Any) -> Any:
        return (self.function if _INTERPRETED.get() else self._compiled)(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return self._compiled._numba_type_

    @cached_property
    def _compiled(self) -> Any:
        import numba

        compiled = numba.njit(**self._options)(self.function)
        # Numba tries the package's folder, then the user's. If it can write to neither, each run compiles.
        if not self._options.get("no_cpython_wrapper"):
            with suppress(RuntimeError):
                compiled._cache = _disk_cache(self.function)
        return compiled


def _disk_cache(function: Callable[..., Any]) -> Any:
    """Numba looks only at a kernel's own file, though what it calls from others is compiled into it."""
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):  # type: ignore[misc]
        def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
            return *super()._index_key(signature, codegen), _sources_digest(function.__module__)

    return Cache(function)


@cache
def _sources_digest(module: str) -> str:
    """Of the module, of what it imports from its package, and so on through all that hold compiled code."""
    package, sources, waiting = module.partition(".")[0], dict[str, bytes](), [module]
    while waiting:
        name = waiting.pop()
        if name in sources or not (file := getattr(sys.modules.get(name), "__file__", None)):
            continue
        source = sources[name] = Path(file).read_bytes() if Path(file).is_file() else b""
        if b"numba" in source or b"_jit import" in source:
            waiting += re.findall(rf"^from ({package}[\w.]*) import", source.decode(), re.MULTILINE)
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk.

    Division by zero gives inf or NaN as in NumPy, which also lets loops vectorise.
    """
    return cast(_Function, _Kernel(function, nogil=True))


def subkernel(function: _Function) -> _Function:
    """One that only kernels call, and that is kept on disk with them. It compiles sooner without wrappers."""
    return cast(_Function, _Kernel(function, no_cpython_wrapper=True))


def inlined(function: _Function) -> _Function:
    """A small helper of kernels, compiled into each of them."""
    return cast(_Function, _Kernel(function, no_cpython_wrapper=True, forceinline=True))


@contextmanager
def brief_work() -> Iterator[None]:
    """For kernels that Python can run in milliseconds. The first few times, they are not worth compiling."""
    token = _INTERPRETED.set("numba" not in sys.modules and next(_BRIEF_CALLS, None) is not None)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _INTERPRETED.reset(token)
