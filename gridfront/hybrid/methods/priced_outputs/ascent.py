"""Improves the prices of a `Dual`. Weights are exp(-cost / temperature), up to a factor."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.priced_outputs.dual import Dual
from gridfront.hybrid.methods.priced_outputs.periods import Prices, taken
from gridfront.hybrid.methods.priced_outputs.settings import SETTINGS
from gridfront.solvers.deadline import Deadline

# The product of two such weights is still a normal number.
_LEAST_WEIGHT = 1e-150
# A weight of exp(-this) beside 1 does not count.
_NEGLIGIBLE = 40.0
_LEAST_EXPONENT = float(np.log(_LEAST_WEIGHT))


def improved_prices(
    dual: Dual, weights: Floats, start: Prices | None, stages: Sequence[tuple[float, int]], deadline: Deadline
) -> Prices:
    """Each stage is a temperature, as a share of the range of a period's cost, and a number of sweeps.

    The stages share the time, and each gets at least one sweep.
    """
    prices = start.copy() if start else dual.no_prices()
    scale = float(weights @ dual.spans)
    if start is None:
        prices.contents[:] = -dual.coarse.slopes(dual.coarse.costs(weights, prices)).mean()
    for done, (share, sweeps) in enumerate(stages):
        own_deadline, stage = (
            deadline.share(1 / (len(stages) - done)),
            _Stage(dual, weights, prices, share * scale),
        )
        for _ in range(sweeps):
            stage.sweep()
            if own_deadline.passed:
                break
    return prices


def _normalised(weights: Floats) -> Floats:
    return np.maximum(weights / (weights.max() or 1.0), _LEAST_WEIGHT)


class _Stage:
    def __init__(self, dual: Dual, weights: Floats, prices: Prices, temperature: float) -> None:
        self._dual, self._weights, self._prices, self._temperature = dual, weights, prices, temperature
        self._periods = periods = dual.coarse
        self._count, costs = dual.problem.count, periods.costs(weights, prices)
        self._slopes = periods.slopes(costs)
        least = periods.least(costs, self._slopes, prices.reserve)
        self._choices = [np.argsort(own)[: SETTINGS.choices] for own in least]
        self._targets = [self._histogram(*pair) for pair in enumerate(self._choices)]
        # The weights of each member's levels in its period, and the mean need for reserve.
        self._chances, self._needs = [np.ones_like(own) for own in costs], np.zeros(len(least))
        self._reprice()
        self._earning = [
            self._weights_of(np.where(np.isfinite(own), -paid, np.inf))
            for own, paid in zip(self._own_costs, prices.levels, strict=True)
        ]
        change_costs = np.tensordot(weights, dual.problem.units.change_costs, 1).T
        chains = [
            chain.weighted(own, temperature) for chain, own in zip(dual.chains, change_costs, strict=True)
        ]
        self._backward = [moves for _, moves in chains]
        self._forward = [[own.T for own in moves] for moves in self._backward]
        # The weights of the paths that lead to each state, and of those that go on from it.
        self._before = [np.tile(first, (dual.problem.periods, 1)) for first, _ in chains]
        self._after = [np.ones_like(own) for own in self._before]
        for t in range(dual.problem.periods - 1, 0, -1):
            self._pass_back(t)

    def _weights_of(self, costs: Floats) -> Floats:
        least = np.minimum(costs.min(axis=-1, keepdims=True), 1e300)
        return np.exp(np.maximum((least - costs) / self._temperature, _LEAST_EXPONENT))

    def _reprice(self) -> None:
        costs = self._periods.tilted(self._periods.costs(self._weights, self._prices), self._slopes)
        self._paying = [self._weights_of(own) for own in costs]
        self._own_costs = [own - paid for own, paid in zip(costs, self._prices.levels, strict=False)]

    def _histogram(self, t: int, choices: Ints) -> tuple[int, Floats, Floats]:
        """That of these choices' targets, and what the slope makes of their means."""
        periods = self._periods
        targets = periods.targets[t][choices]
        first, shares = periods.histogram(targets / periods.step)
        return first, shares.toarray(), self._slopes[t] * targets @ periods.weights

    def sweep(self) -> None:
        """Forward through the periods, and back."""
        periods = range(self._dual.problem.periods)
        for order, pass_further in (periods, self._pass_on), (periods[::-1], self._pass_back):
            for t in order:
                self._balance(t)
                if t != order[-1]:
                    pass_further(t)
            self._price_contents()
            self._price_reserve()
            self._reprice()

    def _pass_on(self, t: int) -> None:
        for i, chain in enumerate(self._dual.chains):
            here = self._before[i][t] * self._earning[i][t, chain.places]
            self._before[i][t + 1] = _normalised(self._forward[i][t + 1] @ here)

    def _pass_back(self, t: int) -> None:
        for i, chain in enumerate(self._dual.chains):
            here = self._after[i][t] * self._earning[i][t, chain.places]
            self._after[i][t - 1] = _normalised(self._backward[i][t] @ here)

    def _by_level(self, member: int, t: int) -> Floats:
        weights = self._paying[member][t]
        if member >= self._count:
            return weights
        merged = weights[:-1].copy()
        merged[0] += weights[-1]
        return merged

    def _balance(self, t: int) -> None:
        following = self._periods.following
        groups = range(following), range(following, len(self._paying))
        totals = [[np.ones(1)], [np.ones(1)]]
        for members, so_far in zip(groups, totals, strict=True):
            for member in members:
                so_far.append(_normalised(np.convolve(so_far[-1], self._by_level(member, t))))
        for members, so_far, rest in zip(
            groups, totals, self._met(t, totals[0][-1], totals[1][-1]), strict=True
        ):
            for member, others in zip(members[::-1], so_far[-2::-1], strict=True):
                self._update(member, t, _normalised(np.correlate(rest, others)))
                rest = _normalised(np.correlate(rest, self._by_level(member, t)))

    def _met(self, t: int, follows: Floats, decided: Floats) -> tuple[Floats, Floats]:
        """For the totals of both groups, the weights that the targets and the other group give them."""
        first, shares, tilts = self._targets[t]
        places = first + np.arange(shares.shape[1])[:, None] - np.arange(len(decided))
        exponents = shares @ taken(np.log(follows), places, 2 * _LEAST_EXPONENT)
        needs = self._periods.needs[t][self._choices[t]]
        exponents -= (tilts + self._prices.reserve[t] * needs)[:, None] / self._temperature
        met = np.exp(np.maximum(exponents - exponents.max(), _LEAST_EXPONENT))
        self._needs[t] = needs @ (met @ decided) / (met @ decided).sum()
        inside = np.clip(places, 0, len(follows) - 1)
        needed = np.bincount(inside.ravel(), (shares.T @ (met * decided)).ravel(), len(follows))
        return _normalised(needed / follows), _normalised(met.sum(axis=0))

    def _update(self, member: int, t: int, balanced: Floats) -> None:
        """`balanced` is the weight of all the ways in which the other members complete each level."""
        if member >= self._count:
            self._chances[member][t] = balanced * self._paying[member][t]
            return
        chain, own = self._dual.chains[member], self._own_costs[member][t]
        on_paths = _normalised(
            np.bincount(chain.places, self._before[member][t] * self._after[member][t]).astype(float)
        )
        allowed, balanced = np.isfinite(own), np.append(balanced, balanced[0])
        in_period = self._temperature * np.log(balanced) - own
        prices = np.where(allowed, self._halfway(in_period, self._temperature * np.log(on_paths)), 0.0)
        self._prices.levels[member][t] = prices
        self._paying[member][t] = self._weights_of(own + prices)
        self._chances[member][t] = balanced * self._paying[member][t]
        self._earning[member][t] = self._weights_of(np.where(allowed, -prices, np.inf))

    def _halfway(self, in_period: Floats, on_path: Floats) -> Floats:
        """The prices at which both copies think alike of each level, given the logarithms of its weights.

        A level that is out of the question only has to stay so for both. Its price is kept near the others.
        """
        joint = in_period + on_path
        best = int(joint.argmax())
        if np.isinf(joint[best]):
            return np.zeros(len(joint))
        share = np.maximum(joint, joint[best] - 2 * _NEGLIGIBLE * self._temperature) / 2
        return np.minimum(np.maximum(in_period[best] - share[best], in_period - share), share - on_path)

    def _price_contents(self) -> None:
        """A Newton step. Its dual is the allowed path of the content that is nearest to the expected one."""
        stores, periods, contents = self._dual.problem.stores, self._periods, self._prices.contents
        for k, weights in enumerate(self._chances[self._count :]):
            means, variances = _moments(weights, changes := periods.changes(k))
            give = (variances + (SETTINGS.damping * np.ptp(changes) + periods.step) ** 2) / self._temperature
            means[0] += stores.retention[0, k] * stores.initial[k]
            steps = np.eye(len(means)) - np.diag(stores.retention[1:, k], -1)
            wanted, limits = means + give * contents[:, k], (stores.lowest[:, k], stores.highest[:, k] + 1e-9)
            path = lsq_linear(steps / np.sqrt(give)[:, None], wanted / np.sqrt(give), limits, method="bvls").x
            contents[:, k] = (wanted - steps @ path) / give

    def _price_reserve(self) -> None:
        """A Newton step, with the members taken to be independent."""
        moments = [_moments(*pair) for pair in zip(self._chances, self._periods.spares, strict=True)]
        means, variances = np.sum(moments, axis=0)
        least = (SETTINGS.damping * self._dual.problem.reserve.capacity.max()) ** 2 + self._periods.step**2
        step = self._temperature * (self._needs - means) / (variances + least)
        self._prices.reserve[:] = np.maximum(self._prices.reserve + step, 0) * (self._needs > 0)


def _moments(weights: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of each row."""
    chances = weights / weights.sum(axis=1, keepdims=True)
    means = (chances * values).sum(axis=1)
    return means, (chances * values**2).sum(axis=1) - means**2
