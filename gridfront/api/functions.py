"""The public functions. Each imports its solvers when called, so that none waits for another's."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.api.arguments import PathLike, as_case, as_names, as_schedule, require_tolerance
from gridfront.api.result import Result
from gridfront.data.case import Case
from gridfront.data.errors import bad_input
from gridfront.data.reader import read_case
from gridfront.data.schedule_table import schedule_columns
from gridfront.hybrid.task.options import Task, chosen_objectives, own_name, parse_options, plan
from gridfront.models.checks.checker import TOLERANCE
from gridfront.models.checks.findings import CheckReport
from gridfront.models.verify import Verifier
from gridfront.report.results.document import RESULT_FILE, read_stored, stored_outcome
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.progress import Progress, silent

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

    from gridfront.models.batch.power_flow import PowerFlows
    from gridfront.studies.stress import StressReport


def load(source: PathLike, overrides: Mapping[str, object] | None = None) -> Case:
    """Read a built-in case or a case file. `overrides` is like --set: `{"demand.scale": 1.1}`.

    Raises InputError, which names the file, the field and the remedy.
    """
    return read_case(source, overrides)


def solve(
    case: Case | PathLike,
    *,
    method: str | object = "hybrid",
    algorithm: str | object | None = None,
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
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Find a front of checked schedules and bound each one. The arguments are those of `gridfront solve`.

    `algorithm` and `method` also take a pymoo algorithm, or any object with `ask` and `tell`. A case without
    a feasible schedule raises nothing: see the result's `status` and `notes`.
    """
    own = next((part for part in (method, algorithm) if not isinstance(part, str | None)), None)
    given: dict[str, object] = {
        "method": method if isinstance(method, str) else own_name(method),
        "algorithm": algorithm if isinstance(algorithm, str | None) else own_name(algorithm),
        "objectives": as_names(objectives),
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
    return solve_task(plan(as_case(case), options, own), deadline, workers, scheduler)


def solve_task(
    task: Task, deadline: Deadline, workers: int | None, scheduler: str | None, progress: Progress = silent
) -> Result:
    from gridfront.hybrid.run import run
    from gridfront.hybrid.workers import executor

    with nullcontext() if workers is None and scheduler is None else executor(workers, scheduler) as pool:
        return Result(**vars(run(task, deadline, progress, workers=pool)))


def check(
    case: Case | PathLike, schedule: "DataFrame | PathLike", *, tolerance: float = TOLERANCE
) -> CheckReport:
    """Recompute a schedule's objectives and test it against every constraint.

    `schedule` is a CSV file or a DataFrame. Violations up to `tolerance` (MW or MWh) are accepted.
    """
    require_tolerance("tolerance", tolerance)
    case = as_case(case)
    return Verifier(case).check(as_schedule(case, schedule), tolerance)


def stress(
    case: Case | PathLike,
    result: "Result | DataFrame | PathLike",
    *,
    point: int | None = None,
    samples: int = 5000,
    seed: int = 0,
) -> "StressReport":
    """Replay a schedule on fresh samples of the case's uncertainty, and count where its limits break.

    `result` is a schedule table, or a result or its folder. `point` defaults to the compromise.
    """
    from gridfront.studies.stress import stress_schedule

    case = as_case(case)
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
    return stress_schedule(case, as_schedule(case, result), samples, seed)


def power_flow(
    case: Case | PathLike,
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
    case = as_case(case)
    given = {"unit_mw": unit_mw, "unit_pu": unit_pu, "load_mw": load_mw, "load_mvar": load_mvar}
    return case_flow(case).solve(case, given, taps or {}, tolerance, threads)


def load_result(path: PathLike) -> Result:
    """Open a stored result, given its folder or its result.json."""
    path = Path(path)
    return Result(**vars(read_stored(path / RESULT_FILE if path.is_dir() else path, stored_outcome)))


def to_pyomo(case: Case | PathLike, *, relaxed: bool = False) -> Any:
    """The case as a `pyomo.environ.ConcreteModel`, whose `objective` minimises the first objective.

    Every objective of the case is also there as an expression of its own name. `relaxed` gives
    the convex relaxation of the network equations, and keeps the integer variables.
    """
    from pyomo.environ import Objective

    from gridfront.models.dispatch import dispatch_model

    case = as_case(case)
    model = dispatch_model(case, case.available_objectives, relaxed=relaxed)
    model.objective = Objective(expr=model.component(chosen_objectives(case, None)[0]))
    return model


def from_pyomo(case: Case | PathLike, model: Any) -> "DataFrame":
    """The schedule table that the variables of a model from `to_pyomo` now hold."""
    from pandas import DataFrame

    from gridfront.models.dispatch import read_schedule

    case = as_case(case)
    return DataFrame(schedule_columns(case, read_schedule(model, case)))


def to_pymoo(
    case: Case | PathLike, *, objectives: Sequence[str] | None = None, penalty: float | None = None
) -> Any:
    """The case as a vectorised `pymoo` problem, with one inequality: the total violation.

    Its `schedule(x)` gives the schedule table of an individual, and `repair()` a repair operator. For an
    algorithm that takes no constraints, `penalty` adds so much to each objective for each unit of violation.
    """
    from gridfront.api.pymoo_problem import CaseProblem

    require_tolerance("penalty", penalty or 0.0)
    return CaseProblem(plan(as_case(case), parse_options({"objectives": as_names(objectives)})), penalty)
