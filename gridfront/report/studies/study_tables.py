"""The tables of a study. They hold no timing, so that equal studies give equal tables."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from gridfront.report.output.folder import Columns
from gridfront.report.output.tables import Cell, columns_of, records, text_rows
from gridfront.report.results.document import RESULT_FORMAT_VERSION
from gridfront.report.results.summary import aligned
from gridfront.solvers.front.indicators import Indicators
from gridfront.solvers.front.rank_tests import RankTest
from gridfront.studies.comparison import Comparison, Contest, quartiles

_SPREADS = [f"{name}_{part}" for name in ("hypervolume", "igd_plus", "least") for part in ("median", "iqr")]
_SUMMARY = ["case", "method", "runs", "failed", "no_schedule", *_SPREADS]


def study_tables(study: Comparison) -> dict[str, Columns]:
    tests = ([contest.name, *astuple(test)] for contest in study.contests for test in contest.rank_tests())
    runs = [
        "case",
        "method",
        "seed",
        "evaluations",
        "least",
        *(field.name for field in fields(Indicators)),
        "error",
    ]
    return {
        "summary": columns_of(_SUMMARY, (row for c in study.contests for row in _summary_rows(c))),
        "tests": columns_of(["case", *(field.name for field in fields(RankTest))], tests),
        "runs": columns_of(runs, (row for contest in study.contests for row in _run_rows(contest))),
    }


def study_document(study: Comparison) -> dict[str, Any]:
    tables = {name: records(columns) for name, columns in study_tables(study).items()}
    return {
        "format_version": RESULT_FORMAT_VERSION,
        "budget": study.budget,
        **tables,
        "notes": study_notes(study),
    }


def study_headline(study: Comparison) -> str:
    runs = sum(len(own) for contest in study.contests for own in contest.trials.values())
    return f"{runs} runs {study.budget}" + f", of which {len(study.failures)} failed" * bool(study.failures)


def study_summary(study: Comparison) -> str:
    tables = study_tables(study)
    lines = [study_headline(study), "", *aligned(text_rows(tables["summary"]), text_columns=2), ""]
    if tables["tests"]["case"]:
        lines += [*aligned(text_rows(tables["tests"]), text_columns=3), ""]
    return "\n".join([*lines, *study_notes(study)])


def study_notes(study: Comparison) -> list[str]:
    notes = ["`least` is of the first objective. A method is called better where Holm's p is at most 0.05."]
    for contest in study.contests:
        notes += contest.warnings
        if contest.solved.status != "optimal":
            proof = f"our own solve ended as {contest.solved.status}"
            notes.append(f"{contest.name}: the reference front is the best known, as {proof}.")
            notes += contest.solved.notes[: not contest.solved.points]
    return notes + study.failures


def _summary_rows(contest: Contest) -> Iterator[list[Cell]]:
    for method, own in contest.trials.items():
        trials = contest.completed(method)
        found = [contest.indicators(trial) for trial in trials]
        row: list[Cell] = [
            contest.name,
            method,
            len(own),
            len(own) - len(trials),
            sum(not len(t.values) for t in trials),
        ]
        for scores in (
            [np.nan if each.hypervolume_ratio is None else each.hypervolume_ratio for each in found],
            [np.inf if each.igd_plus is None else each.igd_plus for each in found],
            [trial.values[:, 0].min(initial=np.inf) for trial in trials],
        ):
            low, median, high = quartiles(np.array(scores)).tolist()
            row += [median, high - low]
        yield row


def _run_rows(contest: Contest) -> Iterator[list[Cell]]:
    for method, own in contest.trials.items():
        for seed, trial in own.items():
            least, found = float(trial.values[:, 0].min(initial=np.inf)), contest.indicators(trial)
            scores = astuple(Indicators() if trial.error else found)
            yield [contest.name, method, seed, trial.evaluations, least, *scores, trial.error]
