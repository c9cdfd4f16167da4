"""Variation operators that several algorithms share."""

from typing import cast

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront._jit import kernel
from gridfront.solvers.evolution.population import Problem, RepairingProblem, period_count

_MUTATION_INDEX, _FROZEN_SHARE = 20.0, 1e-3
_MEAN_BLOCK = 3


def distinct_picks(sizes: Ints, count: int, rng: np.random.Generator) -> Ints:
    """For each size, `count` indices below it. They differ wherever the size allows."""
    return _without_replacement(sizes, rng.random((len(sizes), count)))


@kernel
def _without_replacement(sizes: Ints, draws: Floats) -> Ints:
    picks, taken = np.empty(draws.shape, np.int64), np.empty(draws.shape[1], np.int64)
    for i, size in enumerate(sizes):
        for k in range(draws.shape[1]):
            # The pick counts among those left, so it steps over the taken ones, which are kept in order.
            pick, place = int(draws[i, k] * max(size - k, 1)), 0
            while place < k and pick >= taken[place]:
                pick, place = pick + 1, place + 1
            for later in range(k, place, -1):
                taken[later] = taken[later - 1]
            taken[place], picks[i, k] = pick, pick % size
    return picks


def crossover(
    parents: Floats, mutants: Floats, rate: float, problem: Problem, rng: np.random.Generator
) -> Floats:
    return np.where(crossed_genes(len(parents), rate, problem, rng), mutants, parents)


def crossed_genes(count: int, rate: float, problem: Problem, rng: np.random.Generator) -> Mask:
    """For each of so many children, the genes that it takes from its mutant: those of a block of periods.

    A period's genes only make sense together, and a change to a few periods can be judged by itself.
    Without periods it is the binomial crossover at this `rate`.
    """
    periods = period_count(problem)
    if periods == 1:
        return binomial_genes(count, rate, problem, rng)
    first, length = rng.integers(periods, size=(count, 1)), rng.geometric(1 / _MEAN_BLOCK, (count, 1))
    return np.take(
        (np.arange(periods) - first) % periods < length, cast(RepairingProblem, problem).period_of, 1
    )


def binomial_genes(count: int, rate: float, problem: Problem, rng: np.random.Generator) -> Mask:
    """Each period's genes are taken at this `rate`, and at least one's. Without periods, each gene is."""
    periods = period_count(problem)
    choices = periods if periods > 1 else len(problem.lower)
    taken = rng.random((count, choices)) < rate
    taken[np.arange(count), rng.integers(choices, size=count)] = True
    return taken[:, cast(RepairingProblem, problem).period_of] if periods > 1 else taken


def multiscale_mutation(genomes: Floats, problem: Problem, rng: np.random.Generator) -> None:
    """In place. One gene of each genome takes a normal step, on a scale from 1 % to 100 % of its range."""
    count = len(genomes)
    genes, steps = rng.integers(genomes.shape[1], size=count), rng.standard_normal(count)
    genomes[np.arange(count), genes] += (
        (problem.upper - problem.lower)[genes] * steps * 10 ** rng.uniform(-2, 0, count)
    )


def polynomial_mutation(genomes: Floats, problem: Problem, rng: np.random.Generator) -> None:
    """In place, at a rate of one gene in each genome."""
    rows, genes = np.divmod(rng.integers(genomes.size, size=rng.poisson(len(genomes))), genomes.shape[1])
    draws = 2 * rng.random(len(rows)) - 1
    reach = np.sign(draws) * (1 - np.abs(draws) ** (1 / (_MUTATION_INDEX + 1)))
    genomes[rows, genes] += reach * (problem.upper[genes] - problem.lower[genes])


def thawed(children: Floats, parents: Floats, problem: Problem, rng: np.random.Generator) -> Floats:
    """With mutation of the genes on which the parents have come to agree, as no difference can move those."""
    frozen, mutated = parents.std(axis=0) < _FROZEN_SHARE * (problem.upper - problem.lower), children.copy()
    polynomial_mutation(mutated, problem, rng)
    return np.where(frozen, mutated, children)


def clipped(genomes: Floats, problem: Problem) -> Floats:
    return np.minimum(np.maximum(genomes, problem.lower), problem.upper)
