"""The public functions. Each imports its solvers when called, so that none waits for another's."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.api.result import Result
from gridfront.data.case import Case
from gridfront.data.errors import bad_input
from gridfront.data.reader import read_case
from gridfront.data.schedule import Schedule
from gridfront.data.schedule_table import columns_table, table_schedule
from gridfront.data.table import read_table
from gridfront.hybrid.options import chosen_objectives, parse_options, plan
from gridfront.models.checks.checker import TOLERANCE
from gridfront.models.checks.findings import CheckReport
from gridfront.models.verify import Verifier
from gridfront.report.document import RESULT_FILE, read_outcome
from gridfront.solvers.deadline import Deadline

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

    from gridfront.hybrid.stress import StressReport
    from gridfront.models.batch.power_flow import PowerFlows

_Path = str | os.PathLike[str]


def load(source: _Path, overrides: Mapping[str, object] | None = None) -> Case:
    """Read a built-in case or a case file. `overrides` is like --set: `{"demand.scale": 1.1}`.

    Raises InputError, which names the file, the field and the remedy.
    """
    return read_case(source, overrides)


def solve(
    case: Case | _Path,
    *,
    method: str = "hybrid",
    algorithm: str | None = None,
    objectives: Sequence[str] | None = None,
    points: int = 50,
    limit: Mapping[str, float] | None = None,
    pick: str = "fuzzy",
    weights: Mapping[str, float] | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    ranking: str = "feasibility",
    bound: bool = True,
    solver: str = "highs",
) -> Result:
    """Find a front of checked schedules and bound each one. The arguments are those of `gridfront solve`.

    A case without a feasible schedule raises nothing: see the result's `status` and `notes`.
    """
    given: dict[str, object] = {
        "method": method,
        "algorithm": algorithm,
        "objectives": _names(objectives),
        "points": points,
    }
    given |= {
        "limit": None if limit is None else dict(limit),
        "pick": pick,
        "weights": None if weights is None else dict(weights),
        "gap": gap,
        "time_limit": time_limit,
    }
    options = parse_options(
        given
        | {"evaluations": evaluations, "seed": seed, "ranking": ranking, "bound": bound, "solver": solver}
    )
    deadline = Deadline.after(options.time_limit)
    task = plan(_case(case), options)

    from gridfront.hybrid.run import run

    return Result(**vars(run(task, deadline)))


def check(case: Case | _Path, schedule: "DataFrame | _Path", *, tolerance: float = TOLERANCE) -> CheckReport:
    """Recompute a schedule's objectives and test it against every constraint.

    `schedule` is a CSV file or a DataFrame. Violations up to `tolerance` (MW or MWh) are accepted.
    """
    if not 0 <= tolerance < math.inf:
        raise bad_input("options", "tolerance", f"is {tolerance}", "Give a finite number, zero or more")
    case = _case(case)
    return Verifier(case).check(read_schedule(case, schedule), tolerance)


def stress(
    case: Case | _Path,
    result: "Result | DataFrame | _Path",
    *,
    point: int | None = None,
    samples: int = 5000,
    seed: int = 0,
) -> "StressReport":
    """Replay a schedule on fresh samples of the case's uncertainty, and count where its limits break.

    `result` is a schedule table, or a result or its folder. `point` defaults to the compromise.
    """
    from gridfront.hybrid.stress import stress_schedule

    case = _case(case)
    if isinstance(result, str | os.PathLike) and (Path(result).is_dir() or Path(result).suffix == ".json"):
        result = load_result(result)
    if isinstance(result, Result):
        if point is not None and not 0 <= point < len(result.points):
            raise bad_input(
                "options", "point", f"there is no point {point}", f"Give 0 to {len(result.points) - 1}"
            )
        result = result.schedule(point)
    elif point is not None:
        raise bad_input("options", "point", "a schedule table has no points", "Leave it out")
    return stress_schedule(case, read_schedule(case, result), samples, seed)


def power_flow(
    case: Case | _Path,
    *,
    unit_mw: "ArrayLike | None" = None,
    unit_pu: "ArrayLike | None" = None,
    load_mw: "ArrayLike | None" = None,
    load_mvar: "ArrayLike | None" = None,
    taps: "Mapping[str, ArrayLike] | None" = None,
    tolerance: float = 1e-8,
    threads: int | None = None,
) -> "PowerFlows":
    """Solve the AC power flow for many individuals at once. Reactive limits are not enforced.

    `unit_mw` and `unit_pu` (voltage set points) have a column for each of `case.units`, and the loads
    one for each of `case.network.buses`. Each has a row for each individual, or one row for all, and
    defaults to the case's first period. `taps` gives named branches a tap, or one for each individual.
    `tolerance` is the largest mismatch in per unit. Pass a loaded case to reuse its factorisation.
    """
    from gridfront.api.flows import case_flow

    if not 0 < tolerance < math.inf or (threads is not None and threads < 1):
        raise bad_input("power_flow", "tolerance, threads", "must be positive", "Give positive numbers")
    case = _case(case)
    given = {"unit_mw": unit_mw, "unit_pu": unit_pu, "load_mw": load_mw, "load_mvar": load_mvar}
    return case_flow(case).solve(case, given, taps or {}, tolerance, threads)


def load_result(path: _Path) -> Result:
    """Open a stored result, given its folder or its result.json."""
    path = Path(path)
    return Result(**vars(read_outcome(path / RESULT_FILE if path.is_dir() else path)))


def to_pyomo(case: Case | _Path, *, relaxed: bool = False) -> Any:
    """The case as a `pyomo.environ.ConcreteModel`, whose `objective` minimises the first objective.

    Every objective of the case is also there as an expression of its own name. `relaxed` gives
    the convex relaxation of the network equations, and keeps the integer variables.
    """
    from pyomo.environ import Objective

    from gridfront.models.dispatch import dispatch_model

    case = _case(case)
    model = dispatch_model(case, case.available_objectives, relaxed=relaxed)
    model.objective = Objective(expr=model.component(chosen_objectives(case, None)[0]))
    return model


def to_pymoo(case: Case | _Path, *, objectives: Sequence[str] | None = None) -> Any:
    """The case as a vectorised `pymoo` problem, with one inequality: the total violation.

    Its method `schedule(x)` gives the schedule table that an individual stands for.
    """
    from gridfront.api.pymoo_problem import CaseProblem

    case = _case(case)
    return CaseProblem(case, chosen_objectives(case, _names(objectives)))


def read_schedule(case: Case, schedule: "DataFrame | _Path") -> Schedule:
    if isinstance(schedule, str | os.PathLike):
        return table_schedule(case, read_table(Path(schedule)))
    frame = schedule.reset_index() if schedule.index.name == "hour" else schedule
    if frame.columns.has_duplicates:
        raise bad_input("schedule", "", "a column appears twice", "Keep one of them")
    return table_schedule(
        case, columns_table("schedule", {str(name): column.tolist() for name, column in frame.items()})
    )


def _case(case: Case | _Path) -> Case:
    return case if isinstance(case, Case) else read_case(case)


def _names(objectives: Sequence[str] | None) -> tuple[str, ...] | None:
    if isinstance(objectives, str):
        return tuple(name.strip() for name in objectives.split(","))
    return None if objectives is None else tuple(objectives)
