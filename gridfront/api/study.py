"""Comparing methods over cases and seeds."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.api.arguments import PathLike, as_names
from gridfront.api.study_runner import StudyPlan, run_study
from gridfront.data import limits
from gridfront.data.errors import bad_input, choose_from
from gridfront.hybrid.task.options import Extend, Options, Task, make_task, own_name, parse_options
from gridfront.models.case import Case
from gridfront.models.files.reader import read_case
from gridfront.report.output.command import command_line
from gridfront.report.output.kinds import STUDY
from gridfront.report.studies.study_tables import study_document, study_summary, study_tables
from gridfront.solvers.progress import Progress, silent
from gridfront.studies.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# In a study at equal time, our own solve of each case gets this long, or as long as a longer run.
_REFERENCE_S = 60.0


class Study(Comparison):
    """The runs of several methods on several cases, scored against one reference front for each case.

    Attributes:
        failures (list): Describes the runs that raised an error or lost their worker.
    """

    def summary(self) -> "DataFrame":
        """Medians and interquartile ranges, a row for each case and method."""
        return self._frame("summary")

    def tests(self) -> "DataFrame":
        """A Mann-Whitney test for each pair of methods, with Holm's correction within each case."""
        return self._frame("tests")

    def runs(self) -> "DataFrame":
        """The indicators of each run."""
        return self._frame("runs")

    def plot(self, kind: str = "convergence", case: int = 0) -> "Figure":
        """Draw a Matplotlib figure of one case.

        Args:
            kind: "convergence" or, for two objectives, "attainment".
            case: The position of the case in the study, from 0.
        """
        from gridfront.report.studies.study_plots import study_plots

        plots = study_plots(self.contests[case])
        if kind not in plots:
            raise ValueError(f"This case has no plot {kind!r}. {choose_from(kind, plots)}.")
        return plots[kind](self.contests[case])

    def save(self, folder: PathLike) -> None:
        """Write the tables, plots and report of `gridfront compare --out`.

        Args:
            folder: It is made if it does not exist.
        """
        from gridfront.report.studies.study_store import save_study

        save_study(self, Path(folder))

    def to_dict(self) -> dict[str, Any]:
        """The object that `gridfront compare --json` prints."""
        return study_document(self)

    def __str__(self) -> str:
        return study_summary(self)

    def _frame(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(dict(study_tables(self)[name]))


def compare(
    cases: Sequence[Case | PathLike] | Case | PathLike,
    methods: Sequence[str] | Mapping[str, object],
    *,
    runs: int = 11,
    evaluations: int | None = None,
    time_limit: float | None = None,
    objectives: Sequence[str] | None = None,
    points: int = 50,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    extend: Callable[[Any], object] | None = None,
) -> Study:
    """Run each method on each case with several seeds, at equal evaluations or at equal time.

    Args:
        cases: One or more cases, names of built-in ones, or paths.
        methods: Names, such as "hybrid" or "nsga2". To include your own, give a mapping from labels to names,
            pymoo algorithms or objects with `ask` and `tell`.
        runs: How many runs each method gets on each case.
        evaluations: The budget of each run.
        time_limit: Seconds for each run, in place of `evaluations`.
        objectives: Their names, by default the case's own.
        points: How many points each front is to have.
        seed: That of the first run. The others count on from it.
        workers: How many local processes share the work.
        scheduler: The address of a Dask scheduler, whose workers then share the work. Use only one that you
            trust.
        out: A folder in which each run is stored as it ends. The same call then resumes the study.
        extend: A function that adds to the Pyomo model, as in `solve`. It applies to every case.
    """
    given = {"evaluations": evaluations, "time_limit": time_limit, "points": points, "seed": seed}
    options = parse_options(given | {"objectives": as_names(objectives)})
    sources = [cases] if isinstance(cases, Case | str | os.PathLike) else cases
    study = conduct(plan_study(sources, {}, methods, runs, options, extend=extend), workers, scheduler, out)
    if out is not None:
        study.save(out)
    return study


def conduct(
    study: StudyPlan,
    workers: int | None,
    scheduler: str | None,
    out: PathLike | None,
    progress: Progress = silent,
) -> Study:
    folder = None if out is None else Path(out)
    if folder:
        STUDY.require_room(folder)
    return Study(**vars(run_study(study, workers, scheduler, folder, progress)))


def plan_study(
    sources: Sequence[Case | PathLike],
    overrides: Mapping[str, object],
    methods: Sequence[str] | Mapping[str, object],
    runs: int,
    options: Options,
    variant: str | None = None,
    extend: Extend | None = None,
) -> StudyPlan:
    if not 1 <= runs <= limits.RUNS:
        raise bad_input("options", "runs", f"is {runs}", f"Give 1 to {limits.RUNS}")
    if options.evaluations and options.time_limit:
        raise bad_input("options", "evaluations", "cannot go with a time limit", "Hold one of the two equal")
    labels = list(methods if isinstance(methods, Mapping) else as_names(methods) or ())
    if not sources or not labels or len(set(labels)) < len(labels):
        raise bad_input(
            "options", "methods", "a study needs cases and methods", "Name each at least once and no more"
        )
    named = methods if isinstance(methods, Mapping) else dict(zip(labels, labels, strict=True))
    cases = [case if isinstance(case, Case) else read_case(case, overrides, variant) for case in sources]
    repeats, seeds = Counter(case.title for case in cases), range(options.seed, options.seed + runs)
    names = [case.title + f" ({k + 1})" * (repeats[case.title] > 1) for k, case in enumerate(cases)]
    seconds = options.time_limit and max(options.time_limit, _REFERENCE_S)
    own = options.model_copy(update={"evaluations": None, "time_limit": seconds, "seed": 0})
    references = {name: make_task(case, own, None, extend) for name, case in zip(names, cases, strict=True)}
    trials = {
        (name, label, seed): _trial_task(case, options.model_copy(update={"seed": seed}), method, extend)
        for name, case in zip(names, cases, strict=True)
        for label, method in named.items()
        for seed in seeds
    }
    budgets = " or ".join(dict.fromkeys(f"{task.evaluations:,}" for task in trials.values()))
    budget = f"of {options.time_limit:g} s each" if options.time_limit else f"of {budgets} evaluations each"
    words = [source.name if isinstance(source, Case) else str(source) for source in sources]
    words = ["compare", *words, "--methods", ",".join(labels), "--runs", str(runs)]
    words += ["--variant", variant] if variant else []
    return StudyPlan(
        references, trials, budget, command_line(words, options, overrides, is_extended=extend is not None)
    )


def _trial_task(case: Case, options: Options, method: object, extend: Extend | None) -> Task:
    """A standalone search spends no time on bounds."""
    name, own = (method, None) if isinstance(method, str) else (own_name(method), method)
    task = make_task(case, options.model_copy(update={"method": name}), own, extend)
    return replace(task, options=task.options.model_copy(update={"bound": not task.is_standalone}))
