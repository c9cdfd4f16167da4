"""The warnings under which a case was read. They belong with every result of it."""

from collections.abc import Iterable

from gridfront.data.memo import memory_of
from gridfront.data.records.case import Case


def keep_warnings(case: Case, warnings: Iterable[str]) -> None:
    memory_of(case)[input_warnings] = tuple(warnings)


def input_warnings(case: Case) -> tuple[str, ...]:
    return tuple(memory_of(case).get(input_warnings, ()))
