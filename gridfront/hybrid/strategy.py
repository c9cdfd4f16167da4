"""Which methods suit a case. A special one needs the support of every device, and the general one of none."""

from functools import partial

from gridfront.data.records.device import SpecialMethod
from gridfront.hybrid.methods.commitment import CommitmentMilp
from gridfront.hybrid.methods.cone_bounds import ConeBounds
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.task.options import Task
from gridfront.models.devices.thermal.record import ThermalUnits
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
    elif task.case.network.kind == "ac" and task.case.supports(SpecialMethod.CONE_BOUNDS):
        cone = ConeBounds(task, solver.compiled, minimiser)
        minimiser.steps = (
            [cone.choose_and_bound] if _is_nonconvex(task) else [minimiser.solve_locally, cone.bound]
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
    return (
        case.supports(SpecialMethod.PATH_SEARCH)
        and _is_nonconvex(task)
        and not (case.network.uses_grid or (case.decides_commitment and case.losses))
        and set(task.objectives) <= {"cost", "emission"}
    )


def _comes_apart(task: Task) -> bool:
    return has_paths(task) and task.case.supports(SpecialMethod.DECOMPOSITION) and not task.case.has_scenarios


def _is_nonconvex(task: Task) -> bool:
    return task.case.device(ThermalUnits).has_nonconvex_curves(task.objectives)
