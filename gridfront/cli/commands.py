"""What the commands do. Each returns its exit status."""

import math
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

from gridfront.api import functions
from gridfront.api.arguments import as_names
from gridfront.cli.extension_file import read_extension
from gridfront.cli.progress_bar import progress_bar
from gridfront.data.errors import bad_input, choose_from
from gridfront.data.overrides import parse_override, parse_values
from gridfront.hybrid.plan import make_plan
from gridfront.hybrid.run import working
from gridfront.hybrid.task.choice import Choice
from gridfront.hybrid.task.options import Extend, Options, make_task, parse_options
from gridfront.models.case import Case
from gridfront.report.output.command import command_line
from gridfront.report.output.folder import csv_bytes, json_bytes
from gridfront.report.output.kinds import CHECK, REPRODUCTION, STRESS, VALIDATION, result_output
from gridfront.report.results.plan_text import plan_document, plan_summary
from gridfront.report.results.summary import aligned, check_summary, leading_rows, stress_summary
from gridfront.solvers.backends.jobs import discard_checkpoints
from gridfront.solvers.deadline import Deadline

# Held back from a time limit for leaving Python, and for drawing the plots.
_EXIT_S, _PLOTS_S = 0.4, 2.5
# Within the folder of the result, until that is whole.
_CHECKPOINTS = "checkpoints"


def load(source: str, overrides: list[str] | None, variants: list[str] | None) -> Case:
    return functions.load(source, _overrides(overrides), variant=",".join(variants) if variants else None)


def solve_options(
    given: Mapping[str, object],
    objectives: str | None,
    limits: Sequence[str] = (),
    weights: str | None = None,
    reference: str | None = None,
) -> Options:
    numbers = {
        "limit": _named_numbers("limit", limits),
        "weights": _listed_numbers("weights", weights),
        "reference": _listed_numbers("reference", reference),
    }
    return parse_options({**given, "objectives": as_names(objectives), **numbers})


def count_or_word(text: str | None) -> int | str | None:
    try:
        return None if text is None else int(text)
    except ValueError:
        return text


def init(
    source: str,
    overrides: list[str] | None,
    variants: list[str] | None,
    target: Path,
    as_workbook: bool,
    as_json: bool,
) -> int:
    from gridfront.report.case_files import write_case

    paths = write_case(load(source, overrides, variants), source, target, as_workbook)
    text = f"Wrote {', '.join(map(str, paths))}\nNext: gridfront solve {shlex.quote(str(paths[0]))}"
    _show(text, {"case": str(paths[0]), "files": list(map(str, paths))}, as_json)
    return 0


def continued(case: Case, result: Path | None, at: str | None) -> Case:
    if result is None:
        if at is not None:
            raise bad_input("options", "at", "has no result to take the state from", "Give --start-from")
        return case
    from gridfront.api.continuation import start_from

    return start_from(case, result, at)


def extension(case: Case, extend: str | None, hold: str | None, held_at: Path | None) -> Extend | None:
    return functions.holding(case, hold or (), held_at, read_extension(extend))


