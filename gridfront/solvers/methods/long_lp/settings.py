"""The settings of the long LP."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    least_size: int = 1000
    # To break ties, the other objective gets these weights in turn, until the first is at its least.
    tie_weights: tuple[float, ...] = (1e-4, 1e-6, 1e-8)
    # Rounds of holding the devices that go both ways at once, before all are held. Then rounds of MILPs.
    held_rounds: int = 4
    direction_rounds: int = 10
    milp_time_share: float = 0.9


SETTINGS = Settings()
