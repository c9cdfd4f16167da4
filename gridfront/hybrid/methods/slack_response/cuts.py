"""Linear cuts on how far the slack unit rises in each scenario of one period.

The rise is its Taylor model at some state of the forecast, give or take a remainder. That is bounded by
squares, and each square by a linear form: a chord, or a branch's `excess`. All of those vanish at that state
or at a limit, and the excess costs losses. So a relaxation gains little by leaving the state.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, solve_triangular

from gridfront._arrays import Floats
from gridfront.hybrid.methods.slack_response.enclosures.equations import Expansion
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals, image
from gridfront.hybrid.methods.slack_response.enclosures.ranges import Limited
from gridfront.hybrid.methods.slack_response.enclosures.remainders import dominating_weights
from gridfront.hybrid.methods.slack_response.grid_state import GridState, StateRanges
from gridfront.hybrid.methods.slack_response.ratio_equations import RatioEquations
from gridfront.hybrid.methods.slack_response.settings import SETTINGS

_ROOM_PU = 1e-7
_LEAST_SQUARE = 1e-10
# About what reactive power costs, as a share of active power. Any value gives valid cuts.
_REACTIVE_PRICE = 0.005


@dataclass(frozen=True, eq=False)
class RiseCut:
    """The change in the reference's injection is `middle` give or take `error`. Both are forms."""

    middle: Floats
    error: Floats


class RiseCuts:
    """For forecasts within the ranges. All branches must `have_angles` there."""

    def __init__(
        self, grid: GridState, equations: RatioEquations, ranges: StateRanges, state: Floats
    ) -> None:
        self._grid, self._equations, self._state = grid, equations, state
        self._coefficients = equations.coefficient_ranges(ranges)
        ratios, is_fixed = grid.ratios(state), ranges.injections.radius <= 0
        fixed = grid.injections[is_fixed] - np.outer(ranges.injections.middle[is_fixed], grid.one)
        # A chord keeps rising beyond its range, so a relaxation must be held to these.
        self.limits = Limited.joined(
            Limited(np.eye(grid.count, len(grid.one)), ranges.box[: grid.count]),
            Limited(grid.injections[~is_fixed], ranges.injections[~is_fixed]),
            grid.limited_excess(ranges.box, ratios),
        )
        forms, self._squares = self._limited_squares(ranges.box)
        # Coordinates for the states that meet the linear equations, in which the forms are orthonormal.
        basis = null_space(np.vstack([grid.identities, fixed]))
        self._forms, triangle = np.linalg.qr(forms @ basis)
        self._basis = solve_triangular(triangle, basis.T, trans="T").T
        prices = np.array([abs(own.r_pu) + _REACTIVE_PRICE * abs(own.x_pu) for own in grid.branches])
        self._excess = prices @ grid.excess(ratios)
        departure = grid.departure(ratios) @ self._basis
        self._below_excess = (
            (departure.conj().T * prices / image(grid.near, ranges.box).upper) @ departure
        ).real

    def of_scenario(self, change_pu: Floats, factors: Intervals) -> Iterator[RiseCut]:
        """`factors` are the ranges of those in its equations. Nothing comes of ranges that are too wide."""
        equations, one, size_pu = self._equations, self._grid.one, np.abs(change_pu).sum()
        changes = self._less_their_values(equations.coefficients)
        model = Expansion(equations.for_change(change_pu), equations.coefficients @ self._state).taylor_model(
            equations.slack, self._coefficients, factors, changes @ self._basis, one @ self._basis
        )
        if not model.remainder.constant <= size_pu + _ROOM_PU:
            return
        for share in SETTINGS.loss_shares:
            weights = dominating_weights(model.remainder, share * size_pu * self._below_excess, self._forms)
            error = share * size_pu * self._excess + weights @ self._squares
            yield RiseCut(
                model.value * one + model.slopes @ changes,
                error + (model.remainder.constant + _ROOM_PU) * one,
            )

    def _limited_squares(self, box: Intervals) -> tuple[Floats, Floats]:
        """Forms, and others that are at least their squares. They are scaled to what the latter may be."""
        grid, limited = self._grid, self.limits
        changes, reach = self._less_their_values(limited.forms), limited.ranges - limited.forms @ self._state
        # x² ≤ (lower + upper) x - lower upper.
        at_state = -reach.lower * reach.upper
        chords = 2 * reach.middle[:, None] * changes + np.outer(at_state, grid.one)
        angles = grid.angle_errors(box, self._state)
        constants = np.append(angles.ranges.magnitude**2, 1.0)
        sizes = np.append(np.maximum(at_state, 0) + reach.radius**2, constants)[:, None] + _LEAST_SQUARE
        return (
            np.vstack([changes, angles.forms, grid.one]) / np.sqrt(sizes),
            np.vstack([chords, np.outer(constants, grid.one)]) / sizes,
        )

    def _less_their_values(self, forms: Floats) -> Floats:
        return forms - np.outer(forms @ self._state, self._grid.one)
