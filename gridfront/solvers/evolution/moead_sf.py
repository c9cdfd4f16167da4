"""MOEA/D with dynamic resource allocation (Zhang, Liu and Li 2009) and superiority of feasible solutions.

The settings are those of Biswas et al. (2018), Table 5. The children of a round are bred together, so
that they can be evaluated as one batch, and then take their places one after another.
"""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel
from gridfront.solvers.evolution import operators
from gridfront.solvers.evolution.population import Population, Problem, Sizes, uniform_genomes
from gridfront.solvers.evolution.superiority import ViolationScale, first_front
from gridfront.solvers.pareto.spread import even_subset

_NEIGHBOUR_SHARE, _REPLACED_SHARE, _TREATED_SHARE = 0.15, 0.01, 0.2
_STAYS_LOCAL = 0.9
_MUTATION_FACTOR, _CROSSOVER_RATE, _MUTATION_INDEX = 0.5, 0.9, 20.0
_TOURNAMENT, _ROUNDS_PER_REVIEW, _REAL_PROGRESS = 10, 50, 0.001
_LEAST_WEIGHT = 1e-4


class MoeadSf:
    _members: Population

    def __init__(self, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._count = problem, rng, sizes.population
        weights = _weight_vectors(self._count, problem.objective_count, rng)
        self._extremes = np.unique(weights.argmax(axis=0))
        spread = weights if problem.objective_count > 1 else np.arange(self._count)[:, None]
        nearest = np.argsort(np.linalg.norm(spread[:, None] - spread, axis=2), axis=1, kind="stable")
        self._by_distance, self._neighbours = (
            nearest,
            min(self._count, max(3, round(_NEIGHBOUR_SHARE * self._count))),
        )
        self._weights = np.maximum(weights, _LEAST_WEIGHT)
        self._utility, self._scale, self._rounds = np.ones(self._count), ViolationScale(), -1

    def ask(self, share_done: float) -> Floats:
        if self._rounds < 0:
            return uniform_genomes(self._problem, self._count, self._rng)
        rng, genomes = self._rng, self._members.genomes
        self._treated = self._choose_subproblems()
        self._reach = np.where(rng.random(len(self._treated)) < _STAYS_LOCAL, self._neighbours, self._count)
        mates = self._by_distance[self._treated[:, None], operators.distinct_picks(self._reach, 2, rng)]
        parents = genomes[self._treated]
        mutants = parents + _MUTATION_FACTOR * (genomes[mates[:, 0]] - genomes[mates[:, 1]])
        children = operators.binomial_crossover(parents, mutants, _CROSSOVER_RATE, rng)
        operators.polynomial_mutation(children, self._problem, _MUTATION_INDEX, rng)
        return operators.clipped(children, self._problem)

    def tell(self, evaluated: Population) -> None:
        self._rounds += 1
        if self._rounds == 0:
            self._members, self._each_violation = evaluated.copy(), self._scale.observe(evaluated).copy()
            self._ideal, self._reviewed = (
                np.full(self._problem.objective_count, np.inf),
                evaluated.objectives.copy(),
            )
            self._was_feasible = False
            self._update_ideal(evaluated)
            return
        self._place(evaluated, self._treated, self._reach)
        if self._rounds % _ROUNDS_PER_REVIEW == 0:
            self._review_utility()

    def adopt(self, outsiders: Population) -> None:
        self._place(
            outsiders,
            np.zeros(len(outsiders), np.int64),
            np.full(len(outsiders), self._count),
            most=self._neighbours,
        )

    def best(self) -> Population:
        return first_front(self._members)

    def _choose_subproblems(self) -> Ints:
        """The extreme ones, and the rest by tournaments on utility."""
        count = max(round(_TREATED_SHARE * self._count) - len(self._extremes), 1)
        return _tournaments(self._utility, self._extremes, self._rng.random((count, _TOURNAMENT)))

    def _place(self, children: Population, homes: Ints, reach: Ints, most: int | None = None) -> None:
        each = self._scale.observe(children)
        self._update_ideal(children)
        members = self._members
        rivals = members.objectives.copy(), self._scale.totals(self._each_violation)
        most = most or max(1, round(_REPLACED_SHARE * self._count))
        winners = _replacements(
            *rivals,
            children.objectives,
            self._scale.totals(each),
            self._by_distance[homes],
            reach,
            self._rng.random((len(homes), self._count)),
            self._scaled_weights(),
            self._ideal,
            most,
        )
        places = np.flatnonzero(winners >= 0)
        members.replace(places, children[winners[places]])
        self._each_violation[places] = each[winners[places]]

    def _update_ideal(self, newcomers: Population) -> None:
        """Infeasible individuals count only until there is a feasible one."""
        feasible = newcomers.violation == 0
        if feasible.any() and not self._was_feasible:
            self._ideal, self._was_feasible = np.full(len(self._ideal), np.inf), True
        counted = newcomers.objectives[feasible] if self._was_feasible else newcomers.objectives
        self._ideal = np.minimum(self._ideal, counted.min(axis=0, initial=np.inf))

    def _scaled_weights(self) -> Floats:
        """Eq. 47: each objective is measured from the ideal point to the worst among the best members."""
        members = self._members
        span = members.objectives[members.violation == members.violation.min()].max(axis=0) - self._ideal
        return self._weights / np.where(span > 0, span, 1.0)

    def _review_utility(self) -> None:
        before, now = (
            (self._scaled_weights() * np.abs(objectives - self._ideal)).max(axis=1)
            for objectives in (self._reviewed, self._members.objectives)
        )
        gain = np.clip((before - now) / np.where(before > 0, before, 1.0), 0, None)
        self._utility = np.where(
            gain > _REAL_PROGRESS, 1.0, (0.95 + 0.05 * gain / _REAL_PROGRESS) * self._utility
        )
        self._reviewed = self._members.objectives.copy()


def _weight_vectors(count: int, objectives: int, rng: np.random.Generator) -> Floats:
    if objectives <= 2:
        first = np.linspace(0, 1, count)
        return np.column_stack([first, 1 - first]) if objectives == 2 else np.ones((count, 1))
    candidates = np.vstack([np.eye(objectives), rng.dirichlet(np.ones(objectives), 20 * count)])
    return candidates[even_subset(-candidates, count)]


@kernel
def _tournaments(utility: Floats, extremes: Ints, draws: Floats) -> Ints:
    """Winners leave the field, so no subproblem is treated twice in a round."""
    field, left = np.arange(len(utility)), len(utility)
    for taken in extremes[::-1]:
        left -= 1
        field[taken], field[left] = field[left], field[taken]
    for entrants in draws:
        winner = int(entrants[0] * left)
        for draw in entrants:
            if utility[field[int(draw * left)]] > utility[field[winner]]:
                winner = int(draw * left)
        left -= 1
        field[winner], field[left] = field[left], field[winner]
    return field[left:]


@kernel
def _replacements(
    objectives: Floats,
    violation: Floats,
    child_objectives: Floats,
    child_violation: Floats,
    pools: Ints,
    reach: Ints,
    draws: Floats,
    weights: Floats,
    ideal: Floats,
    most: int,
) -> Ints:
    """For each member, the child that takes its place or -1. A child visits its pool in random order."""
    winners = np.full(len(objectives), -1)
    for child in range(len(child_objectives)):
        pool, replaced = pools[child], 0
        for visited in range(reach[child]):
            pick = visited + int(draws[child, visited] * (reach[child] - visited))
            member, pool[pick] = pool[pick], pool[visited]
            own = theirs = 0.0
            for m in range(len(ideal)):
                own = max(own, weights[member, m] * abs(child_objectives[child, m] - ideal[m]))
                theirs = max(theirs, weights[member, m] * abs(objectives[member, m] - ideal[m]))
            if child_violation[child] < violation[member] or (
                child_violation[child] == 0 == violation[member] and own < theirs
            ):
                winners[member], violation[member] = child, child_violation[child]
                for m in range(len(ideal)):
                    objectives[member, m] = child_objectives[child, m]
                replaced += 1
                if replaced == most:
                    break
    return winners
