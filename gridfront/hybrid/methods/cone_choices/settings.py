"""The settings of the choices on an AC grid."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # A round of the small master problem costs far less than one of a whole outer approximation.
    extra_rounds: int = 2
    # For each period, a master starts with so many of the nearest cuts, and as many others.
    nearest_cuts: int = 12
    master_time_share: float = 0.4


SETTINGS = Settings()
