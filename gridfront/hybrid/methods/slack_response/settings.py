"""The settings of the bound on risk."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """A second does about 1e5 of the work that a region of the front takes."""

    # There are so many regions, if each takes up to this work or, with a time limit, up to the next figure.
    regions: int = 3
    work: float = 3e6
    most_work: float = 4e7
    work_per_bus_and_period: float = 400.0
    # A proof that leaves a wider gap may add so many regions. Each keeps this share of its parent's reach.
    wide_gap: float = 2.5e-3
    narrowings_per_proof: int = 2
    reach: float = 0.35
    # Ranges and enclosures are narrowed until a pass leaves this share of their width, or so many times.
    settled_ranges: float = 0.93
    most_tightenings: int = 8
    settled_enclosure: float = 0.999
    enclosure_steps: int = 200
    # A cut for each. Its error grows by this share of the excess loss, times the change in the injections.
    loss_shares: tuple[float, ...] = (0.1, 0.5)
    weight_updates: int = 25


SETTINGS = Settings()
