"""What is asked of a front."""

from dataclasses import dataclass

from gridfront.solvers.front.decision import Preference


@dataclass(frozen=True)
class FrontRequest:
    """With `wants_all` or a `front_gap`, the front may have more `points`, up to `most_points`."""

    points: int
    most_points: int
    wants_all: bool = False
    front_gap: float | None = None
    preference: Preference | None = None
