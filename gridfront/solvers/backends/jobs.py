"""Solves that may run elsewhere, and whose answers outlast the run that asked for them."""

import hashlib
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import suppress
from dataclasses import dataclass, field, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.progress import Progress, silent

_Found = TypeVar("_Found")
_CHECKPOINTS = f"solved-{'[0-9a-f]' * 24}.np[zy]"


def _empty() -> Any:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Answer:
    """An array is empty where nothing was found. `rows` and `columns` hold a basis."""

    x: Floats = field(default_factory=_empty)
    multipliers: Floats = field(default_factory=_empty)
    bounds: Floats = field(default_factory=_empty)
    rows: Ints = field(default_factory=_empty)
    columns: Ints = field(default_factory=_empty)


Job = Callable[[Any, Deadline], Answer]


@dataclass(frozen=True)
class Jobs:
    """Without `workers` they run here. With a `folder`, answers are kept under digests of their questions."""

    workers: Executor | None = None
    folder: Path | None = None
    progress: Progress = silent

    def run(self, job: Job, question: object, deadline: Deadline) -> Answer:
        path = self._path(job, question)
        return _recalled(path) or _kept(path, *_timed(job, question, deadline))

    def map(
        self, step: str, job: Job, questions: Sequence[object], deadline: Deadline, share: float = 1.0
    ) -> Iterator[tuple[int, Answer]]:
        """The answers by their positions, as they come. Each job may take this `share` of the time."""
        seconds, paths = share * deadline.remaining_s, [self._path(job, question) for question in questions]
        recalled = {k: answer for k, path in enumerate(paths) if (answer := _recalled(path))}
        yield from recalled.items()
        unsolved = {k: question for k, question in enumerate(questions) if k not in recalled}
        self.progress(step, len(recalled) / max(len(questions), 1))
        for done, (k, found) in enumerate(self._solved(job, unsolved, deadline, seconds), len(recalled) + 1):
            self.progress(step, done / len(questions))
            yield k, _kept(paths[k], *found)

    def each(
        self, job: Callable[[Any, Deadline], _Found], questions: Sequence[object], deadline: Deadline
    ) -> list[_Found] | None:
        """For answers that are too quick to keep. None if the time ran out."""
        found = dict(self._solved(job, dict(enumerate(questions)), deadline, deadline.remaining_s))
        return None if deadline.passed else [found[k][0] for k in range(len(questions))]

    def _solved(
        self,
        job: Callable[[Any, Deadline], _Found],
        questions: dict[int, object],
        deadline: Deadline,
        seconds: float,
    ) -> Iterator[tuple[int, tuple[_Found, bool]]]:
        if self.workers is None or len(questions) < 2:
            for k, question in questions.items():
                if not deadline.passed:
                    yield k, _timed(job, question, deadline.within(seconds))
            return
        # A job is told the seconds that it has, since another machine's clock may differ.
        waiting = {self.workers.submit(_elsewhere, job, own, seconds): k for k, own in questions.items()}
        while waiting and not deadline.passed:
            for future in wait(waiting, min(0.2, deadline.remaining_s), FIRST_COMPLETED).done:
                yield waiting.pop(future), future.result()
        for future in waiting:
            future.cancel()

    def _path(self, job: Job, question: object) -> Path | None:
        if self.folder is None:
            return None
        digest = hashlib.sha256(f"{version('gridfront')} {job.__name__}".encode())
        for part in _parts(question):
            digest.update(part)
        return self.folder / f"solved-{digest.hexdigest()[:24]}.npz"


def _timed(
    job: Callable[[Any, Deadline], _Found], question: object, deadline: Deadline
) -> tuple[_Found, bool]:
    """Also whether it ended by itself."""
    return job(question, deadline), not deadline.passed


def _elsewhere(
    job: Callable[[Any, Deadline], _Found], question: object, seconds: float
) -> tuple[_Found, bool]:
    return _timed(job, question, Deadline.after(seconds))


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif sparse.issparse(value):
        yield from _parts((value.shape, value.data, value.indices, value.indptr))
    elif is_dataclass(value) or isinstance(value, tuple):
        for part in value if isinstance(value, tuple) else vars(value).values():
            yield from _parts(part)
    else:
        yield f"{value!r},".encode()


def _recalled(path: Path | None) -> Answer | None:
    """A damaged file fails the archive's checksum, and its job runs again."""
    if path is None:
        return None
    with suppress(OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
        return Answer(**np.load(file))
    return None


def _kept(path: Path | None, answer: Answer, is_whole: bool) -> Answer:
    """A run goes on even if its checkpoints cannot be written."""
    if path and is_whole:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.with_suffix(".npy").open("wb") as file:
                np.savez(file, **vars(answer))
            Path(file.name).replace(path)
    return answer


def discard_checkpoints(folder: Path) -> None:
    """Any other file stays, and the folder with it."""
    with suppress(OSError):
        for path in folder.glob(_CHECKPOINTS):
            path.unlink()
        folder.rmdir()
