"""The algorithms by name. Each is imported only when it is used, as that is slow."""

from importlib import import_module

import numpy as np

from gridfront.solvers.evolution.population import Algorithm, Problem, Sizes

ALGORITHMS = {
    "pso-tlbo": ("pso_tlbo", "PsoTlbo"),
    "tv-mopso": ("tv_mopso", "TvMopso"),
    "nsga2": ("pymoo_adapter", "nsga2"),
}


def create_algorithm(name: str, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> Algorithm:
    module, factory = ALGORITHMS[name]
    algorithm: Algorithm = getattr(import_module(f"{__package__}.{module}"), factory)(problem, sizes, rng)
    return algorithm
