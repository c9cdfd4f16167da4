"""Variation operators that several algorithms share."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.evolution.population import Problem

_MUTATION_INDEX, _FROZEN_SHARE = 20.0, 1e-3


def distinct_picks(sizes: Ints, count: int, rng: np.random.Generator) -> Ints:
    """For each size, `count` indices below it. They differ wherever the size allows."""
    picks = (rng.random((len(sizes), count)) * np.maximum(sizes[:, None] - np.arange(count), 1)).astype(
        np.int64
    )
    for later in range(1, count):
        for earlier in np.sort(picks[:, :later], axis=1).T:
            picks[:, later] += picks[:, later] >= earlier
    return picks % sizes[:, None]


def binomial_crossover(parents: Floats, mutants: Floats, rate: float, rng: np.random.Generator) -> Floats:
    """Each child takes at least one gene from its mutant."""
    taken = rng.random(parents.shape) < rate
    taken[np.arange(len(parents)), rng.integers(parents.shape[1], size=len(parents))] = True
    return np.where(taken, mutants, parents)


def polynomial_mutation(genomes: Floats, problem: Problem, rng: np.random.Generator) -> None:
    """In place, at a rate of one gene in each genome."""
    rows, genes = np.nonzero(rng.random(genomes.shape) * genomes.shape[1] < 1)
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
