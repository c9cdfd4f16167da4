"""The settings of the rolling horizon."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    least_statuses: int = 8000
    least_windows: int = 4
    window_h: float = 24.0
    look_ahead_h: float = 24.0
    # A schedule is improved in windows so many times as long, in turn, and then bounded in such windows.
    improved_lengths: tuple[float, ...] = (2.0, 4.0)
    bounded_length: float = 2.0
    # A window is searched again if its better schedule breaks a row that was not yet there.
    improvement_tries: int = 3
    # A window's MILP gets so many nodes, and this share of the asked gap, but no less than the last.
    nodes: int = 100
    gap_share: float = 0.25
    least_gap: float = 5e-4
    # Of the time that is left. The rest is for the bound.
    time_share: float = 0.6

    def is_long(self, statuses: int, horizon_h: float) -> bool:
        return statuses >= self.least_statuses and horizon_h >= self.least_windows * self.window_h


SETTINGS = Settings()
