"""The settings of the hybrid's search. The counts are for one pass."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # Evolution spends its evaluations in so many turns. The other operators share the further turns.
    slices: int = 20
    turns: int = 100
    # Where a MILP or a local solve will settle each point afterwards, a good start is all that is needed.
    turns_before_milp: int = 12
    # An operator's past gains and costs fade by this factor with each of its turns.
    memory: float = 0.8
    # Of the effort, this share goes by those gains.
    earned_share: float = 0.5
    # Repair and local search stop after so many of their turns in a row have gained too little.
    idle_turns: int = 12
    idle_turns_with_time: int = 30
    least_gain: float = 1e-6
    kept_points: int = 400


SETTINGS = Settings()
