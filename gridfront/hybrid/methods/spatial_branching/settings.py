"""The settings of the branching on an AC grid. Work is that of `hybrid.cones`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # It gets this much work in all, and is only for a relaxation that takes up to the last figure.
    work: float = 8e5
    work_of_any_solve: float = 2500.0
    most_work_of_a_solve: float = 1e6
    least_solves: int = 40
    # So many variables are tightened at a time, for as long as that closes this share of a box's gap, or
    # leaves their ranges less than the last share.
    tightened: int = 10
    tightening_gain: float = 0.1
    settled_width: float = 0.7


SETTINGS = Settings()
