"""Variation operators that several algorithms share."""

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.evolution.population import Problem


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


def polynomial_mutation(genomes: Floats, problem: Problem, index: float, rng: np.random.Generator) -> None:
    """In place, at a rate of one gene in each genome."""
    rows, genes = np.nonzero(rng.random(genomes.shape) * genomes.shape[1] < 1)
    draws = 2 * rng.random(len(rows)) - 1
    reach = np.sign(draws) * (1 - np.abs(draws) ** (1 / (index + 1)))
    genomes[rows, genes] += reach * (problem.upper[genes] - problem.lower[genes])


def clipped(genomes: Floats, problem: Problem) -> Floats:
    return np.minimum(np.maximum(genomes, problem.lower), problem.upper)
