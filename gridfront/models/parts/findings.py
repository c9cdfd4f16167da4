"""What the checker reports."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from gridfront._arrays import Floats

# The `constraint` and the `period` of a row that a user has added.
EXTENSION = "extension"
WHOLE_HORIZON = 0


# By the name of a table, and by that of an element, the values of all periods.
Readings = dict[str, dict[str, Floats]]


def by_name(names: Sequence[str], values: Floats) -> dict[str, Floats]:
    """Of an array of periods by elements."""
    return dict(zip(names, values.T, strict=True))


@dataclass(frozen=True)
class Violation:
    """A broken constraint. `period` counts from 1, and `amount` is in `unit`. Scenario 0 is the forecast."""

    constraint: str
    element: str
    period: int
    amount: float
    unit: str
    scenario: int = 0


@dataclass(frozen=True)
class CheckReport:
    """What the checker found in a schedule.

    Attributes:
        feasible: Whether no violation exceeds the tolerance.
        values: The schedule's objectives, by name.
        max_violation: The largest violation, even if it is within the tolerance.
        tolerance: The one that was used.
        violations: Those beyond the tolerance, largest first. Each has a `constraint`, an `element`, a
            `period` from 1, an `amount` with its `unit`, and a `scenario`. A row of an extension has the
            constraint "extension", its own name as the element, and the period 0.
        notes: The warnings about the case and the schedule, as they were read.
    """

    feasible: bool
    values: Mapping[str, float]
    max_violation: float
    tolerance: float
    violations: tuple[Violation, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridfront check --json` prints."""
        return asdict(self) | {
            "violations": [asdict(violation) for violation in self.violations],
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class Excess:
    """By how much one kind of constraint is exceeded, periods by elements. Zero or less is met."""

    constraint: str
    elements: Sequence[str]
    amounts: Floats
    unit: str = "MW"
