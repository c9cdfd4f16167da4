"""The settings of Benders' method over scenarios."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # The scenarios of one job. Each LP goes on from the one before.
    batch: int = 25
    relaxed_rounds: int = 80
    # Prices from a first stage that is infeasible, or this much too dear, are kept for only a few rounds.
    rough_share: float = 0.05
    rough_rounds: int = 4
    # Values count as the same within this share of the asked gap.
    fine_share: float = 0.1
    # Cuts are made this far along the way to the LP's solution.
    step: float = 0.5
    # Every cut is made this far along the way to the middle of the first stage's range.
    nudge: float = 1e-3
    # Cuts that so many LPs have not needed are kept from the MILP.
    idle_rounds: int = 20
    # Each whole MILP is followed by small ones, which free what the last few solutions disagree on.
    integer_rounds: int = 10
    near_rounds: int = 8
    remembered: int = 3
    nodes: int = 200
    # A master is solved to this share of the gap that is open, but no more roughly than the last figure.
    master_share: float = 0.25
    rough_gap: float = 5e-3
    # Curved costs get tangents at so many dispatches of each schedule, and at so many in all.
    tangents_at_once: int = 3
    tangent_points: int = 9
    # For breaking a row, where the steepest cost is about 10.
    penalty: float = 100.0
    # Of the scenarios that cannot be dispatched, so many give cuts that exclude the first stage.
    shortages: int = 3
    # Of the time that is left: for the master as an LP, and then each time as a MILP.
    relaxed_time_share: float = 0.6
    integer_time_share: float = 0.4
    # Under an epsilon, prices get this share of the time. A first stage is then dispatched so many times.
    priced_time_share: float = 0.8
    dispatches_for_an_epsilon: int = 4


SETTINGS = Settings()
