"""Shares effort among operators, in part by their recent gains for their cost (probability matching)."""

from collections.abc import Collection, Mapping
from typing import Generic, TypeVar

from gridfront.hybrid.search.settings import SETTINGS

_Name = TypeVar("_Name")


class Allocation(Generic[_Name]):
    """The other part goes by fixed `weights`, since the largest gains are the rare ones."""

    def __init__(self, weights: Mapping[_Name, float]) -> None:
        self._weights = weights
        self._gain = dict.fromkeys(weights, 0.0)
        self._cost = dict.fromkeys(weights, 0.0)
        # The cost that each is owed. It is negative for one that has had more than its share.
        self._owed = dict.fromkeys(weights, 0.0)

    def choose(self, ready: Collection[_Name]) -> _Name:
        return max(ready, key=self._owed.__getitem__)

    def record(self, name: _Name, gain: float, cost: float, ready: Collection[_Name]) -> None:
        """Only those that were `ready` to run are owed a share of the cost."""
        self._gain[name] = SETTINGS.memory * self._gain[name] + max(gain, 0.0)
        self._cost[name] = SETTINGS.memory * self._cost[name] + cost
        gains = {other: self._gain[other] * (self._gain[other] > SETTINGS.least_gain) for other in ready}
        rates = {other: gains[other] / (self._cost[other] or 1.0) for other in ready}
        earned = SETTINGS.earned_share * any(rates.values())
        for other in ready:
            fixed_share = self._weights[other] / sum(self._weights[each] for each in ready)
            earned_share = rates[other] / (sum(rates.values()) or 1.0)
            self._owed[other] += cost * (earned * earned_share + (1 - earned) * fixed_share)
        self._owed[name] -= cost
