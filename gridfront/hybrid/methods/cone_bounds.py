"""Bounds for an AC grid, from the cheap to the dear: second-order and semidefinite cones, then branching."""

from functools import cached_property, partial

import numpy as np

from gridfront._arrays import Floats
from gridfront._effort import EFFORT
from gridfront.hybrid.methods.exact_solver import ExactSolver
from gridfront.hybrid.methods.lifted_statement import LiftedStatement
from gridfront.solvers.conic.benders import Benders, Completion
from gridfront.solvers.conic.branching import BranchAndBound
from gridfront.solvers.conic.relaxation import ConicRelaxation, Relaxed
from gridfront.solvers.conic.semidefinite import chordal_cliques, clique_work
from gridfront.solvers.exact.bounds.relaxed import Subproblem, SubproblemMemory
from gridfront.solvers.exact.minimiser import QUICK, THOROUGH


class ConeBounds:
    """Its public methods are steps of the minimiser, which works on the AC model."""

    def __init__(self, exact: ExactSolver) -> None:
        self._exact, self._minimiser, self._archive = exact, exact.minimiser, exact.archive
        program = exact.minimiser.program
        self._has_choices = bool(program.integer.any() or len(program.valve_terms))
        self._second_order, self._semidefinite = _Rung(), _Rung()
        self._exhausted: SubproblemMemory[ConicRelaxation] = SubproblemMemory()
        self._proofs: SubproblemMemory[BranchAndBound] = SubproblemMemory()

    def second_order(self, subproblem: Subproblem, rounds: int) -> None:
        if self._second_order.is_due(subproblem):
            self._bound(self._second_order, self._of_pairs, subproblem)

    def semidefinite(self, subproblem: Subproblem, rounds: int) -> None:
        """Its solution is a start for Ipopt, which finds the global optimum if the relaxation is exact."""
        if not self._semidefinite.is_due(subproblem) or self._of_cliques is self._of_pairs:
            return
        relaxed = self._bound(self._semidefinite, self._of_cliques, subproblem)
        if relaxed and relaxed.x is not None and not self._has_choices:
            self._start_from(subproblem, relaxed.x)

    def choose(self, subproblem: Subproblem, rounds: int) -> None:
        """Statuses, zones and arcs: the best of the relaxation, with a bound, and the AC model on them."""
        minimiser = self._minimiser
        if not (self._has_choices and rounds):
            return
        # These MILPs are outside the budget of work, so with many valve-point terms a proof gets one round.
        allowed = rounds if minimiser.affordable(QUICK) else int(rounds >= THOROUGH)
        if allowed and self._exhausted.recall(subproblem) is not self._of_cliques:
            start = self._lifted.from_exact(self._best_variables(subproblem))
            count = (EFFORT.cone.extra_rounds + allowed) * minimiser.effort
            if self._benders.minimise(self._of_cliques, subproblem, start, count):
                self._exhausted.remember(subproblem, self._of_cliques)
            elif rounds >= THOROUGH:
                minimiser.is_cut_short |= not minimiser.is_settled(subproblem)

    def branch(self, subproblem: Subproblem, rounds: int) -> None:
        minimiser, budget = self._minimiser, EFFORT.cone
        if (
            rounds < THOROUGH
            or len(self._lifted.products.near) > budget.most_pairs
            or self._work > budget.most_branched_work
        ):
            return
        # The solves of a whole run. Under a time limit it grows, once every point has had the other steps.
        in_all = int(budget.branching_work / (self._work + budget.work_of_any_solve))
        solves = max(in_all // self._exact.task.points, budget.least_branching_solves) * minimiser.effort
        before = self._whole.solves
        solves = min(solves, in_all * minimiser.effort - before)
        if solves <= 2 * budget.tightened:
            minimiser.is_cut_short = True
            return
        self._touch(self._whole, subproblem)
        if (proof := self._proofs.recall(subproblem)) is None:
            proof = BranchAndBound(self._whole, minimiser, subproblem, partial(self._start_from, subproblem))
            self._proofs.remember(subproblem, proof)
        proof.run(solves)
        minimiser.solves += self._whole.solves - before
        minimiser.is_cut_short |= proof.can_go_on

    def _bound(self, rung: "_Rung", relaxation: ConicRelaxation, subproblem: Subproblem) -> Relaxed | None:
        minimiser, before = self._minimiser, self._minimiser.gap_of(subproblem)
        minimiser.solves += 1
        self._touch(relaxation, subproblem)
        weights = np.eye(len(subproblem.weights))[subproblem.objective]
        relaxed = relaxation.minimise(relaxation.box, weights, subproblem.epsilons, minimiser.deadline)
        if relaxed and relaxed.bound:
            self._archive.add_bound(relaxed.bound)
        if relaxed and self._has_choices:
            self._benders.learn(relaxation, relaxed)
        if not minimiser.deadline.passed:
            after = minimiser.gap_of(subproblem)
            is_wide = EFFORT.cone.wide_gap < EFFORT.cone.futile_share * before < after
            # A solve was in vain if it leaves the gap to a later step, or leaves most of a wide one.
            rung.record(
                subproblem,
                is_futile=after > minimiser.gap
                and (is_wide or self._has_choices or relaxation is not self._of_cliques),
            )
        return relaxed

    def _touch(self, relaxation: ConicRelaxation, subproblem: Subproblem) -> None:
        """Tangents at the best point lose nothing where that is the relaxation's solution too."""
        if self._archive.points:
            relaxation.touches.append(self._lifted.from_exact(self._best_variables(subproblem)))

    def _best_variables(self, subproblem: Subproblem) -> Floats:
        best = self._archive.best(subproblem.weights, subproblem.epsilons)
        if best is None:
            return self._minimiser.nearest_variables(subproblem)
        source = self._minimiser.source(best)
        return source.x if source else self._exact.variables(best.item.schedule)

    def _start_from(self, subproblem: Subproblem, x: Floats) -> None:
        if not self._minimiser.is_settled(subproblem):
            self._minimiser.polish(subproblem, self._lifted.to_exact(x))

    def _complete(self, subproblem: Subproblem, x: Floats) -> Completion:
        """Where no dispatch is found, the binaries of each period at fault have failed, or else all."""
        exact, minimiser = self._exact, self._minimiser
        start = self._lifted.with_devices_of(x, self._best_variables(subproblem))
        local = minimiser.local_minimum(subproblem, start)
        if minimiser.offer(local) and local:
            return Completion(self._lifted.from_exact(local.x), [])
        program, periods = minimiser.program, exact.periods_at_fault(start if local is None else local.x)
        is_binary = program.integer & (program.lower == 0) & (program.upper == 1)
        groups = [True] if periods.all() else [exact.period_of == t for t in np.flatnonzero(periods)]
        failed = (np.flatnonzero(is_binary & own) for own in groups if exact.task.case.decides_commitment)
        return Completion(None, [self._lifted.columns_from_exact(own) for own in failed if len(own)])

    @cached_property
    def _lifted(self) -> LiftedStatement:
        return LiftedStatement(self._exact)

    @cached_property
    def _cliques(self) -> list[list[int]]:
        return chordal_cliques(self._lifted.products)

    @cached_property
    def _work(self) -> float:
        return clique_work(self._cliques)

    @cached_property
    def _of_pairs(self) -> ConicRelaxation:
        return self._lifted.relaxation([list(pair) for pair in self._lifted.products.pairs])

    @property
    def _of_cliques(self) -> ConicRelaxation:
        """Or that of pairs, while the budget does not allow it, and on a grid without a loop."""
        budget, pairs, effort = EFFORT.cone, len(self._lifted.products.near), self._minimiser.effort
        if pairs > budget.most_pairs * effort:
            self._minimiser.is_cut_short = True
            return self._of_pairs
        if all(len(own) == 2 for own in self._cliques) or self._work > budget.most_semidefinite_work:
            return self._of_pairs
        is_allowed = (
            self._work <= (budget.semidefinite_work + budget.semidefinite_work_per_pair * pairs) * effort
        )
        self._minimiser.is_cut_short |= not is_allowed
        return self._chordal if is_allowed else self._of_pairs

    @cached_property
    def _chordal(self) -> ConicRelaxation:
        return self._lifted.relaxation(self._cliques)

    @cached_property
    def _whole(self) -> ConicRelaxation:
        return ConicRelaxation(self._lifted.program, self._lifted.products, self._cliques)

    @cached_property
    def _benders(self) -> Benders:
        return Benders(self._lifted.program, self._lifted.grid_columns, self._minimiser, self._complete)


class _Rung:
    """A relaxation is solved once for a subproblem, and under epsilons only until it has proven futile."""

    def __init__(self) -> None:
        self._solved: SubproblemMemory[bool] = SubproblemMemory()
        self._futile = 0

    def is_due(self, subproblem: Subproblem) -> bool:
        is_given_up = np.isfinite(subproblem.epsilons).any() and self._futile >= EFFORT.cone.most_futile
        return not (is_given_up or self._solved.recall(subproblem))

    def record(self, subproblem: Subproblem, *, is_futile: bool) -> None:
        self._solved.remember(subproblem, True)
        if np.isfinite(subproblem.epsilons).any():
            self._futile = (self._futile + 1) * is_futile
