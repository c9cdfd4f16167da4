"""Lets a time limit or Ctrl-C end the building of a model, which is slow and has no result midway."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_over: ContextVar[Callable[[], bool] | None] = ContextVar("is_over", default=None)


class BuildingStopped(BaseException):
    """Like KeyboardInterrupt, it passes through the handlers of Pyomo and of users' code."""


@contextmanager
def building_until(is_over: Callable[[], bool]) -> Iterator[None]:
    token = _is_over.set(is_over)
    try:
        yield
    finally:
        _is_over.reset(token)


def stop_if_over() -> None:
    """For the long loops of a builder."""
    if (is_over := _is_over.get()) and is_over():
        raise BuildingStopped
