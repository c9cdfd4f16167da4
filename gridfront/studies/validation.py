"""Judges a claimed front: a reference front first, then solves at each claim, then the verdicts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.run import Run, working
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Outcome
from gridfront.models.files.front_table import ClaimedFront
from gridfront.models.parts.findings import CheckReport
from gridfront.models.verify import Verifier
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH
from gridfront.solvers.pareto.archive import Point
from gridfront.solvers.pareto.indicators import indicators, missed_stretches
from gridfront.solvers.pareto.verdicts import (
    Claim,
    Ruling,
    best_at,
    epsilons_at,
    is_beyond_reach,
    most_favourable,
    rule,
)
from gridfront.solvers.progress import Progress, silent
from gridfront.studies.judgement import JudgedPoint, Judgement, Stretch

# Coarser figures than this, as a share of the value, cannot show that a point is optimal.
_MOST_CREDIT = 1e-3
# A miss of the balance by 1 % of the load is taken to move an objective by up to so many per cent.
_LEVERAGE = 3.0
_MOST_VIOLATIONS = 100


@dataclass(frozen=True, eq=False)
class _Entry:
    """With a schedule, `claim` holds its real values. `printed` are those of the table."""

    printed: Floats
    claim: Claim
    report: CheckReport | None = None
    is_misreported: bool = False

    @property
    def fails(self) -> bool:
        return self.report is not None and not self.report.feasible


def validate_front(
    task: Task,
    front: ClaimedFront,
    tolerance: float,
    rounding: float,
    deadline: Deadline,
    progress: Progress = silent,
) -> Judgement:
    with working(deadline):
        run = Run(task, deadline.share(0.6), progress)
        is_hopeless, exact = run.solve(priced=False).status == "infeasible", run.exact
        closed = [point for point in exact.archive.points if exact.sweep.gap_of(point) <= exact.minimiser.gap]
        proven, refuted = (
            {point: exact.sweep.bound_of(point) for point in closed},
            exact.archive.refuted_bounds,
        )

        def ruling(claim: Claim) -> Ruling[Checked]:
            # Once a bound has been shown wrong, nothing may rest on those from before.
            trusted = proven if exact.archive.refuted_bounds == refuted else {}
            return rule(exact.archive, claim, exact.minimiser.gap, trusted)

        entries = [_entry(exact, front, row, tolerance, rounding) for row in range(len(front.values))]
        if not is_hopeless:
            exact.minimiser.deadline = deadline
            _solve_at_claims(exact, [entry.claim for entry in entries if not entry.fails], ruling, progress)
        rulings = [Ruling("impossible", None, np.inf) if is_hopeless else ruling(e.claim) for e in entries]
        cited = dict.fromkeys([*exact.archive.points, *(own.best for own in rulings if own.best)])
        known = sorted(cited, key=lambda point: point.values.tolist())
        reference = run.outcome(known, priced=task.case.network.uses_grid)
    places = {point: index for index, point in enumerate(known)}
    points = tuple(_judged(task, *pair, places, reference) for pair in zip(entries, rulings, strict=True))
    counted = [point.verdict not in ("impossible", "infeasible") for point in points]
    values = np.array([entry.claim.values for entry in entries])[counted]
    missed = tuple(
        Stretch(_named(task, part.min(axis=0)), _named(task, part.max(axis=0)))
        for part in missed_stretches(values, reference.values)
    )
    notes = (*front.notes, *_notes(points, entries, reference, deadline))
    return Judgement(front.source, points, indicators(values, reference.values), missed, notes, reference)


def _entry(exact: ExactSolver, front: ClaimedFront, row: int, tolerance: float, rounding: float) -> _Entry:
    task, printed, schedule = exact.task, front.values[row], front.schedules[row]
    digits, stated = front.rounding[row], rounding * np.abs(printed)
    if schedule is None:
        credit = np.minimum(digits, _MOST_CREDIT * np.abs(printed))
        return _Entry(printed, Claim(printed, digits + stated, credit + stated))
    verifier = Verifier(task.case)
    schedule = verifier.completed(schedule)
    report = verifier.check(schedule, tolerance)
    values = np.array([report.values[name] for name in task.objectives])
    if not np.isfinite([*values, report.max_violation]).all():
        return _Entry(printed, Claim(printed, digits, digits), replace(report, feasible=False))
    if point := exact.checked(schedule):
        exact.archive.add_point(point)
    per_mw = _LEVERAGE * np.abs(values) / max(np.abs(task.case.load_mw).mean(), 1.0)
    allowed = digits + stated + tolerance * per_mw + task.options.gap * np.abs(values)
    slip = report.max_violation * per_mw
    claim = Claim(values, slip, np.minimum(slip, _MOST_CREDIT * np.abs(values)))
    return _Entry(printed, claim, report, bool(np.any(np.abs(printed - values) > allowed)))


def _solve_at_claims(
    exact: ExactSolver, claims: list[Claim], ruling: Callable[[Claim], Ruling[Checked]], progress: Progress
) -> None:
    """The cheap ways to beat a claim come first. Each then gets a quick solve, from its neighbour's.

    Those left undecided get more, at each reading.
    """
    archive, minimiser = exact.archive, exact.minimiser
    claims = sorted(claims, key=lambda claim: claim.values[::-1].tolist(), reverse=True)

    def solve_at(values: Floats, rounds: int) -> None:
        is_open = not minimiser.is_settled(exact.sweep.subproblem(epsilons_at(values)))
        if is_open and not minimiser.deadline.passed and not is_beyond_reach(archive, values):
            exact.sweep.tighten(values, rounds)

    # Where our own front is proven, a quick solve is as cheap, and settles a claim from both sides.
    for beat in () if exact.is_proven else (_recall, _polish_neighbours):
        for claim in claims:
            if not minimiser.deadline.passed and ruling(claim).verdict == "undecided":
                beat(exact, most_favourable(archive, claim.values, claim.rounding))
    for done, claim in enumerate(claims):
        progress("points", done / len(claims))
        if ruling(claim).verdict != "optimal":
            solve_at(claim.values, QUICK)
    for rounds in (QUICK, THOROUGH):
        for done, claim in enumerate(claims):
            progress("undecided", done / len(claims))
            lowest = most_favourable(archive, claim.values, claim.rounding)
            for values in (claim.values, lowest, claim.values + claim.rounding):
                if minimiser.deadline.passed or ruling(claim).verdict != "undecided":
                    break
                solve_at(values, rounds)


def _recall(exact: ExactSolver, values: Floats) -> None:
    """The search has found many more points than the front has kept."""
    if within := [point for point in exact.sweep.set_aside if np.all(point.values[1:] <= values[1:])]:
        exact.archive.add_point(min(within, key=lambda point: point.values[0]))


def _polish_neighbours(exact: ExactSolver, values: Floats) -> None:
    """A point to either side is moved to the claim's place, with its valve arcs and its statuses held."""
    archive, subproblem = exact.archive, exact.sweep.subproblem(epsilons_at(values))
    if not archive.points or is_beyond_reach(archive, values):
        return
    beyond = [point for point in archive.points if point.values[0] < values[0]]
    cheaper = max(beyond, key=lambda point: point.values[0], default=None)
    for neighbour in filter(None, (cheaper, best_at(archive, values))):
        point = exact.minimiser.polish(subproblem, exact.variables(neighbour.item.schedule))
        if point and point.values[0] < values[0]:
            return


