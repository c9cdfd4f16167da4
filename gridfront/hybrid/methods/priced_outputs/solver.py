"""Minimises weighted sums of a `PathProblem`: prices give the bound, and then guide the search."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.hybrid.methods.priced_outputs.ascent import improved_prices
from gridfront.hybrid.methods.priced_outputs.beam import BeamSearch
from gridfront.hybrid.methods.priced_outputs.dual import Dual
from gridfront.hybrid.methods.priced_outputs.guides import Guides
from gridfront.hybrid.methods.priced_outputs.periods import Prices
from gridfront.hybrid.methods.priced_outputs.problem import PathProblem, Paths
from gridfront.hybrid.methods.priced_outputs.settings import SETTINGS
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.dispatch.curves import VALVE_AMP, VALVE_FREQ


@dataclass(frozen=True, eq=False)
class Plan:
    """`paths` are for the mean of the errors that were chosen or, with a follower, for none."""

    choices: Ints
    paths: Paths


class PathSolver:
    def __init__(self, problem: PathProblem) -> None:
        self._problem, self._dual = problem, Dual(problem)
        self._known: list[tuple[Floats, Prices]] = []

    def bound(self, weights: Floats, deadline: Deadline, effort: int) -> float:
        """It goes on from the prices of the most similar weights."""
        scale = weights @ self._dual.spans
        start, distance = self._nearest(weights)
        stages = SETTINGS.cold_stages if distance > SETTINGS.near else SETTINGS.warm_stages
        stages = tuple((temperature, sweeps * effort) for temperature, sweeps in stages)
        prices = improved_prices(self._dual, weights / scale, start, stages, deadline)
        self._known = [(weights / scale, prices), *self._known][: SETTINGS.kept_prices]
        return float(scale * self._dual.bound(weights / scale, prices) + weights @ self._problem.constants)

    def _nearest(self, weights: Floats) -> tuple[Prices | None, float]:
        spans = self._dual.spans
        distances = [np.abs((own - weights / (weights @ spans)) * spans).max() for own, _ in self._known]
        return (self._known[int(np.argmin(distances))][1], min(distances)) if distances else (None, np.inf)

    def plan(self, width: int, cell: float, room: float, deadline: Deadline) -> Plan | None:
        """For the weights last bounded. `cell` is in coarse steps. See `Guides` for the share of `room`."""
        (weights, prices), coarse = self._known[0], self._dual.coarse
        slopes = coarse.slopes(coarse.costs(weights, prices))
        curves = self._problem.units.curves
        at_kinks = (weights @ np.abs(curves[..., VALVE_AMP] * curves[..., VALVE_FREQ])).min()
        choices = np.array(
            [self._mildest(*pair, at_kinks) for pair in zip(self._problem.errors, slopes, strict=True)]
        )
        problem = self._problem.chosen(choices)
        errors = np.vstack(problem.errors) * (problem.follower is None)
        means = errors @ problem.weights
        spread = errors - means[:, None]
        guides = Guides(self._dual, weights, prices, spread if spread.any() else None, room)
        search = BeamSearch(guides, width, cell * coarse.step)
        (paths,) = search.run(
            (problem.target + means)[None], (problem.needed + spread.T).max(axis=0)[None], deadline
        )
        return None if paths is None else Plan(choices, paths)

    def _mildest(self, errors: Floats, slope: float, at_kinks: float) -> int:
        """The cheapest choice, if its mean error costs the slope, and the rest takes a unit off its kink."""
        weights = self._problem.weights
        means = errors @ weights
        spreads = np.abs(errors - means[:, None]) @ weights
        return int(np.argmin(slope * means + at_kinks * spreads))

    def dispatch(self, plan: Plan, effort: int, deadline: Deadline) -> list[Paths | None]:
        """Each scenario's own paths under the plan's statuses, for the weights last bounded."""
        weights, prices = self._known[0]
        _, on, flows, _ = plan.paths
        problem = self._problem.chosen(plan.choices)
        spent = weights @ np.einsum(
            "mwtk,wtk->m", problem.stores.costs, [-flows.clip(max=0), flows.clip(min=0)]
        )
        held = self._scenarios(
            problem.holding(on, flows), weights, prices, deadline, effort * SETTINGS.held_width
        )
        held = [own and own._replace(flows=flows, value=own.value + spent) for own in held]
        if not (problem.stores_follow and flows.size):
            return held
        free = self._scenarios(
            problem.holding(on, None), weights, prices, deadline, effort * SETTINGS.free_width
        )
        return [
            min(filter(None, own), key=lambda paths: paths.value, default=None)
            for own in zip(held, free, strict=True)
        ]

    def _scenarios(
        self, problem: PathProblem, weights: Floats, prices: Prices, deadline: Deadline, width: int
    ) -> list[Paths | None]:
        dual = self._dual.of(problem)
        prices = replace(prices, contents=prices.contents[:, : problem.stores.initial.size])
        prices = improved_prices(dual, weights, prices, SETTINGS.held_stages, deadline)
        search = BeamSearch(Guides(dual, weights, prices), width, SETTINGS.held_cell * dual.coarse.step)
        return search.run(problem.target + np.vstack(problem.errors).T, problem.needed, deadline)
