"""The settings of the priced outputs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # The widest unit has at most so many nodes with prices. The bound is taken on a grid so much finer.
    nodes: int = 160
    refinement: int = 8
    # Its work grows with the square of each.
    most_units: int = 20
    most_periods: int = 96
    most_choices: int = 20_000
    # Temperatures with their sweeps. Weights that are `near` to earlier ones start from their prices.
    cold_stages: tuple[tuple[float, int], ...] = ((1e-2, 8), (4e-3, 12), (1.6e-3, 16), (8e-4, 16), (4e-4, 8))
    warm_stages: tuple[tuple[float, int], ...] = ((1.2e-3, 4), (4e-4, 4))
    near: float = 0.1
    kept_prices: int = 100
    # Of a time limit, what one solve may take: this share over the points, but at least the next.
    time_share: float = 0.5
    least_time_share: float = 0.06
    # Of that, what the prices get. The rest is for the search that they guide.
    price_time_share: float = 0.6
    # With less time left for a solve, its beam gets only this share of the width.
    hurried_s: float = 1.0
    hurried: float = 0.25
    # The labels of a beam, and how many times as many it may get.
    width: int = 1000
    most_widths: int = 4
    # Its cells in coarse steps, and its share of room for the errors. The least cost takes all its tries.
    tries: tuple[tuple[float, float], ...] = ((2.0, 0.5), (4.0, 1.0), (1.0, 3.0))
    end_tries: tuple[tuple[float, float], ...] = ((2.0, 0.0), (4.0, 0.5), (1.0, 1.0))
    # For each scenario under given statuses: with storage held, and with it free.
    held_stages: tuple[tuple[float, int], ...] = ((8e-4, 2),)
    held_width: int = 14
    free_width: int = 40
    held_cell: float = 1.0
    # A step in the price of energy or of reserve takes it to vary by at least this share of its range.
    damping: float = 0.1
    # Of the ways to share out a budget, so many for each period take part in a stage.
    choices: int = 32


SETTINGS = Settings()
