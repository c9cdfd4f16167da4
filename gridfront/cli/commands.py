"""What the commands do. Each returns its exit status."""

import math
import sys
from collections.abc import Mapping
from pathlib import Path

from gridfront.api import functions
from gridfront.api.result import Result
from gridfront.cli.progress_bar import progress_bar
from gridfront.data.case import Case
from gridfront.data.errors import bad_input
from gridfront.data.overrides import parse_override
from gridfront.hybrid.options import Options, parse_options, plan
from gridfront.report.folder import csv_bytes, json_bytes, require_writable, write_files
from gridfront.report.summary import check_summary, stress_summary
from gridfront.solvers.deadline import Deadline

# Held back from a time limit for leaving Python, and for drawing the plots.
_EXIT_S, _PLOTS_S = 0.4, 1.5


def load(source: str, overrides: list[str] | None) -> Case:
    return functions.load(source, dict(map(parse_override, overrides or [])))


def solve_options(
    given: Mapping[str, object], objectives: str | None, limits: list[str], weights: str | None
) -> Options:
    names = None if objectives is None else [name.strip() for name in objectives.split(",")]
    numbers = {
        "limit": _named_numbers("limit", limits),
        "weights": _named_numbers("weights", weights.split(",") if weights else []),
    }
    return parse_options({**given, "objectives": names, **numbers})


def solve(case: Case, options: Options, began_s: float, out: Path | None, as_json: bool) -> int:
    task = plan(case, options)
    if out:
        require_writable(out)
    allowed_s = options.time_limit or math.inf
    deadline = Deadline(began_s + allowed_s - min(_EXIT_S + _PLOTS_S * bool(out), allowed_s / 3))
    with progress_bar() as progress:
        from gridfront.hybrid.run import run

        result = Result(**vars(run(task, deadline, progress)))
    if not as_json:
        print(result)
    if out and result.points:
        result.save(out)
    if as_json:
        sys.stdout.write(json_bytes(result.to_dict()).decode())
        if not result.points:
            print(result.notes[0], file=sys.stderr)
    elif out:
        print(f"Written to {out}" if result.points else f"Nothing was written to {out}")
    return 0 if result.points else 1


def check(case: Case, schedule: Path, tolerance: float, out: Path | None, as_json: bool) -> int:
    report = functions.check(case, schedule, tolerance=tolerance)
    document = json_bytes(report.to_dict())
    if out:
        write_files(out, {"check.json": document})
    sys.stdout.write(document.decode() if as_json else check_summary(case, report) + "\n")
    return 0 if report.feasible else 1


def stress(
    case: Case, result: Path, point: int | None, samples: int, seed: int, out: Path | None, as_json: bool
) -> int:
    report = functions.stress(case, result, point=point, samples=samples, seed=seed)
    document = json_bytes(report.to_dict())
    if out:
        write_files(
            out, {"stress_costs.csv": csv_bytes({"cost": report.costs.tolist()}), "stress.json": document}
        )
    sys.stdout.write(document.decode() if as_json else stress_summary(case, report) + "\n")
    return 0


def _named_numbers(option: str, texts: list[str]) -> dict[str, float]:
    numbers = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if name in numbers:
            raise bad_input("options", option, f"{name} is given twice", "Give one number for each objective")
        try:
            numbers[name] = float(value)
        except ValueError:
            raise bad_input(
                "options", option, f"{text!r} is not NAME=NUMBER", "Write it like emission=0.5"
            ) from None
    return numbers
