"""The function that `--extend FILE.py:FUNCTION` names. No other input makes gridfront run code."""

import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from gridfront.data.errors import bad_input, choose_from
from gridfront.hybrid.task.options import Extend


def read_extension(argument: str | None) -> Extend | None:
    """The file is run as an import would run it, and may import its neighbours."""
    if argument is None:
        return None
    path, _, name = argument.rpartition(":")
    if not (path.endswith(".py") and name.isidentifier()):
        remedy = "Write it like rules.py:quota"
        raise bad_input("options", "extend", f"{argument!r} is not FILE.py:FUNCTION", remedy)
    if not Path(path).is_file():
        raise bad_input(path, "", "there is no such file", "Check the path that --extend gives")
    sys.path.append(str(Path(path).resolve().parent))
    with _users_code(path):
        defined = runpy.run_path(path)
    if not callable(function := defined.get(name)):
        functions = [key for key, value in defined.items() if callable(value)]
        raise bad_input(path, name, "is no function of this file", choose_from(name, functions))

    def extend(model: Any) -> None:
        with _users_code(path):
            function(model)

    extend.__name__ = name
    return extend


@contextmanager
def _users_code(path: str) -> Iterator[None]:
    """What it prints must not mix with the result."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        problem = f"raises {type(error).__name__}: {str(error).strip().rstrip('.')}"
        raise bad_input(path, f"line {line}" if line else "", problem, "Correct the code there") from None
