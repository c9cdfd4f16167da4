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
    # The rows' prices move by a share of the mean cost of a unit supplied, which lies between these.
    reaches: tuple[float, float] = (0.03, 0.5)
    # A visit shakes them by up to this share, in spells of about so many periods.
    price_spread: float = 0.2
    spell_periods: int = 8
    # So many of those visits start from the best schedule, and the others from the cheapest path.
    share_from_the_best: float = 0.5
    # Of all operators but evolution, in a pass.
    turns: int = 120


SETTINGS = Settings()
