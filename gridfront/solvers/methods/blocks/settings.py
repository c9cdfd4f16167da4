"""The settings of the blocks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    rounds: int = 40
    # Solves of a block at one supply, before the supplies are chosen again.
    refinements: int = 40
    first_tangents: int = 7
    # Further tangents lie at these shares of a block's range from a supply that was chosen.
    nearby_shares: tuple[float, ...] = (-0.03, -0.004, 0.004, 0.03)
    # A block with few binaries, or with valve points, has a branch for each of their values from the start.
    few_binaries: int = 4
    most_binaries: int = 12


SETTINGS = Settings()
