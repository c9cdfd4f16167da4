"""Figures of one case of a study."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from gridfront._arrays import Floats
from gridfront.report.output.figures import axis_label, finish, legend_beside
from gridfront.studies.comparison import Contest, quartiles


def study_plots(contest: Contest) -> dict[str, Callable[[Contest], Figure]]:
    is_flat = len(contest.solved.objectives) == 2
    return {"convergence": _plot_convergence} | ({"attainment": _plot_attainment} if is_flat else {})


def _plot_convergence(contest: Contest) -> Figure:
    """Medians, with the quartiles as a band. A method that is no standalone search shows its final score."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, handles = figure.subplots(), {}
    for k, method in enumerate(contest.trials):
        trials = contest.completed(method)
        if not trials:
            continue
        scores = np.array([[contest.score(values) for values in t.history or [t.values] * 2] for t in trials])
        is_search, steps = bool(trials[0].history), scores.shape[1]
        shares = 100 * np.arange(1, steps + 1) / steps if is_search else np.array([0.0, 100.0])
        low, median, high = np.ma.masked_invalid(quartiles(scores))
        (handles[method],) = axes.plot(shares, median, "-" if is_search else "--", color=f"C{k}")
        axes.fill_between(shares, low, high, color=f"C{k}", alpha=0.2, linewidth=0)
    solved = contest.solved
    score = "hypervolume ratio" if contest.has_front else axis_label(solved.case, solved.objectives[0])
    finish(axes, "budget spent (%)", score, f"{contest.name}: convergence")
    legend_beside(axes, list(handles.values()), list(handles))
    return figure


def _plot_attainment(contest: Contest) -> Figure:
    """What half of the runs attain, within a band from what any run attains to what all do."""
    figure, solved = Figure(figsize=(7, 4), layout="constrained"), contest.solved
    axes, reference = figure.subplots(), contest.reference
    handles = {"reference": axes.plot(reference[:, 1], reference[:, 0], ".", color="black", markersize=3)[0]}
    for k, method in enumerate(contest.trials):
        if fronts := [trial.values for trial in contest.completed(method)]:
            across, heights = attainment(fronts)
            best, median, worst = np.ma.masked_invalid(heights[[0, (len(fronts) - 1) // 2, -1]])
            (handles[method],) = axes.step(across, median, where="post", color=f"C{k}")
            axes.fill_between(across, best, worst, step="post", color=f"C{k}", alpha=0.2, linewidth=0)
    labels = [axis_label(solved.case, name) for name in solved.objectives]
    finish(axes, labels[1], labels[0], f"{contest.name}: attainment")
    legend_beside(axes, list(handles.values()), list(handles))
    return figure


def attainment(fronts: list[Floats]) -> tuple[Floats, Floats]:
    """Levels of the second objective, and in row k the first objective that k + 1 runs attain at each."""
    across = np.unique(np.vstack(fronts)[:, 1])
    least = [np.where(f[:, 1, None] <= across, f[:, :1], np.inf).min(axis=0, initial=np.inf) for f in fronts]
    return across, np.sort(least, axis=0)
