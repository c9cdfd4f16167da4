"""The figures of a paper's tables, read from runs."""

from collections.abc import Sequence

import moocore
import numpy as np

from gridfront._arrays import Floats
from gridfront.data.paper import Figure, NewDays
from gridfront.hybrid.task.outcome import Outcome
from gridfront.models.files.reader import read_case
from gridfront.models.measures import measures
from gridfront.models.verify import Verifier
from gridfront.solvers.front.spread import normalised
from gridfront.studies.papers.runs import PaperRun
from gridfront.studies.stress import StressReport, stress_schedule


def figure_of(figure: Figure, runs: Sequence[PaperRun]) -> float | None:
    found = each_run(figure, [best_front(runs)] if figure.over == "best front" else runs)
    if figure.over == "deviation":
        return float(found.std(ddof=1)) if len(found) > 1 else None
    over = figure.over or ("least" if figure.kind == "least" else "mean")
    return float({"least": np.min, "most": np.max}.get(over, np.mean)(found)) if len(found) else None


def each_run(figure: Figure, runs: Sequence[PaperRun]) -> Floats:
    """Runs that have no such figure are left out."""
    return np.array([value for run in runs if (value := _measured(figure, run)) is not None])


def best_front(runs: Sequence[PaperRun]) -> PaperRun:
    """That of the largest hypervolume, as Biswas et al. choose it."""
    return max(runs, key=lambda run: _hypervolume(run.outcome.values, ()) if run.outcome.points else -1.0)


def on_new_days(outcome: Outcome, days: NewDays) -> list[StressReport]:
    """Every schedule of the front meets the same days."""
    case = read_case(days.case, {})
    return [stress_schedule(case, point.schedule, days.count, seed=0) for point in outcome.points]


def _measured(figure: Figure, run: PaperRun) -> float | None:
    outcome = run.outcome
    match figure.kind:
        case "seconds":
            return outcome.effort.seconds
        case "total_violation":
            return 0.0 if outcome.points else outcome.total_violation
        case "picked" if run.chosen is not None:
            return dict[str, float](Verifier(outcome.case, outcome.objectives).check(run.chosen).values)[
                figure.of
            ]
        case "measure" | "spread" if run.chosen is not None and outcome.points:
            found = next(m for m in measures(outcome.case, run.chosen) if m.name == figure.of)
            return found.mean if figure.kind == "measure" else found.deviation
    return _of_front(figure, outcome) if outcome.points else None


def _of_front(figure: Figure, outcome: Outcome) -> float | None:
    match figure.kind:
        case "least":
            within = [
                point.values[figure.of]
                for point in outcome.points
                if all(point.values[name] <= epsilon for name, epsilon in figure.limits.items())
            ]
            return min(within, default=None)
        case "hypervolume":
            return _hypervolume(outcome.values, figure.point)
        case "distance":
            return float(np.linalg.norm(outcome.values - figure.point, axis=1).mean())
        case "broken":
            assert figure.new_days is not None
            return 100 * float(np.mean([bool(r.breaches) for r in on_new_days(outcome, figure.new_days)]))
    return len(outcome.points)


def _hypervolume(values: Floats, reference: tuple[float, ...]) -> float:
    return float(moocore.hypervolume(values if reference else normalised(values), ref=reference or 1.0))
