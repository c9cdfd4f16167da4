"""The settings of the period decomposition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # Priced ramps leave a gap of their own, so finer work on the prices would buy nothing.
    coupled_gap: float = 5e-4
    coupled_rounds: int = 6
    # Branching on the ramps then closes it, with so many boxes at an end of the front and so many within.
    boxes: int = 30_000
    inner_boxes: int = 3000
    most_boxes: int = 2_000_000
    box_rounds: int = 150
    cells: int = 4096
    inner_gap: float = 2e-3
    rounds_under_epsilon: int = 4
    # Prices found this near, as a share of the front's span, serve a subproblem well enough.
    near: float = 0.04
    columns_per_period: int = 24
    seeding_points: int = 12


SETTINGS = Settings()
