"""Pyomo's common interfaces to other solvers."""

from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect


def interface(name: str) -> Any:
    return _Scip() if name == "scip_direct" else SolverFactory(name)


class _Scip(ScipDirect):  # type: ignore[misc]
    """A thread of Pyomo reads SCIP's log. If SCIP kept Python's lock, a full pipe would stop both."""

    def _create_solver_model(self, *arguments: Any) -> tuple[Any, ...]:
        model, *others = super()._create_solver_model(*arguments)
        return _Unlocking(model), *others


class _Unlocking:
    def __init__(self, model: Any) -> None:
        self._model, self.optimize = model, model.optimizeNogil

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)
