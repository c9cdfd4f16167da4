"""Local solves of smooth problems by Ipopt."""

import logging

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.solvers.deadline import Deadline
from gridfront.solvers.program.continuous_problem import ContinuousProblem, Solution
from gridfront.solvers.program.derivatives import Derivatives
from gridfront.solvers.program.program import Program

# It logs every callback as information, which would flood the terminal once PyPSA has set up logging.
if logging.getLogger("cyipopt").level <= logging.INFO:
    logging.getLogger("cyipopt").setLevel(logging.WARNING)

_Options = dict[str, str | int | float]

_OPTIONS: _Options = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "tol": 1e-8,
    # On very short lines round-off keeps the dual residual high. No claim rests on these tolerances.
    "acceptable_tol": 1e-4,
    "acceptable_compl_inf_tol": 1e-7,
    "acceptable_obj_change_tol": 1e-10,
    "acceptable_iter": 5,
    # Ipopt widens every bound by default, which would give solutions just outside their limits.
    "bound_relax_factor": 0.0,
    "mu_strategy": "adaptive",
    "max_iter": 500,
    # Refine a step only if its residual asks for it.
    "min_refinement_steps": 0,
    # Approximate minimum degree: a quarter faster on grids than MUMPS's own choice.
    "mumps_pivot_order": 0,
}
# These are absolute, so they shrink with the unit of the variables. The last is Ipopt's default.
_LENGTHS = {"constr_viol_tol": 1e-9, "acceptable_constr_viol_tol": 1e-8, "slack_move": 1.8e-12}
_WARM: _Options = {
    "warm_start_init_point": "yes",
    "mu_strategy": "monotone",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "max_iter": 60,
}
_NEARBY: _Options = {"mu_strategy": "monotone", "mu_init": 1e-3, "bound_push": 1e-5, "bound_frac": 1e-5}
_CAUTIOUS: _Options = {"mu_strategy": "monotone"}
# With more variables, the adaptive strategy can take many seconds for each step of its restoration phase, and
# the cautious strategy takes over.
_LARGEST_ADAPTIVE_RESTORATION = 3000
# Below this barrier parameter a solution is near.
_NEAR_BARRIER = 1e-6
_SOLVED, _ACCEPTABLE, _LOCALLY_INFEASIBLE, _FEASIBLE_POINT = 0, 1, 2, 6


class Ipopt:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._derivatives = Derivatives(program)

    def solve(
        self, problem: ContinuousProblem, start: Floats, deadline: Deadline, like: Solution | None = None
    ) -> Solution:
        """Start from `like`, the solution of a nearby problem, and from `start` if that fails."""
        if like is not None and like.converged and like.bound_multipliers is not None:
            duals = like.multipliers[problem.active], *like.bound_multipliers
            solution, _ = self._run(problem, like.x, deadline, _WARM, duals)
            if solution.converged:
                return solution
        solution, status = self._run(problem, start, deadline, _NEARBY if problem.stays_near else {})
        if solution.converged or status == _LOCALLY_INFEASIBLE or deadline.passed:
            return solution
        return self._run(problem, start, deadline, _CAUTIOUS)[0]

    def _run(
        self,
        problem: ContinuousProblem,
        start: Floats,
        deadline: Deadline,
        options: _Options,
        duals: tuple[Floats, ...] = (),
    ) -> tuple[Solution, int]:
        import cyipopt  # Slow to import.

        active = problem.active
        callbacks = _Callbacks(self._program, self._derivatives, problem, deadline)
        callbacks.may_restore = "mu_strategy" in options or len(start) < _LARGEST_ADAPTIVE_RESTORATION
        bounds = problem.lower, problem.upper, problem.row_lower[active], problem.row_upper[active]
        ipopt = cyipopt.Problem(len(start), int(active.sum()), callbacks, *bounds)
        lengths = {name: length * self._program.unit for name, length in _LENGTHS.items()}
        for name, setting in (_OPTIONS | lengths | options).items():
            ipopt.add_option(name, setting)
        # Ipopt shortens its step when a trial point gives inf or NaN.
        with np.errstate(all="ignore"):
            x, info = ipopt.solve(np.clip(start, problem.lower, problem.upper), *duals)
        multipliers = np.zeros(len(active))
        multipliers[active] = info["mult_g"]
        converged = info["status"] in (_SOLVED, _ACCEPTABLE, _FEASIBLE_POINT)
        return Solution(x, multipliers, converged, (info["mult_x_L"], info["mult_x_U"])), info["status"]


class _Callbacks:
    """The methods that cyipopt calls, over the active rows.

    Ipopt meets negative curvature by shortening the steps of all variables, and so crawls down the arcs of
    valve points. While it is far from a solution it is therefore told that they are straight.
    """

    may_restore = True
    _is_far = True

    def __init__(
        self, program: Program, derivatives: Derivatives, problem: ContinuousProblem, deadline: Deadline
    ) -> None:
        self._program, self._derivatives, self._problem, self._deadline = (
            program,
            derivatives,
            problem,
            deadline,
        )
        rows = derivatives.jacobian_rows
        self._active_entries = np.flatnonzero(problem.active[rows])
        self._weighted_entries = np.flatnonzero(problem.row_weights[rows])
        self._rows_at = self._jacobian_at = self._rows = self._jacobian = np.zeros(0)

    def objective(self, x: Floats) -> float:
        proximal = self._problem.proximal
        pull = 0.0 if proximal is None else proximal.stiffness @ np.square(x - proximal.point) / 2
        return float(self._problem.row_weights @ self._all_rows(x) + pull)

    def gradient(self, x: Floats) -> Floats:
        derivatives, entries, proximal = self._derivatives, self._weighted_entries, self._problem.proximal
        weighted = (
            self._all_entries(x)[entries] * self._problem.row_weights[derivatives.jacobian_rows[entries]]
        )
        pull = np.zeros(len(x)) if proximal is None else proximal.stiffness * (x - proximal.point)
        return pull + np.bincount(derivatives.jacobian_columns[entries], weighted, len(x))

    def constraints(self, x: Floats) -> Floats:
        return self._all_rows(x)[self._problem.active]

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        positions, entries = np.cumsum(self._problem.active) - 1, self._active_entries
        return positions[self._derivatives.jacobian_rows[entries]], self._derivatives.jacobian_columns[
            entries
        ]

    def jacobian(self, x: Floats) -> Floats:
        return self._all_entries(x)[self._active_entries]

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._derivatives.hessian_rows, self._derivatives.hessian_columns

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        row_weights = objective_factor * self._problem.row_weights
        row_weights[self._problem.active] += multipliers
        entries = self._derivatives.hessian(x, row_weights)
        if self._is_far:
            slots = self._derivatives.diagonal_slots[self._program.valve_terms.columns]
            entries[slots] = entries[slots].clip(min=0.0)
        if self._problem.proximal is not None:
            entries[self._derivatives.diagonal_slots] += objective_factor * self._problem.proximal.stiffness
        return entries

    def intermediate(self, is_restoring: int, *progress: float) -> bool:
        _, _, _, _, barrier, *_ = progress
        self._is_far = barrier > _NEAR_BARRIER
        return not self._deadline.passed and (self.may_restore or not is_restoring)

    def _all_rows(self, x: Floats) -> Floats:
        if not np.array_equal(x, self._rows_at):
            self._rows_at, self._rows = x.copy(), self._program.rows(x)
        return self._rows

    def _all_entries(self, x: Floats) -> Floats:
        if not np.array_equal(x, self._jacobian_at):
            self._jacobian_at, self._jacobian = x.copy(), self._derivatives.jacobian(x)
        return self._jacobian
