"""Our problems as pymoo's, and pymoo's algorithms as ours."""

from typing import Any

import numpy as np
import pymoo.core.population
import pymoo.core.problem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.termination import NoTermination

from gridfront._arrays import Floats
from gridfront.solvers.evolution.population import Population, Problem, Sizes


class PymooProblem(pymoo.core.problem.Problem):  # type: ignore[misc]
    """A vectorised pymoo problem with one inequality: the total violation."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(
            n_var=len(problem.lower),
            n_obj=problem.objective_count,
            n_ieq_constr=1,
            xl=problem.lower,
            xu=problem.upper,
        )
        self._problem = problem

    def _evaluate(self, x: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
        objectives, violations = self._problem.evaluate(x)
        out["F"], out["G"] = objectives, violations.sum(axis=1)


class PymooAlgorithm:
    """Drives a pymoo algorithm that keeps its population by a survival operator."""

    def __init__(self, algorithm: Any, problem: Problem, rng: np.random.Generator) -> None:
        self._algorithm = algorithm.setup(
            PymooProblem(problem), termination=NoTermination(), seed=int(rng.integers(2**31))
        )
        self._genes = len(problem.lower)

    def ask(self, share_done: float) -> Floats:
        self._asked = self._algorithm.ask()
        # pymoo gives nothing once it can breed no new individual.
        return (
            np.zeros((0, self._genes)) if self._asked is None else np.array(self._asked.get("X"), dtype=float)
        )

    def tell(self, evaluated: Population) -> None:
        self._algorithm.tell(infills=_scored(self._asked, evaluated))

    def adopt(self, outsiders: Population) -> None:
        self._algorithm.tell(
            infills=_scored(pymoo.core.population.Population.new(X=outsiders.genomes), outsiders)
        )

    def best(self) -> Population:
        genomes, objectives, violation = self._algorithm.opt.get("X", "F", "G")
        return Population(genomes, objectives, violation[:, 0])


def nsga2(problem: Problem, sizes: Sizes, rng: np.random.Generator) -> PymooAlgorithm:
    """NSGA-II (Deb et al. 2002) with pymoo's default operators."""
    return PymooAlgorithm(NSGA2(pop_size=sizes.population), problem, rng)


def _scored(individuals: Any, evaluated: Population) -> Any:
    return individuals.set(F=evaluated.objectives, G=evaluated.violation[:, None])
