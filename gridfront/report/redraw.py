"""Draws a stored result again, from its JSON file alone."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridfront.data.errors import bad_input
from gridfront.report.output.folder import write_files
from gridfront.report.output.page import PAGE_FILE
from gridfront.report.results.document import RESULT_FILE, read_stored, stored_outcome
from gridfront.report.results.store import outcome_files
from gridfront.report.studies.study_store import STUDY_FILE, stored_study, study_files
from gridfront.report.studies.validation_document import VALIDATION_FILE, stored_validation
from gridfront.report.studies.validation_store import validation_files

_DRAWERS: dict[str, Callable[[str, dict[str, Any]], dict[str, bytes]]] = {
    RESULT_FILE: lambda source, document: outcome_files(stored_outcome(source, document)),
    VALIDATION_FILE: lambda source, document: validation_files(stored_validation(source, document)),
    STUDY_FILE: lambda source, document: study_files(stored_study(source, document)),
}


def redraw(stored: Path, out: Path | None) -> Path:
    """Returns the page. Of several results in one folder, the latest is drawn."""
    paths = [stored] if stored.name in _DRAWERS else [stored / name for name in _DRAWERS]
    if not (found := list(filter(os.path.isfile, paths))):
        raise bad_input(stored, "", f"holds none of {', '.join(_DRAWERS)}", "Give a folder that --out wrote")
    path = max(found, key=lambda path: path.stat().st_mtime)
    write_files(folder := out or path.parent, read_stored(path, _DRAWERS[path.name]))
    return folder / PAGE_FILE
