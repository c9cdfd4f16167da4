"""A dispatch under scenarios. Arrays are periods by members unless said otherwise."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.dispatch.records import Reserve, Stores, Units


class Spare(NamedTuple):
    """Further supplies, which the search leaves where they rest. The bound lets them go so far `below`
    and `above` that. `rates` is objectives by periods by supplies.
    """

    below: Floats
    above: Floats
    rates: Floats


@dataclass(frozen=True, eq=False)
class PathProblem:
    """Each scenario adds an error to the target. The objectives are `constants` plus means by `weights`.

    Every period has a choice among some sets of errors, so `errors` holds an array of choices by scenarios
    for each, and `further_reserve` what each choice adds to the need. If there is a `follower`, it takes
    the errors alone, and its limits have room for them. Otherwise every unit has its own path in each
    scenario, with the same statuses. So have the stores if they follow.
    """

    units: Units
    stores: Stores
    reserve: Reserve
    target: Floats
    weights: Floats
    errors: list[Floats]
    further_reserve: list[Floats]
    spare: Spare
    constants: Floats
    follower: int | None = None
    stores_follow: bool = False

    @property
    def periods(self) -> int:
        return len(self.target)

    @property
    def count(self) -> int:
        return self.units.lower.shape[1]

    @property
    def needed(self) -> Floats:
        """The reserve, as scenarios by periods, with the first choice of each period."""
        return self.reserve.needed + np.array([own[0] for own in self.further_reserve])

    def chosen(self, choices: Ints) -> Self:
        return replace(
            self,
            errors=[own[[k]] for own, k in zip(self.errors, choices, strict=True)],
            further_reserve=[own[[k]] for own, k in zip(self.further_reserve, choices, strict=True)],
        )

    def holding(self, on: Mask, flows: Floats | None) -> Self:
        """With these statuses and, if they are given, these flows out of the stores."""
        ones = np.ones(self.count, np.int64)
        on = np.ascontiguousarray(on)  # Another layout would compile the kernels again.
        held = replace(self, units=self.units._replace(may_run=on, may_rest=~on, min_up=ones, min_down=ones))
        if flows is None:
            return held
        offered = self._offers(flows) @ self.reserve.offer
        return replace(
            held,
            target=self.target - flows.sum(axis=1),
            stores=Stores(*(np.ascontiguousarray(own[..., :0]) for own in self.stores)),
            reserve=self.reserve._replace(needed=self.reserve.needed - offered, offer=np.zeros(0)),
        )

    def _offers(self, flows: Floats) -> Floats:
        """Of each store, as far as it is backed throughout the period."""
        stores, reserve = self.stores, self.reserve
        offers, before = stores.most_out - np.maximum(flows, 0), stores.initial
        for t, own in enumerate(flows):
            after = stores.retention[t] * before - own * np.where(
                own < 0, stores.filling[t], stores.draining[t]
            )
            spare = np.maximum(np.minimum(before, after) - reserve.floor[t], 0)
            np.divide(spare, reserve.backing[t], out=offers[t], where=spare < offers[t] * reserve.backing[t])
            before = after
        return offers


class Paths(NamedTuple):
    """`flows` are out of the stores. `value` is the weighted sum of the objectives, nearly."""

    levels: Floats
    on: Mask
    flows: Floats
    value: float


def reachable_contents(stores: Stores) -> Stores:
    """With limits from which the later ones can still be met."""
    lowest, highest = stores.lowest.copy(), stores.highest.copy()
    for t in range(len(lowest) - 1, 0, -1):
        gain, loss = stores.filling[t] * stores.most_in[t], stores.draining[t] * stores.most_out[t]
        lowest[t - 1] = np.maximum(lowest[t - 1], (lowest[t] - gain) / stores.retention[t])
        highest[t - 1] = np.minimum(highest[t - 1], (highest[t] + loss) / stores.retention[t])
    return stores._replace(lowest=lowest, highest=highest)
