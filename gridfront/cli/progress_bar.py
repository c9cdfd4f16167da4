"""Progress on standard error: a bar on a terminal, and otherwise lines for a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gridfront.solvers.progress import Progress, reported_to


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        with reported_to(_write_line) as logged:
            yield logged
        return
    from rich import progress
    from rich.console import Console

    columns = progress.TextColumn("{task.description:<9}"), progress.BarColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("model", total=1.0)
        # A bar that reaches its total would stop its clock.
        yield lambda step, share: bar.update(task, description=step, completed=min(share, 0.999))


def _write_line(line: str) -> None:
    # A run must not be lost for want of a reader.
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)
