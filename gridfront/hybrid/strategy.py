"""Which methods suit the structure of a case."""

from functools import partial

from gridfront.data.case import Case
from gridfront.hybrid.commitment_view import CommitmentView
from gridfront.hybrid.cone_view import ConeView
from gridfront.hybrid.exact_view import Checked, ExactView
from gridfront.hybrid.options import Task
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.exact.relaxed import Goal
from gridfront.solvers.progress import Progress, silent


def exact_view(task: Task, progress: Progress = silent) -> ExactView:
    """The view, with the steps that its minimiser takes on each goal."""
    view = ExactView(task, progress)
    minimiser = view.minimiser
    if task.case.decides_commitment:
        commitment = CommitmentView(view)
        minimiser.steps, view.search_between = [commitment.solve], commitment.search_between
    elif not task.options.bound:
        minimiser.steps = [minimiser.solve_locally]
    elif task.case.network.kind == "ac":
        cone = ConeView(task, view.compiled, minimiser)
        minimiser.steps = (
            [cone.choose_and_bound] if _has_jumps(task) else [minimiser.solve_locally, cone.bound]
        )
    elif _comes_apart(task):
        from gridfront.hybrid.staged_bounds import StagedBounds  # Waits for Numba.

        minimiser.steps.insert(1, StagedBounds(view).bound)
        if task.options.method != "exact":
            minimiser.steps[-1] = partial(_approximate_while_cheap, minimiser)
    return view


def _approximate_while_cheap(minimiser: Minimiser[Checked], goal: Goal, rounds: int) -> None:
    """Over many ripples the hybrid's own search finds better schedules than a MILP, in less time."""
    if minimiser.affordable(rounds=1):
        minimiser.approximate(goal, rounds)


def has_paths(task: Task) -> bool:
    """Whether the units' outputs, with all else held, form a staged problem that is worth searching."""
    case = task.case
    plain_curves = not any(unit.cost_points or unit.cost_higher_terms for unit in case.units)
    return (
        _has_jumps(task)
        and plain_curves
        and not (case.decides_commitment and _starts_off_its_ramps(case))
        and not (case.network.uses_grid or (case.decides_commitment and case.losses))
        and set(task.objectives) <= {"cost", "emission"}
    )


def _starts_off_its_ramps(case: Case) -> bool:
    """The path search takes an idle unit to stand at its minimum, and to ramp from there."""
    return case.commitment.limits_replace_ramps or any(unit.pmin_mw < 0 for unit in case.units)


def _comes_apart(task: Task) -> bool:
    case = task.case
    return (
        has_paths(task)
        and not (case.stores or case.has_scenarios or case.decides_commitment)
        and not any(p.is_scheduled or p.cost_lin_per_mwh for p in case.plants)
    )


def _has_jumps(task: Task) -> bool:
    return any(
        unit.zones_mw or (unit.has_valve_points and "cost" in task.objectives) for unit in task.case.units
    )
