"""The state of an AC grid in one period as a vector, and what is known of it within a box.

The vector has |V|² at each bus and behind each tap, then P, Q and Re V conj(V') of each branch at its from
end, then the buses' angles, and last a 1. A form is a row that gives some quantity from it. All is per unit.
"""

from dataclasses import dataclass, replace

import networkx
import numpy as np

from gridfront._arrays import Complexes, Floats, Mask
from gridfront.data.records.case import Case
from gridfront.hybrid.methods.slack_response.enclosures.intervals import Intervals, image
from gridfront.hybrid.methods.slack_response.enclosures.ranges import Limited, tightened_box
from gridfront.models.networks.ac.two_port import branch_ends
from gridfront.solvers.deadline import Deadline


@dataclass(frozen=True, eq=False)
class StateRanges:
    """`injections` are the active and then the reactive powers that the buses give to the grid."""

    box: Intervals
    injections: Intervals
    most_loss_pu: float = np.inf


class GridState:
    def __init__(self, case: Case) -> None:
        self.topology = topology = case.topology
        self.branches, network = case.network.branches, case.network
        buses, branches, tapped = len(network.buses), len(self.branches), topology.tap_branches
        sizes = np.cumsum([buses, len(tapped), branches, branches, branches, buses])
        self.square, behind, active, reactive, self.real, self.angle, (self.one,) = np.split(
            np.eye(sizes[-1] + 1), sizes
        )
        # The entries before the angles.
        self.count = int(sizes[-2])
        self.at_from, self.at_to = np.eye(buses)[topology.from_bus], np.eye(buses)[topology.to_bus]
        self.near, far = self.square[topology.from_bus], self.square[topology.to_bus]
        self.near[tapped] = behind
        self.power: Complexes = active + 1j * reactive
        ends = np.array([[(end.own, end.mutual) for end in branch_ends(own)] for own in self.branches])
        (self.own, self.mutual), (far_own, self.far_mutual) = ends.transpose(1, 2, 0)[..., None]
        # From S = conj(own) |V|² + conj(mutual) V conj(V'), at either end.
        self.product: Complexes = (self.power - self.own.conj() * self.near) / self.mutual.conj()
        far_power = far_own.conj() * far + (self.far_mutual * self.product).conj()
        self._current = abs(self.mutual) ** 2 * far - abs(self.own) ** 2 * self.near
        self._current += 2 * (self.own * self.power).real
        shunts = np.array([[bus.shunt_mw - 1j * bus.shunt_mvar] for bus in network.buses]) / network.base_mva
        injection = self.at_from.T @ self.power + self.at_to.T @ far_power + shunts * self.square
        self.injections: Floats = np.vstack([injection.real, injection.imag])
        self.loss: Floats = injection.real.sum(axis=0)
        # Zero in every state.
        self.identities = np.vstack([self.real - self.product.real, self.angle[topology.reference_buses]])

    def of_products(self, squares: Floats, products: Complexes) -> Floats:
        """The first `count` entries, from |V|² at the nodes and V conj(V'). Each has a column, or many."""
        near = self.near[:, : len(squares)] @ squares
        power = self.own.conj() * near + self.mutual.conj() * products
        return np.vstack([squares, power.real, power.imag, products.real])

    def of_voltages(self, voltages: Complexes, taps: Floats) -> Floats:
        near, tapped = voltages[self.topology.from_bus], self.topology.tap_branches
        near[tapped] /= taps
        squares, products = (
            np.abs(np.append(voltages, near[tapped])) ** 2,
            near * (self.at_to @ voltages).conj(),
        )
        return np.concatenate([*self.of_products(squares[:, None], products[:, None]), self._rest.middle])

    def ranges(self, box: Intervals, injections: Intervals) -> StateRanges:
        """`box` has the first `count` entries."""
        box = Intervals.joined(box, self._rest)
        return StateRanges(box, injections & image(self.injections, box))

    def departure(self, ratios: Complexes) -> Complexes:
        """S - ratio |V|², for each branch."""
        return self.power - ratios[:, None] * self.near

    def excess(self, ratios: Complexes) -> Floats:
        """|I|² less its tangent where S / |V|² has these ratios. It equals |departure|² / |V|²."""
        tangent = 2 * (ratios.conj()[:, None] * self.power).real - abs(ratios[:, None]) ** 2 * self.near
        return self._current - tangent

    def limited_excess(self, box: Intervals, ratios: Complexes) -> Limited:
        departure = self.departure(ratios)
        squared = image(departure.real, box).squared + image(departure.imag, box).squared
        return Limited(self.excess(ratios), squared * image(self.near, box).inverse)

    def ratios(self, state: Floats) -> Complexes:
        return self.power @ state / (self.near @ state)

    def angle_errors(self, box: Intervals, state: Floats) -> Limited:
        """The angle across a branch less its tangent at a state, for the branches that `have_angles`."""
        kept = self.have_angles(box) & (self.real @ state > 0)
        real, imaginary = self.real[kept], self.product.imag[kept]
        tangent = imaginary @ state / (real @ state)
        slope = 1 / (1 + tangent**2) / (real @ state)
        # tan(angle) = tangent + turn / real, and the mean value theorem gives the angle.
        turn = imaginary - tangent[:, None] * real
        turns, inverse = image(turn, box), image(real, box).inverse
        slopes = (((turns * inverse | 0.0) + tangent).squared + 1.0).inverse * inverse
        across = (self.at_from - self.at_to)[kept] @ self.angle
        forms = across - np.outer(np.arctan(tangent), self.one) - slope[:, None] * turn
        return Limited(forms, turns * (slopes - slope))

    def have_angles(self, box: Intervals) -> Mask:
        """Branches whose angle is within ±90°, provided that no loop of them could hold a whole turn."""
        least, most = image(self.real, box).lower, image(self.product.imag, box).magnitude
        graph, ends = networkx.Graph(), np.column_stack([self.topology.from_bus, self.topology.to_bus])
        for k in np.flatnonzero(least > 0):
            graph.add_edge(*ends[k], rad=np.arctan2(most[k], least[k]))
        turns = (networkx.path_weight(graph, [*loop, loop[0]], "rad") for loop in networkx.cycle_basis(graph))
        return (least > 0) & (max(turns, default=0.0) < 2 * np.pi)

    def tightened(self, ranges: StateRanges, state: Floats, deadline: Deadline) -> StateRanges:
        """By a linear relaxation of the power flow, which is sharpest near the given state."""
        box, middle = ranges.box, self.ratios(ranges.box.middle)
        ratios = self.ratios(np.clip(state, box.lower, box.upper))
        reach = image(self.power.real, box).radius, 1j * image(self.power.imag, box).radius
        tangents = [ratios, *((ratios + middle + side * own) / 2 for own in reach for side in (1, -1))]
        rows = Limited.joined(
            Limited.between(self.identities, 0.0, 0.0),
            Limited(self.injections, ranges.injections),
            Limited.between(self.loss[None], -np.inf, ranges.most_loss_pu),
            Limited.between(np.vstack([self._tap_limits, *map(self.excess, tangents)]), 0.0, np.inf),
            self.limited_excess(box, middle),
            self.angle_errors(box, box.middle),
        )
        box = tightened_box(rows, box, self.count, deadline)
        return replace(ranges, box=box, injections=ranges.injections & image(self.injections, box))

    @property
    def _tap_limits(self) -> Floats:
        """Forms that are not negative."""
        tapped = self.topology.tap_branches
        limits = np.reshape([(self.branches[k].tap_min, self.branches[k].tap_max) for k in tapped], (-1, 2))
        bus, behind = self.square[self.topology.from_bus[tapped]], self.near[tapped]
        return np.vstack([bus - limits[:, :1] ** 2 * behind, limits[:, 1:] ** 2 * behind - bus])

    @property
    def _rest(self) -> Intervals:
        """The ranges of the angles, of which each branch adds at most 90°, and of the 1."""
        buses = len(self.angle)
        return Intervals.around(np.append(np.zeros(buses), 1.0), np.append(np.full(buses, 2.0 * buses), 0.0))