def _judged(
    task: Task, entry: _Entry, ruling: Ruling[Checked], places: dict[Point[Checked], int], reference: Outcome
) -> JudgedPoint:
    report, best, excess = entry.report, ruling.best, _excess(ruling, entry.claim)
    bound = ruling.lower_bound if best is None else min(ruling.lower_bound, best.values[0])
    point = JudgedPoint(
        _named(task, entry.printed),
        ruling.verdict,
        reference.notes[0] if reference.status == "infeasible" else _reason(task, ruling, entry.claim),
        None if best is None else float(best.values[0]),
        float(bound) if np.isfinite(bound) else None,
        None if best is None else places[best],
        excess,
    )
    if report is None:
        return point
    if not report.feasible:
        point = replace(point, verdict="infeasible", reason=_failure(task, report), excess=None)
    elif point.verdict == "impossible":
        reason = "Its schedule passes the bound, but only by violations that the tolerance allows."
        point = replace(point, verdict="undecided", reason=reason)
    repriced = _named(task, entry.claim.values)
    real = ", ".join(f"{name} {value:,.8g}" for name, value in repriced.items())
    return replace(
        point,
        reason=f"Misreported: its schedule gives {real}. " * entry.is_misreported + point.reason,
        repriced=repriced if np.isfinite(report.max_violation) else None,
        misreported=entry.is_misreported,
        violations=tuple(v for v in report.violations[:_MOST_VIOLATIONS] if np.isfinite(v.amount)),
    )