def solve(
    case: Case,
    options: Options,
    extend: Extend | None,
    began_s: float,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    task = make_task(case, options, None, extend)
    deadline = _deadline(options, began_s, out)
    if out:
        result_output(case).require_room(out)
    checkpoints = out and out / _CHECKPOINTS
    with progress_bar() as progress:
        result = functions.solve_task(task, deadline, workers, scheduler, progress, checkpoints)
    if result.points:
        _deliver(result, out, as_json)
    if checkpoints and not deadline.passed:
        discard_checkpoints(checkpoints)
    if result.points:
        return 0
    _show(f"{result}" + f"\nNothing was written to {out}" * bool(out), result.to_dict(), as_json)
    if as_json:
        print(result.notes[0], file=sys.stderr)
    return 1


def show_plan(case: Case, options: Options, extend: Extend | None, as_json: bool) -> int:
    with working(Deadline()):
        plan = make_plan(make_task(case, options, None, extend))
    _show(plan_summary(plan), plan_document(plan), as_json)
    return 0


def check(
    case: Case, schedule: Path, tolerance: float | None, extend: str | None, out: Path | None, as_json: bool
) -> int:
    report = functions.check(case, schedule, tolerance=tolerance, extend=read_extension(extend))
    if out:
        CHECK.write(out, {CHECK.document: json_bytes(report.to_dict())})
    _show(check_summary(case, report), report.to_dict(), as_json)
    return 0 if report.feasible else 1


def stress(
    case: Case,
    result: Path,
    point: int | None,
    samples: int | None,
    seed: int,
    extend: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    if out:
        STRESS.require_room(out)
    report = functions.stress(
        case, result, point=point, samples=samples, seed=seed, extend=read_extension(extend)
    )
    if out:
        unserved = {} if report.unserved_mwh is None else {"unserved_mwh": report.unserved_mwh.tolist()}
        costs = csv_bytes({"cost": report.costs.tolist()} | unserved)
        STRESS.write(out, {"stress_costs.csv": costs, STRESS.document: json_bytes(report.to_dict())})
    _show(stress_summary(case, report), report.to_dict(), as_json)
    return 0


def claimed(front: Path | None, claims: list[str] | None) -> Path | dict[str, list[str]]:
    """The figures stay text, as their digits say how they are rounded."""
    if (front is None) == (not claims):
        problem = "is missing" if front is None else "cannot go with --claim"
        raise bad_input("options", "FRONT", problem, "Give a table, or a figure as in --claim cost=121400")
    figures: dict[str, list[str]] = {}
    for text in claims or ():
        name, _, figure = (part.strip() for part in text.partition("="))
        if not (name and figure):
            raise bad_input("options", "claim", f"{text!r} is not NAME=NUMBER", "Write it like cost=121400")
        figures.setdefault(name, []).append(figure)
    return front or figures


def validate(
    case: Case,
    front: Path | dict[str, list[str]],
    schedules: Path | None,
    options: Options,
    extend: str | None,
    tolerance: float | None,
    rounding: float,
    began_s: float,
    out: Path | None,
    as_json: bool,
    style: str,
) -> int:
    from gridfront.api.validation import Validation, judge

    styles = {"text": Validation.__str__, "markdown": Validation.to_markdown, "latex": Validation.to_latex}
    if style not in styles:
        raise bad_input("options", "format", f"{style!r} is not known", choose_from(style, styles))
    deadline = _deadline(options, began_s, out)
    if out:
        VALIDATION.require_room(out)
    with progress_bar() as progress:
        validation = judge(
            case, front, schedules, options, read_extension(extend), tolerance, rounding, deadline, progress
        )
    _deliver(validation, out, as_json, styles[style](validation))
    return 0 if validation.is_sound else 1


def compare(
    sources: list[str],
    overrides: list[str] | None,
    variants: list[str] | None,
    methods: str,
    runs: int,
    options: Options,
    extend: str | None,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    from gridfront.api.study import conduct, plan_study

    variant = ",".join(variants) if variants else None
    planned = plan_study(
        sources, _overrides(overrides), methods, runs, options, variant, read_extension(extend)
    )
    with progress_bar() as progress:
        study = conduct(planned, workers, scheduler, out, progress)
    _deliver(study, out, as_json)
    return 0 if len(study.failures) < len(planned.trials) else 1


def sweep(
    source: str,
    overrides: list[str] | None,
    variants: list[str] | None,
    texts: list[str],
    options: Options,
    extend: str | None,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    from gridfront.api.sweep import run_sweep

    varied = dict(map(parse_values, texts))
    if len(varied) < len(texts):
        raise bad_input("options", "vary", "a key is given twice", "List all its values once")
    words = ["sweep", source, *_repeated("--vary", texts), *_repeated("--variant", variants)]
    keys, variant = _overrides(overrides), ",".join(variants) if variants else None
    command = command_line(words, options, keys, is_extended=extend is not None)
    with progress_bar() as progress:
        swept = run_sweep(
            source,
            keys,
            variant,
            varied,
            options,
            read_extension(extend),
            workers,
            scheduler,
            out,
            progress,
            command,
        )
    _deliver(swept, out, as_json)
    return 0 if any(result.points for result in swept.results) else 1


def simulate(
    sources: tuple[str, str | None],
    overrides: list[str] | None,
    variants: list[str] | None,
    step: str,
    look_ahead: str,
    emission_price: float,
    gap: float | None,
    workers: int | None,
    out: Path | None,
    as_json: bool,
) -> int:
    """The overrides and the variants hold for the forecast and for what happened."""
    from gridfront.api.simulation import run_simulation

    forecast = load(sources[0], overrides, variants)
    actual = None if sources[1] is None else load(sources[1], overrides, variants)
    given = {
        "actual": sources[1],
        "step": step,
        "look-ahead": look_ahead,
        "emission-price": emission_price,
        "gap": gap,
    }
    words = [word for name, value in given.items() if value for word in (f"--{name}", str(value))]
    words += [*_repeated("--variant", variants), *_repeated("--set", overrides)]
    command = shlex.join(["gridfront", "simulate", sources[0], *words])
    with progress_bar() as progress:
        simulation = run_simulation(
            forecast, actual, step, look_ahead, emission_price, gap, workers, out, progress, command
        )
    _deliver(simulation, out, as_json)
    return 0 if simulation.feasible else 1


def _repeated(flag: str, values: list[str] | None) -> list[str]:
    return [word for value in values or () for word in (flag, value)]


def reproduce(name: str, is_full: bool, out: Path | None, as_json: bool) -> int:
    from gridfront.data.paper import find_paper
    from gridfront.report.studies.reproduction_text import (
        reproduction_document,
        reproduction_files,
        reproduction_summary,
    )
    from gridfront.studies import reproduction

    paper = find_paper(name)
    if out:
        REPRODUCTION.require_room(out)
    with progress_bar() as progress:
        found = reproduction.reproduce(paper, is_full, progress, drawn=out is not None)
    if out:
        REPRODUCTION.write(out, reproduction_files(found))
    _show(reproduction_summary(found), reproduction_document(found), as_json)
    return 0


def report(
    stored: Path,
    pick: str | None,
    weights: str | None,
    reference: str | None,
    point: int | None,
    out: Path | None,
    as_json: bool,
) -> int:
    from gridfront.report.redraw import choose_again, redraw

    if (pick, weights, reference, point) == (None,) * 4:
        page = redraw(stored, out)
        _show(f"Open {page}", {"report": str(page)}, as_json)
        return 0
    choice = Choice(pick, _listed_numbers("weights", weights), _listed_numbers("reference", reference), point)
    page, outcome = choose_again(stored, choice, out)
    assert outcome.compromise is not None
    text = "\n".join([*aligned(leading_rows(outcome, outcome.compromise)), "", f"Open {page}"])
    chosen = {"compromise": outcome.compromise, "values": dict(outcome.points[outcome.compromise].values)}
    _show(text, {"report": str(page), **chosen}, as_json)
    return 0


class _Storable(Protocol):
    def save(self, folder: Path) -> None: ...

    def to_dict(self) -> Mapping[str, object]: ...


def _deliver(result: _Storable, out: Path | None, as_json: bool, summary: str = "") -> None:
    """The files come first, as a closed pipe ends the program. The summary follows even if they fail."""
    try:
        if out:
            result.save(out)
    finally:
        if not as_json:
            print(summary or result, flush=True)
    if out or as_json:
        _show(f"Written to {out}. Open report.html there.", result.to_dict(), as_json)


def _show(text: str, document: Mapping[str, object], as_json: bool) -> None:
    sys.stdout.write(json_bytes(document).decode() if as_json else f"{text}\n")
    sys.stdout.flush()


def _deadline(options: Options, began_s: float, out: Path | None) -> Deadline:
    allowed_s = options.time_limit or math.inf
    return Deadline(began_s + allowed_s - min(_EXIT_S + _PLOTS_S * bool(out), allowed_s / 3))


def _overrides(texts: list[str] | None) -> dict[str, object]:
    return dict(map(parse_override, texts or []))


def _listed_numbers(option: str, text: str | None) -> dict[str, float]:
    return _named_numbers(option, text.split(",") if text else [])


def _named_numbers(option: str, texts: Sequence[str]) -> dict[str, float]:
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
