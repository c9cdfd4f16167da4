"""Judges a claimed front: a reference front first, then solves at each claim, then the verdicts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.run import Run, working
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Outcome
from gridfront.models.files.claims import ClaimedFront
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH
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
from gridfront.studies.referee.entries import read_entry
from gridfront.studies.referee.judgement import CLAIM, JudgedPoint, Judgement, Stretch, caveat
from gridfront.studies.referee.other_versions import OtherVersions
from gridfront.studies.referee.rulings import judged, named, with_fit

_SLIGHT = 0.05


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
        doubt = task.case.unconfirmed_cost * np.equal(task.objectives, "cost")

        def ruling(claim: Claim) -> Ruling[Checked]:
            # Once a bound has been shown wrong, nothing may rest on those from before.
            trusted = proven if exact.archive.refuted_bounds == refuted else {}
            found = rule(exact.archive, claim, exact.minimiser.gap, trusted)
            is_in_doubt = found.verdict == "impossible" and not exact.archive.excludes(
                claim.values + claim.rounding + doubt
            )
            return replace(found, verdict="undecided") if is_in_doubt else found

        entries = [read_entry(exact, front, row, tolerance, rounding) for row in range(len(front.values))]
        if not is_hopeless:
            exact.minimiser.deadline = deadline
            _solve_at_claims(exact, [entry.claim for entry in entries if not entry.fails], ruling, progress)
            _prove_finely(exact, [entry.claim for entry in entries if not entry.fails])
        rulings = [Ruling("impossible", None, np.inf) if is_hopeless else ruling(e.claim) for e in entries]
        for k, entry in enumerate(entries):
            if (
                entry.audit
                and entry.is_misreported
                and (as_printed := ruling(entry.printed)).verdict == "impossible"
            ):
                rulings[k] = as_printed
        cited = dict.fromkeys([*exact.archive.points, *(own.best for own in rulings if own.best)])
        known = sorted(cited, key=lambda point: point.values.tolist())
        reference = run.outcome(known, priced=task.case.network.uses_grid)
        places, versions = (
            {point: k for k, point in enumerate(known)},
            OtherVersions(task, tolerance, deadline),
        )
        points = tuple(
            with_fit(task, judged(task, entry, own, places, reference), entry, versions)
            for entry, own in zip(entries, rulings, strict=True)
        )
    counted = [point.verdict not in ("impossible", "infeasible") for point in points]
    values = np.array([entry.claim.values for entry in entries])[counted]
    missed = tuple(
        Stretch(named(task, part.min(axis=0)), named(task, part.max(axis=0)))
        for part in missed_stretches(values, reference.values)
    )
    notes = (*front.notes, *_notes(front, points, reference, deadline))
    return Judgement(front.source, points, indicators(values, reference.values), missed, notes, reference)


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


def _prove_finely(exact: ExactSolver, claims: list[Claim]) -> None:
    """A record often lies below the optimum by less than the gap, and would then pass for optimal."""
    archive, minimiser, asked = exact.archive, exact.minimiser, exact.minimiser.gap
    if len(archive.least_sizes) > 1 or not exact.is_proven:
        return
    highest = [claim.values + claim.rounding for claim in claims]
    if any(values[0] < archive.values.min() and not archive.excludes(values) for values in highest):
        minimiser.gap = min(asked, EFFORT.decomposition.fine_gap)
        exact.sweep.find_extremes(THOROUGH)
        minimiser.gap = asked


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


def _notes(
    front: ClaimedFront, points: tuple[JudgedPoint, ...], reference: Outcome, deadline: Deadline
) -> list[str]:
    notes = list(reference.case.warnings())
    left_out = sum(point.verdict in ("impossible", "infeasible") for point in points)
    if left_out and not (front.methods or front.source == CLAIM):
        notes.append(
            f"The indicators leave out what is impossible or infeasible: {left_out} of {len(points)}."
        )
    if any(point.verdict == "impossible" for point in points):
        notes.append("A point is impossible for this case's data. Check that it was found on the same data.")
    if any(point.verdict == "infeasible" and 0 < _largest_violation(point) < _SLIGHT for point in points):
        notes.append(
            "Some schedules miss their limits only slightly. --tolerance sets what counts as a violation."
        )
    if reference.case.unconfirmed:
        notes.append(caveat(reference.case))
    if reference.points:
        claimed, known = np.median(front.values, axis=0), np.abs(reference.values)
        if np.any((claimed < known.min(axis=0) / 2) & (claimed > 0) | (claimed > 5 * known.max(axis=0))):
            notes.append(
                "The values are far from the case's own. Check their units and the order of the columns."
            )
    if reference.status == "feasible":
        notes.append("The reference front has open gaps, so the indicators compare with the best known.")
    if deadline.passed:
        notes.append("The run was cut short. More time may decide more points.")
    return notes


def _largest_violation(point: JudgedPoint) -> float:
    return max((violation.amount for violation in point.violations), default=0.0)
