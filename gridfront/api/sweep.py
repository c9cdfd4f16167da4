"""What if: one case under several settings."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import as_completed
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.api.arguments import PathLike, as_names
from gridfront.api.result import Result
from gridfront.api.stored_solves import StoredSolves
from gridfront.data.errors import bad_input
from gridfront.hybrid.task.options import Extend, Options, make_task, parse_options
from gridfront.hybrid.workers import executor
from gridfront.models.case import Case
from gridfront.models.files.reader import read_case
from gridfront.report.output.kinds import SWEEP
from gridfront.report.studies.sweep_tables import sweep_columns, sweep_document, sweep_summary
from gridfront.solvers.progress import Progress, silent
from gridfront.studies.trial import failed_solve
from gridfront.studies.what_if import BASE, VARIANT, Setting, WhatIf, settings_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Sweep(WhatIf):
    """The solves of one case under several settings.

    Attributes:
        settings (tuple): For each run, the value of each key that was varied.
        results (tuple): The `Result` of each run.
    """

    def table(self) -> "DataFrame":
        """A row for each point of each run: the setting, the status, the values and the bound."""
        from pandas import DataFrame

        return DataFrame(sweep_columns(self))

    def plot(self) -> "Figure":
        """Draw the fronts over one another or, for one objective, its value against the first key."""
        from gridfront.report.studies.sweep_store import plot_sweep

        return plot_sweep(self)

    def save(self, folder: PathLike) -> None:
        """Write the table, the plot and the report of `gridfront sweep --out`.

        Args:
            folder: It is made if it does not exist.
        """
        from gridfront.report.studies.sweep_store import save_sweep

        save_sweep(self, Path(folder))

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridfront sweep --json` prints."""
        return sweep_document(self)

    def __str__(self) -> str:
        return sweep_summary(self)


def sweep(
    case: Case | PathLike,
    vary: Mapping[str, Sequence[object]],
    *,
    method: str = "hybrid",
    objectives: Sequence[str] | None = None,
    points: int | None = None,
    limit: Mapping[str, float] | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    extend: Callable[[Any], object] | None = None,
) -> Sweep:
    """Solve a case for every combination of some values.

    Args:
        case: A case, the name of a built-in one, or the path of a file.
        vary: The values of each key, as in `{"demand.scale": [0.9, 1.1]}`. The keys are those of `load`.
            Under the key "variant" stand the names of variants, where "base" is the case's own data.
        method: As in `solve`.
        objectives: Their names, by default the case's own.
        points: How many points each front is to have.
        limit: The most that each of some objectives may be.
        gap: The relative gap that counts as optimal.
        time_limit: Seconds for each run.
        seed: Seeds each search.
        workers: How many local processes share the work.
        scheduler: The address of a Dask scheduler, whose workers then share the work. Use only one that you
            trust.
        out: A folder for the result, in which each run is stored as it ends. The same call then resumes.
        extend: A function that adds to the Pyomo model, as in `solve`.
    """
    given = {"method": method, "points": points, "gap": gap, "time_limit": time_limit, "seed": seed}
    options = parse_options(given | {"objectives": as_names(objectives), "limit": dict(limit or {})})
    folder = None if out is None else Path(out)
    swept = run_sweep(case, {}, None, vary, options, extend, workers, scheduler, folder)
    if folder:
        swept.save(folder)
    return swept


def run_sweep(
    source: Case | PathLike,
    overrides: Mapping[str, object],
    variant: str | None,
    varied: Mapping[str, Sequence[object]],
    options: Options,
    extend: Extend | None,
    workers: int | None,
    scheduler: str | None,
    folder: Path | None,
    progress: Progress = silent,
    command: str = "",
) -> Sweep:
    """Every case is read before any is solved, so that bad input costs no time."""
    for key in varied.keys() & overrides.keys():
        raise bad_input("options", f"vary, {key}", "is also given to --set", "Keep one of the two")
    settings = settings_of(varied)
    cases = [_case_under(source, overrides, variant, setting) for setting in settings]
    tasks = [make_task(case, options, None, extend) for case in cases]
    if folder:
        SWEEP.require_room(folder)
    with executor(workers, scheduler) as pool:
        solves = StoredSolves(pool, folder)
        jobs = [solves.submit(task) for task in tasks]
        for done, _ in enumerate(as_completed(jobs), start=1):
            progress("runs", done / len(jobs))
    outcomes = (
        failed_solve(task, error) if (error := job.exception()) else job.result()
        for task, job in zip(tasks, jobs, strict=True)
    )
    return Sweep(tuple(settings), tuple(Result(**vars(outcome)) for outcome in outcomes), command)


def _case_under(source: Any, overrides: Mapping[str, object], variant: str | None, setting: Setting) -> Case:
    keys = dict(setting)
    chosen = str(keys.pop(VARIANT, BASE))
    variants = [name for name in (variant, None if chosen == BASE else chosen) if name]
    return read_case(source, {**overrides, **keys}, ",".join(variants) or None)
