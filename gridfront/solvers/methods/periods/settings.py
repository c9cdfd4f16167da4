"""The settings of the period decomposition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # Priced ramps leave a gap of their own, so finer work on the prices would buy nothing.
    coupled_gap: float = 5e-4
    coupled_rounds: int = 6
    # The prices of a store or a quota take more rounds, of which the first are solved only so roughly.
    linked_rounds: int = 40
    roughest_gap: float = 0.05
    # They start within this share of the mean cost of a unit supplied.
    first_reach: float = 0.3
    # Branching on the ramps then closes it, with so many boxes at an end of the front and so many within.
    boxes: int = 30_000
    inner_boxes: int = 3000
    most_boxes: int = 2_000_000
    box_rounds: int = 150
    priced_box_rounds: int = 400
    # A node's prices are settled once they could gain no more than this share of its gap.
    settled_share: float = 0.1
    # A mixture may take paths from outside its node, at a penalty that grows between these while it does.
    outside_penalties: tuple[float, float] = (3.0, 1000.0)
    penalty_growth: float = 4.0
    cells: int = 4096
    inner_gap: float = 2e-3
    rounds_under_epsilon: int = 4
    # Prices found this near, as a share of the front's span, serve a subproblem well enough.
    near: float = 0.04
    # Where rows are priced, so many paths through the boxes go into the pool after so many rounds.
    harvested_paths: int = 60
    rounds_between_prices: int = 4
    # The pool then gives new prices in so many rounds, within this share of the mean cost of a unit supplied.
    path_rounds: int = 6
    path_reach: float = 0.05
    # Of the time that is left, where a MILP is likely to do better.
    minor_time_share: float = 0.15
    columns_per_period: int = 24
    seeding_points: int = 12


SETTINGS = Settings()
