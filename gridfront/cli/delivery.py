"""How a command hands over its result."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from gridfront.report.output.folder import json_bytes


class _Storable(Protocol):
    def save(self, folder: Path) -> None: ...

    def to_dict(self) -> Mapping[str, object]: ...


def deliver(result: _Storable, out: Path | None, as_json: bool, summary: str = "") -> None:
    """The files come first, as a closed pipe ends the program. The summary follows even if they fail."""
    try:
        if out:
            result.save(out)
    finally:
        if not as_json:
            print(summary or result, flush=True)
    if out or as_json:
        show(f"Written to {out}. Open report.html there.", result.to_dict(), as_json)


def show(text: str, document: Mapping[str, object], as_json: bool) -> None:
    sys.stdout.write(json_bytes(document).decode() if as_json else f"{text}\n")
    sys.stdout.flush()
