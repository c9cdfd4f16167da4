"""The objectives as a curve for each supply, and a floor under all the rest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.program.dispatch.curves import (
    CONST,
    EXP_AMP,
    EXP_RATE,
    LIN,
    PARAMETERS,
    QUAD,
    VALVE_AMP,
    VALVE_FREQ,
    VALVE_ORIGIN,
    curve_values,
)
from gridfront.solvers.program.dispatch.unit import UnitRows
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.shapes import SQUARE, Shape, exponent, valve_angle
from gridfront.solvers.program.structure import NONE
from gridfront.solvers.program.terms import TermGroup

_COEFFICIENTS = [CONST, LIN, QUAD, EXP_AMP, VALVE_AMP]
_SHAPES = [EXP_RATE, VALVE_FREQ, VALVE_ORIGIN]


@dataclass(frozen=True)
class _Place:
    """A column of a unit, whose level is that column plus `shift` while it is on."""

    period: int
    supply: int
    shift: float = 0.0


class Objectives:
    """`curves` is objectives by periods by supplies by parameters.

    `is_unread` marks the columns that count in an objective in some other way.
    """

    def __init__(
        self, program: Program, columns: Ints, factors: Floats, units: Mapping[int, UnitRows]
    ) -> None:
        self._program = program
        self._units = units
        scales = program.objective_scales
        self._slopes = program.linear[program.objective_rows].toarray() * scales[:, None]
        self.constants = program.constant[program.objective_rows] * scales
        self.curves = np.zeros((len(scales), *columns.shape, PARAMETERS))
        self.change_costs = np.zeros((len(scales), 2, columns.shape[1]))
        self.is_unread = np.zeros(len(program.lower), dtype=bool)
        self._places: dict[int, _Place] = {}
        is_there = columns != NONE
        self.curves[:, is_there, LIN] = self._taken(columns[is_there]) / factors[is_there]
        for supply, unit in units.items():
            self._read_unit(supply, unit)
        weights = program.coupling[program.objective_rows].toarray() * scales[:, None]
        for group in program.groups:
            self._read_terms(group, weights[:, group.span])
        self._floor_the_rest()

    def _taken(self, columns: Ints | list[int]) -> Floats:
        """The slopes of these columns, which then count as read."""
        slopes = self._slopes[:, columns]
        self._slopes[:, columns] = 0.0
        return slopes

    def _read_unit(self, supply: int, unit: UnitRows) -> None:
        self._places |= {column: _Place(t, supply) for t, column in enumerate(unit.output)}
        if not unit.on:
            return
        self.curves[:, :, supply, CONST] = self._taken(unit.on)
        for segment, parts in unit.segments.items():
            t = next(self._places[column].period for column in parts if column in self._places)
            minimum = -parts.get(unit.on[t], 0.0)
            self._places[segment] = _Place(t, supply, minimum)
            self.curves[:, t, supply, [CONST, LIN]] += self._taken([segment]) * [-minimum, 1.0]
        # A start earns at most one rebate, and so costs no less than with the largest.
        rebate = self._taken(unit.restarts).min(axis=1, initial=0.0)
        self.change_costs[:, 0, supply] = self._taken(unit.start).min(axis=1) + rebate
        self.change_costs[:, 1, supply] = self._taken(unit.stop).min(axis=1)

    def _read_terms(self, group: TermGroup, weights: Floats) -> None:
        counted = np.argwhere(weights).tolist()
        if not counted:
            return
        at_zero = group.values(np.zeros(group.columns.shape)).ravel()
        lines = argument_lines(group)
        for objective, k in counted:
            place = self._places.get(int(group.columns[k, 0])) if group.columns.shape[1] == 1 else None
            weight = weights[objective, k]
            if place is None or not add_term(
                self.curves[objective, place.period, place.supply], group.shape, weight, lines[k], place.shift
            ):
                self.constants[objective] = -np.inf
                self.is_unread[group.columns[k]] = True
            elif self._units[place.supply].on:
                # A unit that is off has no curve, but the term then still has its value at zero.
                self.constants[objective] += weight * at_zero[k]
                self.curves[objective, place.period, place.supply, CONST] -= weight * at_zero[k]

    def _floor_the_rest(self) -> None:
        program = self._program
        self.is_unread |= self._slopes.any(axis=0) & (program.lower < program.upper)
        ends = np.where(self._slopes > 0, program.lower, np.where(self._slopes < 0, program.upper, 0.0))
        self.constants += (self._slopes * ends).sum(axis=1)


def argument_lines(group: TermGroup) -> Floats:
    """For each term, the offset and the slope of the argument of its sine or its exponential, or zeros."""
    argument = valve_angle(group.shape) or exponent(group.shape)
    return np.transpose(group.line_of(argument)) if argument else np.zeros((len(group.columns), 2))


def add_term(curve: Floats, shape: Shape, weight: float, line: Floats, shift: float = 0.0) -> bool:
    """Whether the curve can hold this term, of a column that is its level less `shift`."""
    offset, slope = line
    if shape == SQUARE and not shift:
        curve[QUAD] += weight
    elif slope and valve_angle(shape) and weight > 0 and not curve[VALVE_AMP]:
        curve[VALVE_AMP:] = weight, abs(slope), shift - offset / slope
    elif slope and exponent(shape) and not curve[EXP_AMP]:
        curve[[EXP_AMP, EXP_RATE]] = weight * np.exp(offset - slope * shift), slope
    else:
        return False
    return True


def lowest_curves(
    curves: Floats, is_free: Mask, is_fixed: Mask, floors: Floats
) -> tuple[Floats, Floats, Mask]:
    """One curve for each supply that serves for all its periods, what that takes off the objectives at
    the least, and the supplies whose curves were the same in all.

    Each coefficient is the least over the periods in which the supply `is_free`. Its level is at least the
    floor, and is the floor in the periods in which it `is_fixed`.
    """
    first = is_free.argmax(axis=0)
    usual = curves[:, first, np.arange(len(first))] * is_free.any(axis=0).reshape(-1, 1)
    as_usual = np.where(is_free[..., None], curves, usual[:, None])
    lowest = usual.copy()
    lowest[..., _COEFFICIENTS] = as_usual[..., _COEFFICIENTS].min(axis=1)
    # Terms of several shapes have no common floor but zero.
    is_mixed = np.ptp(as_usual[..., _SHAPES], axis=1).max(axis=-1) > 0
    lowest[is_mixed, VALVE_AMP] = 0.0
    is_lost = is_mixed & (lowest[..., EXP_AMP] < 0)
    lowest[is_mixed, EXP_AMP] = 0.0
    where_free = (curves[..., LIN] - lowest[:, None, :, LIN]) * floors * is_free
    where_fixed = (curve_values(curves, floors) - curve_values(lowest[:, None], floors)) * is_fixed
    left = np.where(is_lost.any(axis=1), -np.inf, (where_free + where_fixed).sum(axis=(1, 2)))
    return lowest, left, np.all(as_usual == usual[:, None], axis=(0, 1, 3))
