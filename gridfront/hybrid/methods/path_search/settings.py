"""The settings of the path search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """A visit minimises one weighted sum of the objectives, in several moves."""

    moves: int = 12
    states: int = 700
    states_at_the_end: int = 12_000
    # Every so many visits go to the least value of the first objective, where valve points matter most.
    end_every: int = 4
    window_periods: int = 24
    spliced_points: int = 60
    # Of all operators but evolution, in a pass.
    turns: int = 120


SETTINGS = Settings()
