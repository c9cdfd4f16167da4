"""A case as a program for the solvers, and the way between the program's variables and a schedule."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.hybrid.task.options import Task
from gridfront.models.array_model import CaseArrays
from gridfront.models.model import CaseModel
from gridfront.models.parts.formulation import Formulation
from gridfront.solvers.exact.compile.program import Program
from gridfront.solvers.exact.compile.scaling import least_sizes, with_scaled_objectives
from gridfront.solvers.exact.from_pyomo import CompiledModel
from gridfront.solvers.exact.minimiser import Compiled


class Statement(ABC):
    compiled: Compiled

    @cached_property
    def least_sizes(self) -> Floats:
        """Of the objectives."""
        return least_sizes(self.compiled.program)

    @cached_property
    @abstractmethod
    def period_of(self) -> Ints:
        """Of each variable, or -1."""

    @abstractmethod
    def schedule(self, x: Floats) -> Schedule: ...

    @abstractmethod
    def variables(self, schedule: Schedule, outcomes: Outcomes | None) -> Floats: ...

    @abstractmethod
    def directions(self) -> Mask:
        """The binaries that only say which way power flows."""

    @abstractmethod
    def demand_slopes(self, x: Floats) -> sparse.csr_array:
        """The program's rows by periods and places: how one more MW changes a row's body less its bound."""


class PyomoStatement(Statement):
    compiled: CompiledModel

    def __init__(self, task: Task, formulation: Formulation | None = None) -> None:
        """Call `compile` once the model is whole."""
        self._task = task
        usual = Formulation(task.model_objectives, lazy=True, for_users=task.extend is not None)
        self.model = CaseModel(task.case, formulation or usual)
        self._known_slopes: tuple[Program, sparse.csr_array] | None = None

    def compile(self) -> None:
        objectives = [self.model.pyomo.component(name) for name in self._task.objectives]
        self.compiled = CompiledModel(self.model.pyomo, objectives, self.model.add_violated)

    def schedule(self, x: Floats) -> Schedule:
        self.compiled.store(x)
        return self.model.read()

    def variables(self, schedule: Schedule, outcomes: Outcomes | None) -> Floats:
        self.model.write(schedule, outcomes)
        return self.compiled.current()

    @cached_property
    def period_of(self) -> Ints:
        """An integer that is not indexed by a period may take it from its rows."""
        periods, program = self.compiled.positions_in(self.model.pyomo.periods), self.compiled.program
        constraints = program.pattern[: program.objective_rows.start]
        lacking = np.flatnonzero(program.integer & (periods < 0))
        neighbours = (constraints[:, lacking].T @ constraints).tolil().rows
        for column, own in zip(lacking, neighbours, strict=True):
            found = set(periods[own].tolist()) - {-1}
            periods[column] = found.pop() if len(found) == 1 else -1
        return periods

    def directions(self) -> Mask:
        directions = np.zeros(len(self.compiled.variables), dtype=bool)
        blocks = (block for system in self.model.outcomes.systems for block in system.devices)
        for binaries in (own for block in blocks for own in block.directions):
            directions[self.compiled.columns_of(binaries)] = True
        return directions

    def demand_slopes(self, x: Floats) -> sparse.csr_array:
        compiled, case, program = self.compiled, self._task.case, self.compiled.program
        if case.network.kind != "dc-losses" and self._known_slopes and self._known_slopes[0] is program:
            return self._known_slopes[1]
        compiled.store(x)
        found, places = list(self.model.demand_slopes()), len(case.price_names)
        rows, per_mw = np.zeros(len(found), dtype=np.int64), [slope.per_mw for slope in found]
        is_constraint = np.array([slope.row is not None for slope in found], dtype=bool)
        rows[is_constraint] = compiled.rows_of(slope.row for slope in found if slope.row is not None)
        for k in np.flatnonzero(~is_constraint):
            loss = self._task.objectives.index("loss")
            rows[k], per_mw[k] = (
                program.objective_rows.start + loss,
                per_mw[k] / program.objective_scales[loss],
            )
        columns = np.concatenate([rows[:0], *(slope.period * places + slope.buses for slope in found)])
        entries = np.concatenate([np.zeros(0), *per_mw]), (np.repeat(rows, list(map(len, per_mw))), columns)
        slopes = sparse.csr_array(entries, shape=(len(program.constant), case.periods * places))
        self._known_slopes = program, slopes
        return slopes


class _WholeProgram:
    def __init__(self, program: Program) -> None:
        self.program = program

    def current(self) -> Floats:
        return self.program.inside(0.5)

    def grow(self, x: Floats, changed: Ints | None = None) -> None:
        """It has all its rows."""


class Unstated(Statement):
    """For a method that makes schedules without a program of the whole case. It has only objectives."""

    def __init__(self, like: Statement, objectives: list[int]) -> None:
        """It takes their sizes from these objectives of a smaller program."""
        scales = like.compiled.program.objective_scales[objectives]
        self.least_sizes = like.least_sizes[objectives]
        none, each, matrix = np.zeros(0), np.zeros(len(scales)), sparse.csr_array((len(scales), 0))
        program = Program(
            none, none, none > 0, each, matrix, matrix, (), each - np.inf, each + np.inf, scales
        )
        self.compiled = _WholeProgram(program)

    @cached_property
    def period_of(self) -> Ints:
        return np.zeros(0, np.int64)

    def schedule(self, x: Floats) -> Schedule:
        raise TypeError("There is no program to read a schedule from")

    def variables(self, schedule: Schedule, outcomes: Outcomes | None) -> Floats:
        return np.zeros(0)

    def directions(self) -> Mask:
        return np.zeros(0, dtype=bool)

    def demand_slopes(self, x: Floats) -> sparse.csr_array:
        return sparse.csr_array((0, 0))


class ArrayStatement(Statement):
    def __init__(self, task: Task) -> None:
        arrays, count = CaseArrays(task.case, task.objectives), len(task.objectives)
        linear = sparse.vstack([arrays.matrix, sparse.csr_array(arrays.slopes)], format="csr")
        program = Program(
            arrays.lower,
            arrays.upper,
            arrays.integer,
            np.append(np.zeros(len(arrays.row_lower)), arrays.constants),
            linear,
            sparse.csr_array((linear.shape[0], 0)),
            (),
            np.append(arrays.row_lower, np.full(count, -np.inf)),
            np.append(arrays.row_upper, np.full(count, np.inf)),
            np.ones(count),
        )
        arrays.demand_slopes.resize(linear.shape[0], arrays.demand_slopes.shape[1])
        self.compiled, self._arrays = _WholeProgram(with_scaled_objectives(program)), arrays
        self.series = arrays.series

    @cached_property
    def period_of(self) -> Ints:
        return self._arrays.period_of

    def schedule(self, x: Floats) -> Schedule:
        return self._arrays.read(x)

    def variables(self, schedule: Schedule, outcomes: Outcomes | None) -> Floats:
        return self._arrays.variables(schedule)

    def directions(self) -> Mask:
        return self._arrays.integer

    def demand_slopes(self, x: Floats) -> sparse.csr_array:
        return self._arrays.demand_slopes
