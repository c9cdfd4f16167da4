"""How many threads this part of a run may use."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Question = TypeVar("_Question")
_Answer = TypeVar("_Answer")
_is_worker = ContextVar("is_worker", default=False)


def is_worker() -> bool:
    return _is_worker.get()


def usable_cores() -> int:
    if is_worker():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(job: Callable[[_Question], _Answer], questions: Sequence[_Question]) -> Iterator[_Answer]:
    """In a thread for each core, for jobs that let Python go on. The answers come in order."""

    def as_worker(question: _Question) -> _Answer:
        _is_worker.set(True)
        return job(question)

    pool = ThreadPoolExecutor(usable_cores())
    try:
        yield from pool.map(as_worker, questions)
    finally:
        pool.shutdown(cancel_futures=True)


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
