"""Epsilon-constraint fronts of users' own Pyomo models."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyomo.core as pyo
from pandas import DataFrame

from gridfront._arrays import Floats
from gridfront.data.errors import bad_input
from gridfront.hybrid.run import working
from gridfront.hybrid.task.options import parse_options, require_an_enclosure
from gridfront.hybrid.task.outcome import Status
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import Depth
from gridfront.solvers.driver.finishing import finish_front
from gridfront.solvers.driver.sweep import EpsilonSweep
from gridfront.solvers.front.whole import WholeFront, shortfall_notes, whole_front
from gridfront.solvers.methods.plain import plain_minimiser
from gridfront.solvers.program.from_pyomo import CompiledModel

_EXTREMES_TIME_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class ModelFront:
    """The front of a Pyomo model.

    Each point meets the model's constraints within 1e-6. The checker of cases plays no part.

    Attributes:
        status: "optimal", "feasible", "infeasible" or "unknown", as for a `Result`.
        notes: What else a reader should know.
        front_gap: No feasible solution beats all points by more than this share of the objectives' ranges.
            None if that is not proven.
        complete: Whether it is proven that the front has no further point.
        hypervolume: The least and the most that the true front's can be, or None.
    """

    status: Status
    _table: DataFrame = field(repr=False)
    _compiled: CompiledModel = field(repr=False)
    _solutions: list[Floats] = field(repr=False)
    notes: tuple[str, ...] = ()
    front_gap: float | None = None
    complete: bool = False
    hypervolume: tuple[float, float] | None = None

    def front(self) -> DataFrame:
        """A row for each point: the objectives, and the `bound` and `gap` of the first."""
        return self._table.copy()

    def load(self, point: int) -> None:
        """Give the model's variables the values of a point.

        Args:
            point: Its row in the front.
        """
        self._compiled.store(self._solutions[point])


def epsilon_front(
    model: Any,
    objectives: Sequence[Any] | None = None,
    *,
    points: int | Literal["all"] = 50,
    front_gap: float | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
) -> ModelFront:
    """Trace the front of any Pyomo model, with a bound wherever one can be proven.

    Args:
        model: A concrete Pyomo model.
        objectives: Components of the model, or their names. By default they are all its `Objective`
            components, active or not. An `Objective` keeps its sense, and an expression is minimised.
        points: How many points the front is to have. With "all", every point of a discrete front is found.
        front_gap: Points are added until no solution can beat them all by more than this share of the
            objectives' ranges.
        gap: The relative gap between a value and its bound that counts as optimal.
        time_limit: Seconds for the whole front.
    """
    options = parse_options({"points": points, "front_gap": front_gap, "gap": gap, "time_limit": time_limit})
    deadline = Deadline.after(options.time_limit)
    parts = _objectives(model, objectives)
    names = [part.name if part.is_component_type() else f"f{k}" for k, part in enumerate(parts, start=1)]
    require_an_enclosure(options, names)
    signs = np.array([-1.0 if getattr(part, "sense", None) == pyo.maximize else 1.0 for part in parts])
    try:
        compiled = CompiledModel(
            model, [sign * getattr(p, "expr", p) for sign, p in zip(signs.tolist(), parts, strict=True)]
        )
    except ValueError as error:
        raise bad_input("model", "", str(error).rstrip("."), "Change the model") from None
    minimiser = plain_minimiser(compiled, gap)
    record = minimiser.record
    sweep = EpsilonSweep(minimiser)
    request = options.request(names)
    with working(deadline):
        turn = deadline.share(_EXTREMES_TIME_SHARE if request.points > 1 else 1.0)
        for depth in (Depth.QUICK, Depth.THOROUGH):
            sweep.find_extremes(depth, turn)
        found = finish_front(sweep, request, deadline)
    table = DataFrame([signs * point.values for point in found], columns=names, dtype=float)
    table["bound"] = [signs[0] * sweep.bound_of(point) for point in found]
    table["gap"] = [sweep.gap_of(point) for point in found]
    status: Status = "optimal" if (table["gap"] <= record.gap).all() else "feasible"
    if not found:
        status = "infeasible" if record.archive.excludes(record.archive.limits) else "unknown"
    is_open = status != "infeasible" and record.may_be_unbounded
    notes = ("No bound was proven, and a variable has no limit: the model may be unbounded.",) * is_open
    solutions = [point.item for point in found]
    whole = WholeFront()
    if found and sweep.can_be_enclosed:
        enclosure = sweep.enclosure(found)
        whole = whole_front(enclosure)
        notes += tuple(shortfall_notes(enclosure, request, names, signs))
    table = table.replace([np.inf, -np.inf], np.nan)
    return ModelFront(
        status, table, compiled, solutions, notes, whole.gap, whole.is_complete, whole.hypervolume
    )


def _objectives(model: Any, given: Sequence[Any] | None) -> list[Any]:
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise bad_input("model", "", "is not a concrete Pyomo model", "Give a ConcreteModel, or an instance")
    parts = []
    for entry in model.component_data_objects(pyo.Objective) if given is None else given:
        part = model.find_component(entry) if isinstance(entry, str) else entry
        if not hasattr(part, "is_indexed") or part.is_indexed() or not part.is_numeric_type():
            remedy = "Give objectives, expressions or variables of the model, or their names"
            raise bad_input("model", "objectives", f"{entry!s:.60} is no single expression", remedy)
        parts.append(part)
    if not parts:
        raise bad_input("model", "objectives", "there are none", "Add an Objective, or pass objectives")
    return parts
