"""How a long step says where it is."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the name of the step and the share of it that is done.
Progress = Callable[[str, float], None]

LINE_EVERY_S = 10.0


def silent(step: str, share: float) -> None:
    """Report nothing."""


@contextmanager
def reported_to(write: Callable[[str], object]) -> Iterator[Progress]:
    """In a line now and then, for a log. A thread writes it, since one solve may take minutes."""
    began_s = time.monotonic()
    states = ["model"]
    done = threading.Event()

    def note(step: str, share: float) -> None:
        states[0] = f"{step}, {share:.0%} done"

    def keep_writing() -> None:
        while not done.wait(LINE_EVERY_S):
            write(f"{time.monotonic() - began_s:.0f} s: {states[0]}")

    threading.Thread(target=keep_writing, daemon=True).start()
    try:
        yield note
    finally:
        done.set()
