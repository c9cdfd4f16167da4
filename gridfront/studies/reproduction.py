"""A paper's experiments run again: its printed figures, its algorithm here, and the exact reference."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from gridfront.data.paper import Figure, Paper
from gridfront.solvers.progress import Progress, silent
from gridfront.studies.papers.charts import Drawing, drawing
from gridfront.studies.papers.figures import figure_of
from gridfront.studies.papers.runs import Bench, Variant, variants


@dataclass(frozen=True)
class Line:
    """The paper's algorithm runs alone: `as_written`, and in `ours` with our encoding and ranking.

    `exact` is from the exact solvers and the hybrid, with its `lower_bound`.
    """

    experiment: str
    figure: str
    printed: float | None
    as_written: float | None
    ours: float | None
    exact: float | None
    lower_bound: float | None


@dataclass(frozen=True)
class Reproduction:
    paper: Paper
    is_full: bool
    lines: tuple[Line, ...] = field(repr=False)
    drawings: tuple[Drawing, ...] = field(repr=False)


def reproduce(
    paper: Paper, is_full: bool, progress: Progress = silent, *, drawn: bool = True
) -> Reproduction:
    bench, lines = Bench(paper, is_full), list[Line]()
    every = [variant for experiment in paper.experiments for variant in variants(paper, experiment)]
    for done, variant in enumerate(every):
        progress("paper", done / len(every))
        lines += _lines(variant, bench)
    by_title = {variant.title: variant for variant in every}
    drawings = [
        drawing(chart, [by_title[title] for title in chart.of], bench) for chart in paper.charts if drawn
    ]
    return Reproduction(paper, is_full, tuple(lines), tuple(drawings))


def _lines(variant: Variant, bench: Bench) -> Iterator[Line]:
    for figure in variant.experiment.figures:
        written, ours = (figure_of(figure, bench.searches(variant, as_written=w)) for w in (True, False))
        printed = figure.printed[variant.place] if figure.printed else None
        yield Line(variant.title, figure.label, printed, written, ours, *_exact(variant, figure, bench))


def _exact(variant: Variant, figure: Figure, bench: Bench) -> tuple[float | None, float | None]:
    if not variant.experiment.exact or figure.kind in ("count", "seconds") or figure.over == "deviation":
        return None, None
    if figure.kind != "least":
        return figure_of(figure, [bench.exact_front(variant)]), None
    points = bench.least(variant, figure.of, figure.limits).outcome.points
    return (points[0].values[figure.of], points[0].lower_bound) if points else (None, None)
