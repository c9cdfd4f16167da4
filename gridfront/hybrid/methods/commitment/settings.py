"""The settings of the commitment MILP."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    cut_rounds: int = 3
    tangent_points: int = 3
    neighbourhood_nodes: int = 50
    # Up to so many statuses, a whole MILP is cheap enough for every point of a front.
    few_statuses: int = 400
    # Nodes times statuses, for a proof that has no time limit.
    node_work: float = 2e7
    # The LP of a large fleet is solved to this share of the asked gap.
    lp_gap_share: float = 0.05
    # With the valve points left out, a few rough solves give all the bounds and choices to be had.
    rough_gap: float = 5e-3
    rough_subproblems: int = 12
    # A proof of more statuses improves its schedule in windows that are these shares of the horizon.
    window_shares: tuple[float, ...] = (0.25, 0.42, 0.6)
    window_nodes: int = 30
    window_gap_share: float = 0.2

    # Branching on counts of units comes before a whole MILP that has no more rows than this.
    most_counted_rows: int = 60_000
    # A class of units reaches down to this share of the size of its largest.
    class_ratio: float = 0.8
    round_nodes: tuple[int, ...] = (4, 5, 10, 20, 40, 80, 160, 320, 640)
    # It gives way to the MILP solver once two rounds leave more than this share of the open gap.
    gap_left: float = 0.75
    # So many candidates are tried at a node, until each has had so many trials. Near the root there are more.
    candidates: int = 2
    top_candidates: int = 8
    reliability: int = 3
    top_depth: int = 4


SETTINGS = Settings()
