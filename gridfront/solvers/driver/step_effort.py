"""What one method cost and found."""

from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class StepEffort:
    """`step` is its name. `points_found` counts the schedules that improved the front as it then stood."""

    step: str
    runs: int = 0
    evaluations: int = 0
    solves: int = 0
    points_found: int = 0
    seconds: float = 0.0

    def __add__(self, other: "StepEffort") -> "StepEffort":
        sums = [first + second for first, second in zip(astuple(self)[1:], astuple(other)[1:], strict=True)]
        return StepEffort(self.step, *sums)
