"""Solves for the point that a rule prefers, so that the choice does not depend on the points at hand."""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from gridfront._arrays import Floats
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import FINE_GAP
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.archive import RESOLUTION, Item
from gridfront.solvers.front.decision import Preference
from gridfront.solvers.front.least_score import least_score


@dataclass(frozen=True)
class Settings:
    # Where a solve ends with a tight bound, each one about halves the distance to the best point.
    exact_solves: int = 20
    rough_solves: int = 2
    # It ends once the best point is this share of the gap from the best place that the bounds allow.
    nearness: float = 0.25


SETTINGS = Settings()


class Deciding(Generic[Item]):
    """A cutting-plane method (Kelley 1960): each solve is where the bounds leave the best score possible."""

    def __init__(self, sweep: EpsilonSweep[Item], preference: Preference) -> None:
        self._sweep = sweep
        self._preference = preference
        self._tried: list[Floats] = []
        self._rough_solves = 0

    def run(self, deadline: Deadline) -> None:
        sweep = self._sweep
        sweep.preference = self._preference
        while len(self._tried) < SETTINGS.exact_solves and self._rough_solves < SETTINGS.rough_solves:
            if deadline.passed or (place := self._next_place()) is None:
                return
            self._tried.append(place)
            point = sweep.approach(place, deadline)
            self._rough_solves += point is None or sweep.gap_of(point) > FINE_GAP

    def _next_place(self) -> Floats | None:
        if len(self._sweep.points) < 2:
            return None
        enclosure = self._sweep.enclosure()
        values = enclosure.values
        score = self._preference.score_on(values)
        hope = None if score is None or enclosure.is_complete else least_score(enclosure, score)
        if score is None or hope is None:
            return None
        best = int(score(values).argmin())
        slack = self._sweep.record.gap * np.abs(values[best])
        is_rough = self._sweep.gap_of(self._sweep.points[best]) > FINE_GAP
        if is_rough and score(values[[best]] - slack)[0] <= hope.bound:
            return None
        if score(values[[best]])[0] <= score(hope.values[None])[0] + RESOLUTION:
            return None
        is_known = np.all(
            np.abs(np.vstack([values[best], *self._tried]) - hope.values) <= SETTINGS.nearness * slack, axis=1
        )
        return None if is_known.any() else hope.values
