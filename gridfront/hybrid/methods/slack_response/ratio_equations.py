"""The power flow of a scenario, in the ratios 1 + δ of its voltages to those at the forecast.

With W = V conj(V') and the injections S at the forecast, each bus has

    K = Σ conj(mutual) W conj(δ' - δ),    (1 + δ) K + S ω = the change in S,    ω = 2 Re δ + |δ|².

Taps and shunts drop out, and the forecast enters only by W and S. Those vary so little over all controls
that the equations can be enclosed, which is not so for the flows of the branches.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gridfront._arrays import Complexes, Floats, Mask
from gridfront.hybrid.methods.slack_response.enclosures.equations import QuadraticEquations
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals, image
from gridfront.hybrid.methods.slack_response.grid_state import GridState, StateRanges


class RatioEquations:
    """The unknowns are the two parts of δ, those of K, and ω. A `change` is laid out as injections are.

    `coefficients` are forms of the forecast's state. `slack` is the change in the reference's injection.
    """

    def __init__(self, grid: GridState, is_regulated: Mask) -> None:
        self._grid, topology, buses = grid, grid.topology, len(grid.square)
        real, imaginary, k_real, k_imaginary, omega = np.split(np.eye(5 * buses), 5)
        self._is_regulated = is_regulated
        # In place of an injection that is free, an angle or a voltage is held.
        self._is_free = np.append(np.isin(np.arange(buses), topology.reference_buses), self._is_regulated)
        balances = np.where(
            self._is_free[:, None], np.vstack([imaginary, omega]), np.vstack([k_real, k_imaginary])
        )
        self._linear = np.vstack([-k_real, -k_imaginary, balances, 2 * real - omega])
        across = np.vstack([(grid.at_to - grid.at_from) @ part for part in (real, imaginary)])
        self.coefficients = np.vstack([grid.real] * 2 + [grid.product.imag] * 2 + [grid.injections])
        left = [k_real, k_real, k_imaginary, k_imaginary, real, imaginary]
        self._factors = np.vstack([*left, across, across, omega, omega, *[real, imaginary] * 3])
        self._is_across = np.repeat([False, True, False], [6 * buses, 2 * len(across), 8 * buses])
        self._weights = self._weights_of_products()
        self.slack: Floats = k_real[topology.reference_buses[0]]

    def for_change(self, change_pu: Floats) -> QuadraticEquations:
        constants = np.pad(change_pu * ~self._is_free, (len(change_pu), len(change_pu) // 2))
        return QuadraticEquations(self._linear, self._weights, self._factors, constants)

    def coefficient_ranges(self, forecast: StateRanges) -> Intervals:
        of_branches = image(self.coefficients[: -len(self._is_free)], forecast.box)
        return Intervals.joined(of_branches, forecast.injections)

    def factor_ranges(self, forecast: StateRanges, scenario: StateRanges, change_pu: Floats) -> Intervals:
        """Rough ones, from the ranges of the two states alone."""
        grid = self._grid
        squares = image(grid.square, scenario.box) * image(grid.square, forecast.box).inverse
        squares = squares.where(~self._is_regulated, 1.0)
        across = self._most_across(forecast.box, scenario.box, squares[grid.topology.from_bus])
        graph = sparse.csr_array(
            (across, (grid.topology.from_bus, grid.topology.to_bus)), (len(grid.square),) * 2
        )
        delta = dijkstra(graph, directed=False, indices=grid.topology.reference_buses[0])
        omega, within = squares - 1.0, Intervals.around(0.0, delta)
        real = within & Intervals((omega.lower - delta**2) / 2, np.sqrt(squares.upper) - 1)
        change = (scenario.injections - forecast.injections).where(self._is_free, change_pu)
        parts = np.split((change - forecast.injections * Intervals.joined(omega, omega)).magnitude, 2)
        k = Intervals.around(0.0, np.hypot(*parts) / np.sqrt(squares.lower))
        most = np.full(len(self._factors), np.inf)
        most[self._is_across] = np.tile(across, 4)
        return image(self._factors, Intervals.joined(real, within, k, k, omega)) & Intervals(-most, most)

    def _most_across(self, forecast: Intervals, scenario: Intervals, squares: Intervals) -> Floats:
        """|δ' - δ|, from conj(mutual) W conj((δ' - δ) / (1 + δ)) = the scenario's S / (1 + ω) - S."""
        grid = self._grid
        parts = (
            (image(part, scenario) * squares.inverse - image(part, forecast)).magnitude
            for part in (grid.power.real, grid.power.imag)
        )
        least = np.abs(grid.mutual[:, 0]) * image(grid.real, forecast).lower
        return np.asarray(np.sqrt(squares.upper) * np.hypot(*parts) / least)

    def _weights_of_products(self) -> Floats:
        """Equations by products."""
        grid, same = self._grid, np.eye(len(self._is_regulated))
        at_from, at_to = (grid.at_from * grid.mutual.conj()).T, (grid.at_to * grid.far_mutual.conj()).T
        units = 1 + 0j, 1j
        # The to end has conj(W), and δ - δ'.
        in_k: Complexes = np.hstack(
            [(w * at_from - w.conjugate() * at_to) * delta.conjugate() for w in units for delta in units]
        )
        in_balance = np.hstack(
            [same * s for s in units] + [same * k * delta for k in units for delta in units]
        )
        blocks = (
            np.vstack([in_k.real, in_k.imag]),
            np.vstack([in_balance.real, in_balance.imag]) * ~self._is_free[:, None],
            np.hstack([same, same]),
        )
        return np.asarray(sparse.block_diag(blocks).toarray())
