"""Which methods suit a case. A special one needs the support of every device, and the general one of none."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from gridfront._effort import EFFORT
from gridfront.data.errors import bad_input
from gridfront.data.records.device import SpecialMethod
from gridfront.hybrid.methods.commitment import CommitmentMilp
from gridfront.hybrid.methods.cone_bounds import ConeBounds
from gridfront.hybrid.methods.exact_solver import Checked, ExactSolver
from gridfront.hybrid.methods.level_conditions import has_priced_levels, valve_terms
from gridfront.hybrid.methods.long_horizon import long_horizon_solver
from gridfront.hybrid.methods.scenario_decomposition import decomposed_solver
from gridfront.hybrid.methods.scenario_program import two_stage_size
from gridfront.hybrid.methods.slack_response.bounds import SlackResponseBounds, has_slack_response
from gridfront.hybrid.methods.statement import PyomoStatement, Unstated
from gridfront.hybrid.task.options import Task
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.uncertainty.two_stage.inputs import dispatch_count
from gridfront.solvers.blocks.structure import Blocks, find_blocks
from gridfront.solvers.exact.bounds.relaxed import Subproblem
from gridfront.solvers.exact.by_prices import PricedSteps
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.exact.diving import Diver
from gridfront.solvers.exact.minimiser import Minimiser
from gridfront.solvers.exact.period_search import PeriodSearch
from gridfront.solvers.windows.jobs import Jobs

_Step = Callable[[Subproblem, int], None]


def exact_solver(task: Task, jobs: Jobs | None = None) -> ExactSolver:
    """The solver, with the steps that its minimiser takes on each subproblem."""
    jobs = jobs or Jobs()
    solver = _priced_levels_solver(task, jobs) if has_priced_levels(task) else decomposed_solver(task, jobs)
    if solver and solver.is_long and two_stage_size(task.case) <= EFFORT.scenarios.most_extensive_size:
        solver.minimiser.steps.append(
            partial(_as_a_whole, solver, cache(partial(_general_solver, task, jobs)))
        )
    return solver or long_horizon_solver(task, jobs) or _general_solver(task, jobs)


def _as_a_whole(
    solver: ExactSolver, general: Callable[[], ExactSolver], subproblem: Subproblem, rounds: int
) -> None:
    """The extensive form, where a method by scenarios has found no schedule."""
    if solver.archive.points or not rounds:
        return
    whole = general()
    whole.minimiser.deadline = solver.minimiser.deadline
    whole.minimiser.minimise(subproblem, rounds)
    for point in whole.archive.points:
        solver.archive.add_point(point)
    for bound in whole.archive.bounds:
        solver.archive.add_bound(bound)


def _general_solver(task: Task, jobs: Jobs) -> ExactSolver:
    solver = ExactSolver(task, jobs.progress)
    minimiser = solver.minimiser
    # A bound for the case holds under further constraints too, but not for other objectives.
    keeps_bounds = solver.extension is None or solver.extension.keeps_objectives
    if task.options.solver != "highs" and _use_native_solver(solver):
        return solver
    if task.case.decides_commitment and solver.extension is None and task.case.network.kind != "ac":
        commitment = CommitmentMilp(solver)
        minimiser.steps, solver.search_between = [commitment.solve], commitment.search_between
        solver.proves_first = commitment.needs_no_search and task.points == 1 and task.options.bound
    elif not task.options.bound and not task.case.decides_commitment:
        minimiser.steps = [minimiser.solve_locally]
    elif task.case.network.kind == "ac" and task.case.supports(SpecialMethod.CONE_BOUNDS) and keeps_bounds:
        cone = ConeBounds(solver)
        minimiser.steps = [
            minimiser.solve_locally,
            cone.second_order,
            cone.semidefinite,
            cone.choose,
            cone.branch,
        ]
        if has_slack_response(task):
            minimiser.steps.insert(-1, SlackResponseBounds(solver).bound)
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


def _priced_levels_solver(task: Task, jobs: Jobs) -> ExactSolver:
    """With two stages the Pyomo model soon has too many valve points to be of use."""
    from gridfront.hybrid.methods.priced_levels import PricedLevels  # Waits for Numba.

    is_unstated = task.case.is_two_stage and valve_terms(task.case) > EFFORT.paths.most_for_milp
    solver = ExactSolver(task, jobs.progress, _unstated(task)) if is_unstated else _general_solver(task, jobs)
    minimiser, solver.is_thorough, solver.search_between = solver.minimiser, True, None
    priced = PricedSteps(minimiser, PricedLevels(solver).minimise).solve
    minimiser.steps = (
        [priced] if is_unstated else [partial(_priced_or_general, minimiser, priced, minimiser.steps)]
    )
    return solver


def _unstated(task: Task) -> Unstated:
    """Its objectives have the sizes of those in the model of one outcome."""
    statement = PyomoStatement(replace(task, case=task.case.certain()))
    statement.compile()
    return Unstated(statement, list(range(len(task.objectives))))


def _priced_or_general(
    minimiser: Minimiser[Checked], priced: _Step, general: list[_Step], subproblem: Subproblem, rounds: int
) -> None:
    """MILPs take over where prices find no schedule and, on few enough valve points, in the later passes."""
    is_for_milps = len(minimiser.program.valve_terms) <= EFFORT.paths.most_for_milp
    if not (is_for_milps and minimiser.effort > EFFORT.growth):
        priced(subproblem, rounds)
    for step in general if not minimiser.archive.points or (is_for_milps and minimiser.effort > 1) else ():
        if not (minimiser.deadline.passed or minimiser.is_settled(subproblem)):
            step(subproblem, rounds)


def _blocks(solver: ExactSolver) -> Blocks | None:
    """Of a single period with valve points, if its model falls apart but for the power balance."""
    case, compiled = solver.task.case, solver.compiled
    if (
        case.periods > 1
        or case.network.kind != "none"
        or not case.suppliers
        or case.is_two_stage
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


def further_starts(task: Task) -> int:
    """How many individuals Ipopt starts from. An AC grid may have several local optima."""
    case, budget = task.case, EFFORT.search
    size = len(case.network.buses) * case.periods * dispatch_count(case)
    return min(budget.starts, budget.starts_times_size // size) if case.network.kind == "ac" else 0


def has_paths(task: Task) -> bool:
    """Whether the units' outputs, with all else held, form a multi-period problem that is worth searching."""
    return task.extend is None and _is_multi_period_problem(task)


def _is_multi_period_problem(task: Task) -> bool:
    case = task.case
    return (
        case.supports(SpecialMethod.PATH_SEARCH)
        and _is_nonconvex(task)
        and not (case.network.uses_grid or (case.decides_commitment and case.losses))
        and not (case.has_losses_beyond_units or case.is_two_stage or case.has_factors)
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
