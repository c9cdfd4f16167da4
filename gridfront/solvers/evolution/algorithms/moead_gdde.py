"""MOEA/D with probabilistic PBI and gradient-descent differential evolution (Zhang et al., eqs. 18 to 21)."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront._jit import kernel
from gridfront.solvers.evolution import operators
from gridfront.solvers.evolution.algorithms.moead import Moead
from gridfront.solvers.evolution.population import Population, Problem, ScenarioProblem, Sizes

_FIRST_STEP = 0.8
# Not given in the paper.
_PENALTY, _DECAY_POWER, _CROSSOVER_RATE = 5.0, 2.0, 0.1


class MoeadGdde(Moead):
    def __init__(self, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> None:
        super().__init__(problem, sizes, rng)
        self._uncertain = problem if isinstance(problem, ScenarioProblem) else None
        self._chances = self._uncertain.scenario_weights if self._uncertain else np.ones(1)
        self._treated, self._reach = np.arange(self._count), np.full(self._count, self._neighbours)

    def _breed(self, share_done: float) -> Floats:
        """From a neighbour, one step against each objective's slope between two other members."""
        members, rng, objectives = self._members, self._rng, self._problem.objective_count
        width = self._problem.upper - self._problem.lower
        mutants = members.genomes[
            self._by_distance[self._treated, rng.integers(self._neighbours, size=self._count)]
        ]
        pairs = operators.distinct_picks(np.full(self._count, self._count), 2 * objectives, rng).reshape(
            -1, 2, objectives
        )
        step = _FIRST_STEP * (1 - share_done) ** _DECAY_POWER
        for m, (first, second) in enumerate(pairs.T):
            differences = (members.genomes[first] - members.genomes[second]) / np.where(width > 0, width, 1.0)
            uphill = np.sign(members.objectives[first, m] - members.objectives[second, m])
            mutants -= (
                (step * self._weights[:, m] * uphill)[:, None] * descent_directions(differences) * width
            )
        children = operators.binomial_crossover(members.genomes, mutants, _CROSSOVER_RATE, rng)
        operators.polynomial_mutation(children, self._problem, rng)
        return children

    def _to_judge(self, evaluated: Population) -> Floats:
        return evaluated.objectives[:, None] + (self._uncertain.latest_offsets if self._uncertain else 0.0)

    def _scores(self, judged: Floats, subproblems: Ints) -> Floats:
        directions = self._weights / np.linalg.norm(self._weights, axis=1, keepdims=True)
        return expected_pbi(
            (judged - self._ideal) / self._spans(), self._chances, directions, subproblems, _PENALTY
        )


def descent_directions(differences: Floats) -> Floats:
    """Eq. 21: the unit vector along the reciprocals. Genes that do not differ are left out."""
    reciprocals = np.divide(
        1, differences, out=np.zeros_like(differences), where=np.abs(differences) > 1e-100
    )
    return reciprocals / np.maximum(np.linalg.norm(reciprocals, axis=1, keepdims=True), 1e-300)


@kernel
def expected_pbi(
    points: Floats, chances: Floats, directions: Floats, subproblems: Ints, penalty: float
) -> Floats:
    """Eq. 18 for individuals by scenarios by objectives. Its constant last term is left out."""
    scores = np.zeros(subproblems.shape)
    for i in range(len(subproblems)):
        for place, k in enumerate(subproblems[i]):
            for s, chance in enumerate(chances):
                along = square = 0.0
                for m in range(directions.shape[1]):
                    along += points[i, s, m] * directions[k, m]
                    square += points[i, s, m] ** 2
                scores[i, place] += chance * (along + penalty * np.sqrt(max(square - along * along, 0.0)))
    return scores
