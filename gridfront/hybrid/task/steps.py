"""The steps of a solve: what each one cost and found, and switches for measuring what it is worth."""

from dataclasses import dataclass
from typing import Literal

Step = Literal["seed", "search", "repair", "polish", "fill", "path search", "commitment search", "certify"]


@dataclass(frozen=True)
class StepEffort:
    """`points_found` counts the schedules that improved the front as it then stood."""

    step: str
    runs: int = 0
    evaluations: int = 0
    solves: int = 0
    points_found: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Steps:
    """`shortcut` skips the search where the relaxation alone closes the gap.

    `polish` stands for every local search: by the Pyomo model, along paths, and between commitments.
    """

    shortcut: bool = True
    search: bool = True
    repair: bool = True
    polish: bool = True


ALL_STEPS = Steps()
