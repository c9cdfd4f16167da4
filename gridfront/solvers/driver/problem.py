"""What the methods work on."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol, Self, TypeVar

from gridfront._arrays import Floats, Ints
from gridfront.solvers.backends.jobs import Jobs
from gridfront.solvers.bounds.continuous import ContinuousSolver
from gridfront.solvers.front.archive import Point
from gridfront.solvers.program.lifting import Lifting
from gridfront.solvers.program.program import Program
from gridfront.solvers.program.structure import Structure

_View = TypeVar("_View")

# With more valve-point terms, a MILP that has them all is slow.
FEW_VALVE_TERMS = 45


class Compiled(Protocol):
    """A program, the values that its variables start from, and the rows that a lazy one gains."""

    program: Program

    @property
    def stays_linear_and_small(self) -> bool: ...

    def current(self) -> Floats: ...

    def grow(self, x: Floats, changed: Ints | None = None) -> Program | None: ...

    def structure(self) -> Structure: ...


class Problem:
    """`milp_solver` names the solver of all mixed-integer programs."""

    period_h = 1.0
    is_uncertain = False
    # Of a case: its members and buses, times its periods and the dispatches that one schedule holds.
    size = 0
    # False if the program is that of one scenario alone.
    is_stated_whole = True
    # How many are asked for.
    points = 1

    def __init__(self, compiled: Compiled, milp_solver: str = "highs", jobs: Jobs | None = None) -> None:
        self.compiled = compiled
        self.milp_solver = milp_solver
        self.jobs = jobs or Jobs()
        self.start = compiled.current()
        self._views: dict[object, Any] = {}
        self._prepared = _Prepared(compiled)

    @property
    def program(self) -> Program:
        return self._prepared.program

    @property
    def structure(self) -> Structure:
        return self._prepared.structure

    @property
    def lifting(self) -> Lifting:
        return self._prepared.lifting

    @property
    def solver(self) -> ContinuousSolver:
        return self._prepared.solver

    @property
    def smooth_solver(self) -> ContinuousSolver:
        """Of the program without its valve points."""
        return self._prepared.smooth_solver

    @property
    def has_many_valve_terms(self) -> bool:
        return len(self.program.valve_terms) > FEW_VALVE_TERMS

    def grow(self, x: Floats, changed: Ints | None = None) -> bool:
        """Whether the program has gained rows that x violates. `changed` is all that is new in x."""
        if self.compiled.grow(x, changed) is None:
            return False
        self._prepared = _Prepared(self.compiled)
        return True

    def variables(self, point: Point[Any]) -> Floats:
        """The values that they have at a point. By default they are its item."""
        x: Floats = point.item
        return x

    def completed(self, x: Floats) -> Floats:
        """With the variables that follow from the supplies worked out again, where the problem knows how."""
        return x

    def view(self, make: Callable[[Self], _View]) -> _View:
        """What several methods share. It is made once."""
        if make not in self._views:
            self._views[make] = make(self)
        view: _View = self._views[make]
        return view


class _Prepared:
    """All that must be made again when the program grows."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled
        self.program = compiled.program

    @cached_property
    def structure(self) -> Structure:
        return self._compiled.structure()

    @cached_property
    def lifting(self) -> Lifting:
        return Lifting(self.program)

    @cached_property
    def smooth_solver(self) -> ContinuousSolver:
        return ContinuousSolver(self.program.smoothed)

    @cached_property
    def solver(self) -> ContinuousSolver:
        is_smooth = self.program.smoothed is self.program
        return self.smooth_solver if is_smooth else ContinuousSolver(self.program)
