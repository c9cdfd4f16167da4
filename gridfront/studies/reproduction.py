"""A paper's experiments run again: its printed figures, its algorithm here, and the exact reference."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import moocore
import numpy as np

from gridfront.data.paper import Experiment, Figure, Paper
from gridfront.hybrid.task.options import parse_options, plan
from gridfront.hybrid.task.outcome import Outcome
from gridfront.models.files.reader import read_case
from gridfront.models.measures import measures
from gridfront.solvers.pareto.spread import normalised
from gridfront.solvers.progress import Progress, silent
from gridfront.studies.trial import solve_reference

# For the quick run, and for the full one.
_EXACT_POINTS = 15, 50


@dataclass(frozen=True)
class Line:
    """`ours` is from the paper's algorithm alone, and `exact` from the hybrid, with its `lower_bound`."""

    experiment: str
    figure: str
    printed: float | None
    ours: float | None
    exact: float | None
    lower_bound: float | None


@dataclass(frozen=True)
class Reproduction:
    paper: Paper
    is_full: bool
    lines: tuple[Line, ...] = field(repr=False)


def reproduce(paper: Paper, is_full: bool, progress: Progress = silent) -> Reproduction:
    bench, lines = _Bench(paper, is_full), list[Line]()
    for done, experiment in enumerate(paper.experiments):
        progress("paper", done / len(paper.experiments))
        lines += bench.lines(experiment)
    return Reproduction(paper, is_full, tuple(lines))


class _Bench:
    """Experiments share their solves."""

    def __init__(self, paper: Paper, is_full: bool) -> None:
        self._paper, self._size = paper, int(is_full)
        self._solved: dict[str, Outcome] = {}

    def lines(self, experiment: Experiment) -> Iterator[Line]:
        variants = [{key: value} for key, values in experiment.vary.items() for value in values] or [{}]
        search = {
            "method": experiment.method,
            "evaluations": experiment.evaluations[self._size],
            "bound": False,
        }
        search |= {"points": experiment.points, "pick": experiment.pick, "ranking": experiment.ranking}
        for k, variant in enumerate(variants):
            title = experiment.title.format(*variant.values())
            runs = [
                self._solve(experiment, variant, search | {"seed": s})
                for s in range(experiment.runs[self._size])
            ]
            for figure in experiment.figures:
                found = [value for run in runs if (value := _measured(figure, run)) is not None]
                ours = float((np.min if figure.kind == "least" else np.mean)(found)) if found else None
                exact = self._exact(experiment, variant, figure) if experiment.exact else (None, None)
                yield Line(title, figure.label, figure.printed[k] if figure.printed else None, ours, *exact)

    def _exact(
        self, experiment: Experiment, variant: Mapping[str, object], figure: Figure
    ) -> tuple[float | None, float | None]:
        if figure.kind == "count":
            return None, None
        seconds = self._paper.exact_seconds
        options: dict[str, object] = {"time_limit": seconds[self._size] if seconds else None}
        if figure.kind != "least":
            options |= {"points": _EXACT_POINTS[self._size], "pick": experiment.pick, "method": "exact"}
            return _measured(figure, self._solve(experiment, variant, options)), None
        points = self._solve(
            experiment, variant, options | {"objectives": [figure.of], "limit": figure.limits}
        ).points
        return (points[0].values[figure.of], points[0].lower_bound) if points else (None, None)

    def _solve(
        self, experiment: Experiment, variant: Mapping[str, object], options: Mapping[str, object]
    ) -> Outcome:
        name, overrides = experiment.case or self._paper.case, experiment.set | dict(variant)
        if (key := json.dumps([name, overrides, options], sort_keys=True)) not in self._solved:
            self._solved[key] = solve_reference(plan(read_case(name, overrides), parse_options(options)))
        return self._solved[key]


def _measured(figure: Figure, outcome: Outcome) -> float | None:
    if figure.kind == "total_violation":
        return 0.0 if outcome.points else outcome.total_violation
    if outcome.compromise is None:
        return None
    values, picked = outcome.values, outcome.points[outcome.compromise]
    match figure.kind:
        case "least":
            within = [
                p
                for p in outcome.points
                if all(p.values[name] <= epsilon for name, epsilon in figure.limits.items())
            ]
            return min((point.values[figure.of] for point in within), default=None)
        case "picked":
            return picked.values[figure.of]
        case "measure":
            return next(m.mean for m in measures(outcome.case, picked.schedule) if m.name == figure.of)
        case "hypervolume":
            return float(
                moocore.hypervolume(values if figure.point else normalised(values), ref=figure.point or 1.0)
            )
        case "distance":
            return float(np.linalg.norm(values - figure.point, axis=1).mean())
    return len(values)
