"""Which methods suit the structure of a case."""

from functools import partial

from gridfront.data.case import Case
from gridfront.hybrid.methods.commitment import CommitmentMilp
from gridfront.hybrid.methods.cone_bounds import ConeBounds
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.task.options import Task
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.progress import Progress, silent


def exact_solver(task: Task, progress: Progress = silent) -> ExactSolver:
    """The solver, with the steps that its minimiser takes on each subproblem."""
    solver = ExactSolver(task, progress)
    minimiser = solver.minimiser
    if task.case.decides_commitment:
        commitment = CommitmentMilp(solver)
        minimiser.steps, solver.search_between = [commitment.solve], commitment.search_between
    elif not task.options.bound:
        minimiser.steps = [minimiser.solve_locally]
    elif task.case.network.kind == "ac":
        cone = ConeBounds(task, solver.compiled, minimiser)
        minimiser.steps = (
            [cone.choose_and_bound] if _has_jumps(task) else [minimiser.solve_locally, cone.bound]
        )
    elif _comes_apart(task):
        from gridfront.hybrid.methods.decomposition import DecompositionBounds  # Waits for Numba.

        minimiser.steps.insert(1, DecompositionBounds(solver).bound)
        if task.options.method != "exact":
            minimiser.steps[-1] = partial(_approximate_while_cheap, minimiser)
    return solver


def _approximate_while_cheap(minimiser: Minimiser[Checked], subproblem: Subproblem, rounds: int) -> None:
    """Over many valve-point terms the hybrid's search beats a MILP, which must wait for a later pass."""
    if minimiser.affordable(rounds=1) or minimiser.effort > 1:
        minimiser.approximate(subproblem, rounds)
    else:
        minimiser.is_cut_short = True


def has_paths(task: Task) -> bool:
    """Whether the units' outputs, with all else held, form a multi-period problem that is worth searching."""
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
