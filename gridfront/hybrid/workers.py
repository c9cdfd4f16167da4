"""Local processes or a Dask cluster, behind one `concurrent.futures.Executor`."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from gridfront._threads import one_thread
from gridfront.data import limits
from gridfront.data.errors import bad_input

_Answer = TypeVar("_Answer")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a large job for a leak, and restart its worker with a warning.
_NO_RESTART = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_CONNECT_S = 10
_ATTEMPTS = 3


@contextmanager
def executor(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """With neither, a process for each core."""
    if workers is not None and scheduler is not None:
        raise bad_input("options", "workers", "cannot go with a scheduler", "Give one of the two")
    if workers is not None and not 1 <= workers <= limits.WORKERS:
        raise bad_input("options", "workers", f"is {workers}", f"Give 1 to {limits.WORKERS}")
    with ExitStack() as stack:
        yield _OneThreadEach(_cluster(scheduler, stack) if scheduler else _Processes(workers, stack))


class _OneThreadEach(Executor):
    """BLAS, HiGHS and the power flow would each start a thread for every core, in every worker."""

    def __init__(self, workers: Executor) -> None:
        self._workers = workers

    def submit(self, job: Callable[..., _Answer], /, *arguments: Any, **keywords: Any) -> Future[_Answer]:
        return self._workers.submit(_on_one_thread, job, *arguments, **keywords)


def _on_one_thread(job: Callable[..., _Answer], /, *arguments: Any, **keywords: Any) -> _Answer:
    with one_thread():
        return job(*arguments, **keywords)


def _cluster(address: str, stack: ExitStack) -> Executor:
    try:
        from distributed import Client
    except ImportError:
        raise bad_input("options", "scheduler", "needs Dask", 'Install it: pip install ".[dask]"') from None
    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_S, set_as_default=False))
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise bad_input("options", "scheduler", f"cannot be reached ({error})", remedy) from None
    return client.get_executor(pure=False)


class _Processes(Executor):
    """Each process has a pool of its own, so one that dies costs its own job alone, which is run again.

    loky starts them without running the user's script again, and can send them the classes defined there.
    """

    def __init__(self, count: int | None, stack: ExitStack) -> None:
        import loky

        count = count or loky.cpu_count()
        self._threads, self._pools = ThreadPoolExecutor(count), [_pool() for _ in range(count)]
        self._idle: SimpleQueue[int] = SimpleQueue()
        for place in range(count):
            self._idle.put(place)
        self._replacing, self._is_closed = threading.Lock(), False
        stack.callback(self._close)

    def submit(self, job: Callable[..., _Answer], /, *arguments: Any, **keywords: Any) -> Future[_Answer]:
        return self._threads.submit(self._run, partial(job, *arguments, **keywords))

    def _run(self, job: Callable[[], _Answer]) -> _Answer:
        place = self._idle.get()
        try:
            for _ in range(_ATTEMPTS):
                with suppress(BrokenExecutor):
                    return self._pools[place].submit(job).result()
                with self._replacing:
                    if self._is_closed:
                        break
                    self._pools[place] = _pool()
        finally:
            self._idle.put(place)
        problem = f"a job lost its worker {_ATTEMPTS} times"
        raise bad_input("options", "workers", problem, "If memory is short, give fewer")

    def _close(self) -> None:
        with self._replacing:
            self._is_closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for pool in self._pools:
            pool.shutdown(kill_workers=self._idle.qsize() < len(self._pools))


def _pool() -> Any:
    import loky

    return loky.ProcessPoolExecutor(
        1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD | _NO_RESTART
    )


def _follow(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000, 20, 100)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
