"""Which methods suit a case. A special one needs the support of every device, and the general one of none."""

from collections.abc import Callable
from functools import partial

from gridfront.data.errors import bad_input
from gridfront.data.records.device import SpecialMethod
from gridfront.hybrid.methods.commitment import CommitmentMilp
from gridfront.hybrid.methods.cone_bounds import ConeBounds
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.methods.long_horizon import long_horizon_solver
from gridfront.hybrid.task.options import Task
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.solvers.blocks.structure import Blocks, find_blocks
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.exact.diving import Diver
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.exact.period_search import PeriodSearch
from gridfront.solvers.windows.jobs import Jobs


def exact_solver(task: Task, jobs: Jobs | None = None) -> ExactSolver:
    """The solver, with the steps that its minimiser takes on each subproblem."""
    jobs = jobs or Jobs()
    if solver := long_horizon_solver(task, jobs):
        return solver
    solver = ExactSolver(task, jobs.progress)
    minimiser = solver.minimiser
    # A bound for the case holds under further constraints too, but not for other objectives.
    keeps_bounds = solver.extension is None or solver.extension.keeps_objectives
    if task.options.solver != "highs" and _use_native_solver(solver):
        return solver
    if task.case.decides_commitment and solver.extension is None:
        commitment = CommitmentMilp(solver)
        minimiser.steps, solver.search_between = [commitment.solve], commitment.search_between
    elif not task.options.bound and not task.case.decides_commitment:
        minimiser.steps = [minimiser.solve_locally]
    elif task.case.network.kind == "ac" and task.case.supports(SpecialMethod.CONE_BOUNDS) and keeps_bounds:
        cone = ConeBounds(task, solver.compiled, minimiser)
        minimiser.steps = (
            [cone.choose_and_bound] if _is_nonconvex(task) else [minimiser.solve_locally, cone.bound]
        )
    elif _comes_apart(task) and keeps_bounds:
        from gridfront.hybrid.methods.decomposition import DecompositionBounds  # Waits for Numba.

        minimiser.steps.insert(1, DecompositionBounds(solver).bound)
        minimiser.steps[-1] = partial(_approximate_while_cheap, minimiser)
    elif blocks := _blocks(solver):
        from gridfront.solvers.blocks.solver import BlockSolver  # Waits for Numba.

        minimiser.steps.insert(1, BlockSolver(minimiser, blocks).solve)
    elif _has_kinks_under_curves(minimiser.program) and not task.case.network.uses_grid:
        minimiser.steps.insert(1, Diver(minimiser).dive)
        minimiser.steps.insert(2, PeriodSearch(minimiser, solver.period_of).search)
    return solver


def _blocks(solver: ExactSolver) -> Blocks | None:
    """Of a single period with valve points, if its model falls apart but for the power balance."""
    case, compiled = solver.task.case, solver.compiled
    if (
        case.periods > 1
        or case.network.kind != "none"
        or not case.suppliers
        or not len(compiled.program.valve_terms)
    ):
        return None
    return find_blocks(compiled.program, compiled.rows_of(solver.model.pyomo.balance.values())[0])


def _has_kinks_under_curves(program: Program) -> bool:
    return bool(len(program.valve_terms) and program.nonlinear_rows[: program.objective_rows.start].any())


def _use_native_solver(solver: ExactSolver) -> bool:
    """As a second reference it comes first, and none of our own special methods runs."""
    from gridfront.solvers.exact.native import INTERFACES, NativeSolver, is_algebraic  # Slow to import.

    name, minimiser = solver.task.options.solver, solver.minimiser
    if name in INTERFACES and not is_algebraic(solver.compiled):
        solver.notes.append(
            f"A cost of this case has no algebraic form, so {name} solves our linearised MILPs."
        )
    elif name in INTERFACES:
        minimiser.steps = [
            partial(_solve_natively, name, NativeSolver(name, solver.compiled, minimiser).solve),
            minimiser.solve_locally,
        ]
        return True
    return False


def _solve_natively(
    name: str, solve: Callable[[Subproblem, int], None], subproblem: Subproblem, rounds: int
) -> None:
    try:
        solve(subproblem, rounds)
    except Exception as error:
        # Each solver has errors of its own, such as that of a licence too small for the model.
        remedy = "Use the solver highs, which needs no licence"
        raise bad_input("options", "solver", f"{name} could not take the model ({error})", remedy) from error


def _approximate_while_cheap(minimiser: Minimiser[Checked], subproblem: Subproblem, rounds: int) -> None:
    """Over many valve-point terms a MILP is slow, so it waits until the decomposition has done all it can."""
    if minimiser.affordable(rounds=1) or (minimiser.effort > 1 and not minimiser.is_cut_short):
        minimiser.approximate(subproblem, rounds)
    else:
        minimiser.is_cut_short = True


def has_paths(task: Task) -> bool:
    """Whether the units' outputs, with all else held, form a multi-period problem that is worth searching."""
    return task.extend is None and _is_multi_period_problem(task)


def _is_multi_period_problem(task: Task) -> bool:
    case = task.case
    return (
        case.supports(SpecialMethod.PATH_SEARCH)
        and _is_nonconvex(task)
        and not (case.network.uses_grid or (case.decides_commitment and case.losses))
        and not case.has_losses_beyond_units
        and set(task.objectives) <= {"cost", "emission"}
    )


def _comes_apart(task: Task) -> bool:
    case = task.case
    is_certain_dispatch = not (case.has_scenarios or case.decides_commitment)
    return (
        _is_multi_period_problem(task) and case.supports(SpecialMethod.DECOMPOSITION) and is_certain_dispatch
    )


def _is_nonconvex(task: Task) -> bool:
    return task.case.device(ThermalUnits).has_nonconvex_curves(task.objectives)
