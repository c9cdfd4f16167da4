"""Shares effort among operators by what each has lately gained for its cost (probability matching)."""

from collections.abc import Collection, Iterable
from typing import Generic, TypeVar

from gridfront.hybrid.search.settings import SETTINGS

_Name = TypeVar("_Name")


class Allocation(Generic[_Name]):
    """Every operator keeps a least share, so that one which starts to pay is noticed."""

    def __init__(self, names: Iterable[_Name]) -> None:
        self._gain, self._cost = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)
        # The cost that each is owed. It is negative for one that has had more than its share.
        self._owed = dict.fromkeys(names, 0.0)

    def choose(self, ready: Collection[_Name]) -> _Name:
        return max(ready, key=self._owed.__getitem__)

    def record(self, name: _Name, gain: float, cost: float, ready: Collection[_Name]) -> None:
        """Only those that were `ready` to run are owed a share of the cost."""
        memory = SETTINGS.memory
        self._gain[name] = memory * self._gain[name] + max(gain, 0.0)
        self._cost[name] = memory * self._cost[name] + cost
        rates = {own: self._gain[own] / (self._cost[own] or 1.0) for own in ready}
        total, least = sum(rates.values()), SETTINGS.least_share
        for own, rate in rates.items():
            self._owed[own] += cost * (
                least + (1 - least * len(rates)) * (rate / total if total else 1 / len(rates))
            )
        self._owed[name] -= cost
