"""How many threads this part of a run may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_worker = ContextVar("is_worker", default=False)


def is_worker() -> bool:
    return _is_worker.get()


def usable_cores() -> int:
    if is_worker():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """For a job that shares its machine with a job for each other core."""
    from threadpoolctl import threadpool_limits

    token = _is_worker.set(True)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _is_worker.reset(token)
