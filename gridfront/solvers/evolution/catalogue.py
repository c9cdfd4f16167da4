"""The algorithms by name. Each is imported only when it is used, as that is slow."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from gridfront.solvers.evolution.population import Algorithm, Problem, Sizes


@dataclass(frozen=True)
class _Entry:
    module: str
    factory: str
    population: int = 100


ALGORITHMS = {
    "pso-tlbo": _Entry("pso_tlbo", "PsoTlbo"),
    "tv-mopso": _Entry("tv_mopso", "TvMopso"),
    "nsga2": _Entry("pymoo_adapter", "nsga2"),
    "moead-sf": _Entry("moead_sf", "MoeadSf", population=200),
    "smode-sf": _Entry("smode_sf", "SmodeSf", population=200),
    "mgso-acl": _Entry("mgso_acl", "MgsoAcl", population=50),
    "moead-gdde": _Entry("moead_gdde", "MoeadGdde", population=200),
    "moead-tpn": _Entry("moead_tpn", "MoeadTpn"),
    "mopso": _Entry("mopso", "CulturalMopso"),
    "mohde": _Entry("mohde", "Mohde"),
    "gwo": _Entry("gwo", "Gwo"),
    "gwo-priority": _Entry("gwo", "PriorityGwo"),
    "gwo-plain": _Entry("gwo", "PlainGwo"),
}


def create_algorithm(name: str, problem: Problem, sizes: Sizes, rng: np.random.Generator) -> Algorithm:
    entry = ALGORITHMS[name]
    algorithm: Algorithm = getattr(import_module(f"{__package__}.{entry.module}"), entry.factory)(
        problem, sizes, rng
    )
    return algorithm
