"""Turns checked points and bounds into the claims of a result."""

from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.errors import some
from gridfront.data.input_warnings import input_warnings
from gridfront.data.records.case import Case
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Schedule
from gridfront.hybrid.problem import Checked
from gridfront.hybrid.solver import Solver
from gridfront.hybrid.task.outcome import Decision, FrontPoint
from gridfront.hybrid.uncertainty_notes import evidence_note, uncertainty_notes
from gridfront.models.uncertainty.two_stage.inputs import second_stage
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.driver.method import Declined
from gridfront.solvers.front.archive import Point
from gridfront.solvers.front.decision import Preference
from gridfront.solvers.front.enclosure import MOST_OBJECTIVES, Enclosure
from gridfront.solvers.front.least_score import least_score
from gridfront.solvers.methods.second_opinion import GLOBAL_SOLVERS, SecondOpinion


def certified(solver: Solver, point: Point[Checked], prices_per_mwh: Floats | None) -> FrontPoint:
    bound, gap = solver.sweep.bound_of(point), solver.sweep.gap_of(point)
    return FrontPoint(
        dict(zip(solver.task.objectives, point.values.tolist(), strict=True)),
        bound if np.isfinite(bound) else None,
        float(gap) if np.isfinite(gap) else None,
        point.item.max_violation,
        point.item.schedule,
        prices_per_mwh,
        point.found_by,
        solver.sweep.prover_of(point) if np.isfinite(bound) else None,
    )


def notes_on_the_input(case: Case) -> list[str]:
    """A case that was read from a file has given its own warnings already."""
    given = input_warnings(case)
    own = [text for text in case.warnings() if not any(warning.endswith(text) for warning in given)]
    return [*case.notices, *given, *own]


def case_notes(solver: Solver, front: list[Point[Checked]]) -> list[str]:
    """What a reader might wrongly assume of the case."""
    task, notes = solver.task, notes_on_the_input(solver.task.case)
    notes += [note for device in task.case.devices for note in device.notes(task.objectives)]
    notes += _solver_notes(solver)
    notes += [note for device in task.case.devices for note in _remarks(task.case, device, front)]
    if bridges := task.case.outages.bridges:
        notes.append(
            f"The loss of these branches would split the grid, and is not secured: {some(bridges, 30)}."
        )
    notes += uncertainty_notes(task.case, front[0].item.schedule) if front else []
    if task.case.has_evidence and front:
        notes.append(evidence_note(task.case, front[0].item.schedule))
    elif task.case.uncertainty_method == "fixed":
        notes.append(
            "A fixed schedule balances only inputs that lie within the tolerance. Try the method follow."
        )
    return notes


def _solver_notes(solver: Solver) -> list[str]:
    extension = solver.problem.extension
    notes = [extension.note] if extension else []
    name = solver.task.options.solver
    if name in GLOBAL_SOLVERS and isinstance(declined := solver.plan.entries[SecondOpinion.name], Declined):
        notes.append(
            f"{name} solves the MILPs of our own methods, and gives no second opinion: {declined.reason}."
        )
    return notes


def _schedule_remarks(case: Case, device: Device[Any], schedule: Schedule) -> list[str]:
    """With two stages, those on the first scenario that has any."""
    if not schedule.scenarios:
        return device.remarks(schedule)
    each = zip(second_stage(case).names, map(device.remarks, schedule.scenarios), strict=True)
    found = [(name, remarks) for name, remarks in each if remarks]
    more = f" The like holds in {len(found) - 1} more." * (len(found) > 1)
    return [f"In scenario {name}: {remark}{more}" for name, remarks in found[:1] for remark in remarks]


def _remarks(case: Case, device: Device[Any], front: list[Point[Checked]]) -> list[str]:
    """Those on the first point that has any."""
    found = {
        k: own
        for k, point in enumerate(front)
        if (own := _schedule_remarks(case, device, point.item.schedule))
    }
    first, *others = found or [0]
    more = f" The like holds at {len(others)} more point{'s' * (len(others) > 1)}." * bool(others)
    return [f"Point {first}: " * (len(front) > 1) + remark + more for remark in found.get(first, ())]


def decided(enclosure: Enclosure, preference: Preference) -> tuple[int, Decision | None]:
    """The place of the compromise, and its score where the rule gives one."""
    values = enclosure.values
    compromise = preference.choice(values)
    score = preference.score_on(values)
    if score is None or len(values) == 1 or values.shape[1] == 1:
        return compromise, None
    reached = float(score(values)[compromise])
    if values.shape[1] <= MOST_OBJECTIVES and enclosure.is_complete:
        return compromise, Decision(preference.rule, reached, reached)
    hope = least_score(enclosure, score)
    return compromise, Decision(preference.rule, reached, min(hope.bound, reached) if hope else None)


def _worth_of_time(solver: Solver, front: list[Point[Checked]]) -> str:
    room = max((point.values[0] - solver.sweep.bound_of(point) for point in front), default=np.inf)
    if not 0 < room < np.inf:
        return "With a time limit it goes on that long."
    name = solver.task.objectives[0]
    most = f"{room:,.0f}" if room >= 100 else f"{room:.2g}"
    unit = solver.task.case.measure(name)
    return f"With a time limit it goes on, which could lower a point's {name} by {most} {unit} at most."


def caveats(solver: Solver, front: list[Point[Checked]], deadline: Deadline) -> list[str]:
    """What a reader might wrongly assume of this front."""
    task, notes = solver.task, case_notes(solver, front)
    if deadline.passed:
        notes.append(
            "The run was interrupted." if deadline.interrupted.is_set() else "The time limit ended the run."
        )
    elif solver.minimiser.can_go_on and not solver.is_proven:
        notes.append(f"The proof ended at its usual budget of work. {_worth_of_time(solver, front)}")
    for index in solver.sweep.open_ends() if front and task.points > 1 and task.options.bound else ():
        name, bound = task.objectives[index], solver.archive.least(index, task.limits)
        bound = max(bound, 0.0) if name == "risk" else bound
        proven = f"at least {bound:,.8g} {task.case.measure(name)}" if np.isfinite(bound) else "not bounded"
        notes.append(f"The front may go on beyond the points found: the least {name} is {proven}.")
    is_open = np.isinf(task.case.balancing.max_mw - task.case.balancing.min_mw).any()
    if is_open and front and task.options.bound and solver.record.may_be_unbounded:
        notes.append("No bound was proven, and a unit has no limit: the case may be unbounded.")
    if refuted := solver.archive.refuted_bounds:
        provers = ", ".join(sorted({str(bound.proven_by) for bound in refuted}))
        notes.append(f"{len(refuted)} bounds by {provers} were beaten by a checked schedule and discarded.")
    return notes
