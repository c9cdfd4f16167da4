"""How a schedule meets its outcomes. Here it has only one, and the models of uncertainty extend this."""

from collections.abc import Collection
from typing import ClassVar

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.models.parts.lookup import recourse_part


class Recourse:
    # Why demand cannot be met, where it can be at the forecast.
    failure: ClassVar[str | None] = None

    def __init__(self, case: Case) -> None:
        self.case = case

    def require_fit(self) -> None:
        """Raises a `Conflict` if it cannot take the rest of the case."""

    @property
    def dispatch_count(self) -> int:
        """How many dispatches one schedule holds."""
        return 1

    @property
    def rule_headings(self) -> dict[str, list[str]]:
        """The columns that it adds to a schedule's table, by quantity."""
        return {}

    @property
    def highest_load_mw(self) -> Floats:
        """Of any scenario, in each period."""
        return self.case.load_mw

    @property
    def reach_mw(self) -> float:
        """The most by which the net load of an outcome differs from the forecast."""
        return 0.0

    @property
    def units_told_apart(self) -> Collection[int]:
        """Those that have a part of their own, so that none can stand for its twin."""
        return ()

    def outcome_name(self, number: int) -> str:
        """They count from 1."""
        return str(number)


def recourse_of(case: Case) -> Recourse:
    record: Recourse = recourse_part(case, "record", Recourse)(case)
    return record
