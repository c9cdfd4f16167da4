"""Judges a claimed front: a reference front first, then solves at each claim, then the verdicts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gridfront._arrays import Floats
from gridfront.hybrid.extended_check import verifier_of
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.run import Run, working
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Outcome
from gridfront.models.files.claims import ClaimedFront
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.budget import FINE_GAP, Depth
from gridfront.solvers.driver.local import LocalSolver
from gridfront.solvers.front.indicators import indicators, missed_stretches, proven_intervals
from gridfront.solvers.front.verdicts import (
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
        is_hopeless, solver = run.solve(priced=False).status == "infeasible", run.solver
        closed = [point for point in solver.archive.points if solver.sweep.gap_of(point) <= solver.record.gap]
        proven, refuted = (
            {point: solver.sweep.bound_of(point) for point in closed},
            len(solver.archive.refuted_bounds),
        )
        doubt = task.case.unconfirmed_cost * np.equal(task.objectives, "cost")

        def ruling(claim: Claim) -> Ruling[Checked]:
            # Once a bound has been shown wrong, nothing may rest on those from before.
            trusted = proven if len(solver.archive.refuted_bounds) == refuted else {}
            found = rule(solver.archive, claim, solver.record.gap, trusted)
            is_in_doubt = found.verdict == "impossible" and not solver.archive.excludes(
                claim.values + claim.rounding + doubt
            )
            return replace(found, verdict="undecided") if is_in_doubt else found

        verifier = verifier_of(task)
        entries = [
            read_entry(solver, verifier, front, row, tolerance, rounding) for row in range(len(front.values))
        ]
        if not is_hopeless:
            claims = [entry.claim for entry in entries if not entry.fails]
            _solve_at_claims(solver, claims, ruling, deadline, progress)
            _prove_finely(solver, claims, deadline)
        rulings = [Ruling("impossible", None, np.inf) if is_hopeless else ruling(e.claim) for e in entries]
        for k, entry in enumerate(entries):
            if (
                entry.audit
                and entry.is_misreported
                and (as_printed := ruling(entry.printed)).verdict == "impossible"
            ):
                rulings[k] = as_printed
        cited = dict.fromkeys([*solver.archive.points, *(own.best for own in rulings if own.best)])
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
    found = indicators(values, reference.values)
    floor = reference.whole.floor
    intervals = {} if floor is None or not len(values) else proven_intervals(values, reference.values, floor)
    return Judgement(front.source, points, found, missed, notes, reference, intervals=intervals)


def _solve_at_claims(
    solver: Solver,
    claims: list[Claim],
    ruling: Callable[[Claim], Ruling[Checked]],
    deadline: Deadline,
    progress: Progress,
) -> None:
    """Only a claim inside the enclosure needs a solve, and the cheap ways to beat it come first.

    Each such gets a quick one, from its neighbour's. Those left undecided get more, at each reading.
    """
    archive = solver.archive
    claims = sorted(claims, key=lambda claim: claim.values[::-1].tolist(), reverse=True)

    def solve_at(values: Floats, depth: Depth) -> None:
        is_open = not solver.record.is_settled(solver.sweep.subproblem(epsilons_at(values)))
        if is_open and not deadline.passed and not is_beyond_reach(archive, values):
            solver.sweep.tighten(values, depth, deadline)

    for claim in claims:
        if not deadline.passed and ruling(claim).verdict != "optimal":
            _blend_neighbours(solver, claim.values)
    # Where our own front is proven, a quick solve is as cheap, and settles a claim from both sides.
    for beat in () if solver.is_proven else (_recall, partial(_polish_neighbours, deadline=deadline)):
        for claim in claims:
            if not deadline.passed and ruling(claim).verdict == "undecided":
                beat(solver, most_favourable(archive, claim.values, claim.rounding))
    for done, claim in enumerate(claims):
        progress("points", done / len(claims))
        if ruling(claim).verdict == "undecided":
            solve_at(claim.values, Depth.QUICK)
    for depth in (Depth.QUICK, Depth.THOROUGH):
        for done, claim in enumerate(claims):
            progress("undecided", done / len(claims))
            lowest = most_favourable(archive, claim.values, claim.rounding)
            for values in (claim.values, lowest, claim.values + claim.rounding):
                if deadline.passed or ruling(claim).verdict != "undecided":
                    break
                solve_at(values, depth)


def _prove_finely(solver: Solver, claims: list[Claim], deadline: Deadline) -> None:
    """A record often lies below the optimum by less than the gap, and would then pass for optimal."""
    archive = solver.archive
    if len(archive.least_sizes) > 1 or not solver.is_proven:
        return
    highest = [claim.values + claim.rounding for claim in claims]
    if any(values[0] < archive.values.min() and not archive.excludes(values) for values in highest):
        with solver.record.aiming_at(FINE_GAP):
            solver.sweep.find_extremes(Depth.THOROUGH, deadline)


def _recall(solver: Solver, values: Floats) -> None:
    """The search has found many more points than the front has kept."""
    if within := [point for point in solver.sweep.set_aside if np.all(point.values[1:] <= values[1:])]:
        solver.archive.add_point(min(within, key=lambda point: point.values[0]))


def _blend_neighbours(solver: Solver, values: Floats) -> None:
    """The mixture of the points to either side is often feasible, and shows better how far off a claim is."""
    archive = solver.archive
    if len(values) != 2 or (within := best_at(archive, values)) is None:
        return
    if cheaper := [point for point in archive.points if point.values[0] < within.values[0]]:
        beyond = max(cheaper, key=lambda point: point.values[0])
        share = (values[1] - within.values[1]) / (beyond.values[1] - within.values[1])
        with solver.record.running("blend"):
            solver.sweep.blend(within, beyond, share)


def _polish_neighbours(solver: Solver, values: Floats, deadline: Deadline) -> None:
    """A point to either side is moved to the claim's place, with its valve arcs and its statuses held."""
    archive, subproblem = solver.archive, solver.sweep.subproblem(epsilons_at(values))
    if not (archive.points and solver.problem.is_stated_whole) or is_beyond_reach(archive, values):
        return
    beyond = [point for point in archive.points if point.values[0] < values[0]]
    cheaper = max(beyond, key=lambda point: point.values[0], default=None)
    for neighbour in filter(None, (cheaper, best_at(archive, values))):
        with solver.record.running("polish"):
            point = LocalSolver(solver.record, deadline).polish(
                subproblem, solver.problem.variables(neighbour)
            )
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
    if reference.status == "feasible" and reference.front_gap is None:
        notes.append("The reference front has open gaps, so the indicators compare with the best known.")
    if deadline.passed:
        notes.append("The run was cut short. More time may decide more points.")
    return notes


def _largest_violation(point: JudgedPoint) -> float:
    return max((violation.amount for violation in point.violations), default=0.0)