def _excess(ruling: Ruling[Checked], claim: Claim) -> float | None:
    if ruling.verdict != "suboptimal" or ruling.best is None:
        return None
    theirs, ours = claim.values[ruling.objective], ruling.best.values[ruling.objective]
    return float((theirs - ours) / (abs(ours) or abs(theirs)))


def _reason(task: Task, ruling: Ruling[Checked], claim: Claim) -> str:
    name, *others = np.roll(task.objectives, -ruling.objective).tolist()
    unit = task.case.measure(name)
    if ruling.verdict == "impossible":
        if not np.isfinite(ruling.floor):
            return "It is proven that no schedule reaches these values."
        subject = f"At this {' and '.join(others)}, the" if others and ruling.objective == 0 else "The"
        return f"{subject} {name} is proven to be at least {ruling.floor:,.8g} {unit}."
    if ruling.best is None:
        return "No schedule with such values was found, and none is ruled out."
    best = f"{ruling.best.values[ruling.objective]:,.8g} {unit}"
    if excess := _excess(ruling, claim):
        percent = f"{100 * excess:,.{1 if excess > 0.01 else 3}f} %"
        rival = "a checked schedule" + " that is no worse otherwise" * bool(others)
        return f"Its {name} is {percent} above the {best} of {rival}."
    if ruling.verdict == "optimal":
        return f"A checked schedule matches it, with a gap of at most {100 * task.options.gap:.2g} %."
    bound = f"{ruling.lower_bound:,.8g}" if np.isfinite(ruling.lower_bound) else "missing"
    return f"Neither beaten nor proven, as printed. The best known {name} is {best}, its bound {bound}."


def _failure(task: Task, report: CheckReport) -> str:
    if not report.violations or not np.isfinite(report.max_violation):
        return "Its schedule has no finite outcome."
    worst, count = report.violations[0], len(report.violations)
    where = f"{worst.constraint} of {worst.element} in {task.case.period_name(worst.period)}"
    largest = f"The largest is {where}, by {worst.amount:.4g} {worst.unit}."
    return f"Its schedule has {count} violation{'s' * (count > 1)}. {largest}"


def _notes(
    points: tuple[JudgedPoint, ...], entries: list[_Entry], reference: Outcome, deadline: Deadline
) -> list[str]:
    notes = list(reference.case.warnings())
    if left_out := sum(point.verdict in ("impossible", "infeasible") for point in points):
        notes.append(
            f"The indicators leave out what is impossible or infeasible: {left_out} of {len(points)}."
        )
    if any(point.verdict == "impossible" for point in points):
        notes.append("A point is impossible for this case's data. Check that it was found on the same data.")
    if reference.points:
        claimed, known = np.median([e.printed for e in entries], axis=0), np.abs(reference.values)
        if np.any((claimed < known.min(axis=0) / 2) & (claimed > 0) | (claimed > 5 * known.max(axis=0))):
            notes.append(
                "The values are far from the case's own. Check their units and the order of the columns."
            )
    if reference.status == "feasible":
        notes.append("The reference front has open gaps, so the indicators compare with the best known.")
    if deadline.passed:
        notes.append("The run was cut short. More time may decide more points.")
    return notes


def _named(task: Task, values: Floats) -> dict[str, float]:
    return dict(zip(task.objectives, values.tolist(), strict=True))
