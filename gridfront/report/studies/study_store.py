"""The files of a stored study."""

import json
from pathlib import Path
from typing import Any

from gridfront.report.output.figures import figure_files
from gridfront.report.output.folder import csv_bytes, file_stem
from gridfront.report.output.kinds import STUDY
from gridfront.report.output.page import Grid, Page, Section
from gridfront.report.output.tables import latex_bytes, text_rows
from gridfront.report.results.document import stored_outcome, whole_document
from gridfront.report.results.explorer import explorer
from gridfront.report.studies.run_store import stored_trial, trial_document
from gridfront.report.studies.study_plots import study_plots
from gridfront.report.studies.study_tables import study_document, study_headline, study_notes, study_tables
from gridfront.studies.comparison import Comparison, Contest


def save_study(study: Comparison, folder: Path) -> None:
    contests = [
        {
            "name": contest.name,
            "warnings": list(contest.warnings),
            "reference": whole_document(contest.solved),
            "trials": {
                method: {str(seed): trial_document(trial) for seed, trial in own.items()}
                for method, own in contest.trials.items()
            },
        }
        for contest in study.contests
    ]
    document = study_document(study) | {"command": study.command, "cases": contests}
    files = study_files(study) | {STUDY.document: json.dumps(document, allow_nan=False).encode()}
    STUDY.write(folder, files)


def stored_study(source: str, document: dict[str, Any]) -> Comparison:
    contests = tuple(
        Contest(
            str(case["name"]),
            stored_outcome(source, case["reference"]),
            {
                method: {int(seed): stored_trial(source, trial) for seed, trial in own.items()}
                for method, own in case["trials"].items()
            },
            tuple(map(str, case.get("warnings", ()))),
        )
        for case in document["cases"]
    )
    return Comparison(contests, str(document["budget"]), str(document["command"]))


def study_files(study: Comparison) -> dict[str, bytes]:
    files, tables = dict[str, bytes](), study_tables(study)
    for name, columns in tables.items():
        files |= {f"{name}.csv": csv_bytes(columns), f"{name}.tex": latex_bytes(columns)}
    captions = {"summary": "Medians and interquartile ranges", "tests": "Mann-Whitney tests"}
    sections = [
        Section("", [Grid.of(text_rows(tables[name]), caption) for name, caption in captions.items()])
    ]
    for number, contest in enumerate(study.contests, start=1):
        pictures = {}
        for kind, draw in study_plots(contest).items():
            stem = f"plots/{number}_{file_stem(contest.name)}_{kind}"
            files |= figure_files(stem, draw(contest))
            pictures[f"The {kind} of each method"] = files[f"{stem}.png"]
        sections.append(Section(contest.name, pictures=pictures, explorer=explorer(contest.solved)))
    versions = study.contests[0].solved.versions
    return files | Page(study_headline(study), study_notes(study), sections, study.command, versions).files()
