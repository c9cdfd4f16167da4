"""Items that may be on or off, and stocks, whose levels must add up to a target in each period.

Arrays are periods by members unless said otherwise.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gridfront._arrays import Floats, Ints, Mask

# In `Items.was_on`.
UNKNOWN = -1


class Items(NamedTuple):
    """`holes` and `curves` are those of a `MultiPeriodProblem`. No level is negative.

    An item that is off has the level 0, and no cost. It stays on for `min_up` periods and off for `min_down`.
    Its first level is at most `first_upper`, and its last at most `last_upper`. `change_costs` is objectives
    by start and stop by items. These, and `was_on`, have no axis of periods.
    """

    lower: Floats
    upper: Floats
    rise: Floats
    fall: Floats
    holes: Floats
    curves: Floats
    may_run: Mask
    may_rest: Mask
    min_up: Ints
    min_down: Ints
    was_on: Ints
    first_upper: Floats
    last_upper: Floats
    change_costs: Floats


class Stocks(NamedTuple):
    """A stock takes in or gives out. Its content keeps a share, gains `filling` times what it takes, and
    loses `draining` times what it gives. `costs` is objectives by taking and giving by periods by stocks.
    """

    most_in: Floats
    most_out: Floats
    filling: Floats
    draining: Floats
    retention: Floats
    lowest: Floats
    highest: Floats
    initial: Floats
    costs: Floats


class Headroom(NamedTuple):
    """The items that are on, and the stocks that `offer`, must have room for what is `needed` by scenario.

    An item could rise to its `capacity`, but by no more than `reach` above its level before. Just after a
    start it could rise to `first_capacity`. `before` is NaN where the level before the horizon is not known.
    For each unit that a stock offers, it must hold `backing` above its `floor`.
    """

    needed: Floats
    capacity: Floats
    first_capacity: Floats
    reach: Floats
    before: Floats
    offer: Floats
    floor: Floats
    backing: Floats


@dataclass(frozen=True, eq=False)
class PathProblem:
    """Each scenario adds an error to the target, and the objectives are means by `weights`.

    Every period has a choice among some sets of errors, so `errors` holds an array of choices by scenarios
    for each, and `further_headroom` what each choice adds to the need. If there is a `follower`, it takes
    the errors alone, and its limits have room for them. Otherwise every item has its own path in each
    scenario, with the same statuses. So have the stocks if they follow.
    """

    items: Items
    stocks: Stocks
    headroom: Headroom
    target: Floats
    weights: Floats
    errors: list[Floats]
    further_headroom: list[Floats]
    follower: int | None = None
    stocks_follow: bool = False

    @property
    def periods(self) -> int:
        return len(self.target)

    @property
    def count(self) -> int:
        return self.items.lower.shape[1]

    @property
    def needed(self) -> Floats:
        """The headroom, as scenarios by periods, with the first choice of each period."""
        return self.headroom.needed + np.array([own[0] for own in self.further_headroom])

    def chosen(self, choices: Ints) -> Self:
        return replace(
            self,
            errors=[own[[k]] for own, k in zip(self.errors, choices, strict=True)],
            further_headroom=[own[[k]] for own, k in zip(self.further_headroom, choices, strict=True)],
        )

    def holding(self, on: Mask, flows: Floats | None) -> Self:
        """With these statuses and, if they are given, these flows out of the stocks."""
        ones = np.ones(self.count, np.int64)
        on = np.ascontiguousarray(on)  # Another layout would compile the kernels again.
        held = replace(self, items=self.items._replace(may_run=on, may_rest=~on, min_up=ones, min_down=ones))
        if flows is None:
            return held
        offered = self._offers(flows) @ self.headroom.offer
        return replace(
            held,
            target=self.target - flows.sum(axis=1),
            stocks=Stocks(*(np.ascontiguousarray(own[..., :0]) for own in self.stocks)),
            headroom=self.headroom._replace(needed=self.headroom.needed - offered, offer=np.zeros(0)),
        )

    def _offers(self, flows: Floats) -> Floats:
        """Of each stock, as far as it is backed throughout the period."""
        stocks, headroom = self.stocks, self.headroom
        offers, before = stocks.most_out - np.maximum(flows, 0), stocks.initial
        for t, own in enumerate(flows):
            after = stocks.retention[t] * before - own * np.where(
                own < 0, stocks.filling[t], stocks.draining[t]
            )
            spare = np.maximum(np.minimum(before, after) - headroom.floor[t], 0)
            np.divide(
                spare, headroom.backing[t], out=offers[t], where=spare < offers[t] * headroom.backing[t]
            )
            before = after
        return offers


class Paths(NamedTuple):
    """`flows` are out of the stocks. `value` is the weighted sum of the objectives, nearly."""

    levels: Floats
    on: Mask
    flows: Floats
    value: float


def reachable_contents(stocks: Stocks) -> Stocks:
    """With limits from which the later ones can still be met."""
    lowest, highest = stocks.lowest.copy(), stocks.highest.copy()
    for t in range(len(lowest) - 1, 0, -1):
        gain, loss = stocks.filling[t] * stocks.most_in[t], stocks.draining[t] * stocks.most_out[t]
        lowest[t - 1] = np.maximum(lowest[t - 1], (lowest[t] - gain) / stocks.retention[t])
        highest[t - 1] = np.minimum(highest[t - 1], (highest[t] + loss) / stocks.retention[t])
    return stocks._replace(lowest=lowest, highest=highest)
