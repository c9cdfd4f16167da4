"""Faults in a user's input."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_FAULTS_SHOWN = 20
_gatherers: ContextVar[tuple[list[str], ...]] = ContextVar("gatherers", default=())


@dataclass(frozen=True)
class Fault:
    """One thing wrong: where it is, what it is and how to mend it."""

    source: str
    field: str
    problem: str
    remedy: str

    def __str__(self) -> str:
        place = ": ".join(part for part in (self.source, self.field) if part)
        return f"{place}: {self.problem}. {self.remedy}."


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the field and the remedy.

    Attributes:
        faults: Each has a `source`, a `field`, a `problem` and a `remedy`.
    """

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_MOST_FAULTS_SHOWN]]
        if len(self.faults) > _MOST_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - _MOST_FAULTS_SHOWN} more faults.")
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Input that was used, but in a way that its author should know of."""


class Faults:
    """Gathers the faults of several steps, to report them together."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found += error.faults

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


def warn(source: object, text: str) -> None:
    for gathered in _gatherers.get():
        gathered += [f"{source}: {text}"] * (f"{source}: {text}" not in gathered)
    warnings.warn(f"{source}: {text}", InputWarning, stacklevel=2)


@contextmanager
def gathering_warnings() -> Iterator[list[str]]:
    """Those that are given within, to be stored with a result."""
    token = _gatherers.set((*_gatherers.get(), gathered := list[str]()))
    try:
        yield gathered
    finally:
        _gatherers.reset(token)


def bad_input(source: object, field: str, problem: str, remedy: str) -> InputError:
    return InputError(Fault(str(source), field, problem, remedy))


def some(things: Sequence[object], most: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    return ", ".join(map(str, things[:most])) + (
        f" and {len(things) - most} more" if len(things) > most else ""
    )


def choose_several(given: str, known: Iterable[str]) -> str:
    """The same for one name of a list, which may be a whole list that was typed as text."""
    if any(mark in given for mark in ",;["):
        return 'Write several names in quotes and brackets, as in ["A", "B"]'
    return choose_from(given, known)


def choose_from(given: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, and the whole list."""
    names = list(known)
    nearest = get_close_matches(given.lower(), names, n=1)
    return (f"Did you mean {nearest[0]}? " if nearest else "") + f"Use one of: {some(names, 30)}"
