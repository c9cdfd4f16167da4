"""A user's extension, restated on the model of the merged fleet. What cannot be restated is relaxed."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import replace_expressions

from gridfront._arrays import Mask
from gridfront.data.records.case import Case
from gridfront.hybrid.statements.extension import Extension
from gridfront.models.model import CaseModel

# In the merged model each of these is the sum over a group of units.
_SUMMED = ("unit_mw", "on", "start", "stop")


class CarriedExtension:
    """The merged model may understate a total, so a row keeps only the side that a lower total eases.

    `marks` has the same value for units that the extension treats alike, and only linearly.
    """

    def __init__(self, extension: Extension, case: Case) -> None:
        self._extension = extension
        self._case = case
        self._program = program = extension.compiled.program
        self._is_curved = np.zeros(len(program.lower), dtype=bool)
        for group in program.groups:
            self._is_curved[group.columns] = True
        self._units = set(case.balancing.names)
        self._members = {
            port.name for device in case.devices for own in device.quantities for port in device.ports(own)
        }
        self.marks = self._marks()
        self.is_whole = False

    def add_to(self, model: CaseModel) -> list[Any] | None:
        """Adds the rows. Gives the objectives, or None if they cannot be restated."""
        extension, program = self._extension, self._program
        twins = [self._twin(column, model) for column in range(len(program.lower))]
        stand_ins = {
            id(variable): twin
            for variable, twin in zip(extension.compiled.variables, twins, strict=True)
            if twin is not None
        }
        is_total = np.arange(len(twins)) < len(extension.totals)
        is_lost = np.array([twin is None for twin in twins]) | (is_total & self._is_curved)
        is_dropped = program.pattern @ is_lost > 0
        of_totals = program.linear[:, is_total].toarray()
        keeps_lower: Mask = ~is_dropped & np.all(of_totals <= 0, axis=1)
        keeps_upper: Mask = ~is_dropped & np.all(of_totals >= 0, axis=1)
        if not keeps_upper[program.objective_rows].all():
            return None
        model.pyomo.carried_rows = pyo.ConstraintList()
        for k, row in enumerate(extension.alone.rows.values()):
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            sides = (lower if keeps_lower[k] else None), (upper if keeps_upper[k] else None)
            if sides != (None, None):
                model.pyomo.carried_rows.add((sides[0], replace_expressions(body, stand_ins), sides[1]))
        self.is_whole = len(model.pyomo.carried_rows) == len(extension.alone.rows)
        return [replace_expressions(objective, stand_ins) for objective in extension.objectives]

    def _twin(self, column: int, model: CaseModel) -> Any:
        """What stands for a variable in the merged model, or None."""
        extension = self._extension
        variable = extension.compiled.variables[column]
        if column < len(extension.totals):
            return model.pyomo.component(extension.totals[column])
        if extension.is_brought[column]:
            return variable
        member = self._member_of(variable)
        # The merged model may have other scenarios, unless they are those of two stages.
        is_in_a_scenario = variable.parent_block() is not extension.model
        if member is None or (is_in_a_scenario and not self._case.is_two_stage):
            return None
        is_merged_away = member in self._units and member not in model.case.balancing.names
        return 0.0 if is_merged_away else pyo.ComponentUID(variable).find_component_on(model.pyomo)

    def _member_of(self, variable: Any) -> str | None:
        """None unless it is by member and period, and so has the same meaning in every model of the case."""
        index = variable.index()
        if not (isinstance(index, tuple) and len(index) == 2 and index[0] in self._members):
            return None
        is_known = index[0] not in self._units or variable.parent_component().local_name in _SUMMED
        return str(index[0]) if is_known else None

    def _marks(self) -> list[Hashable]:
        uses: dict[str, set[Hashable]] = defaultdict(set)
        by_column = self._program.linear.tocsc()
        for column, variable in enumerate(self._extension.compiled.variables):
            member = None if self._extension.is_brought[column] else self._member_of(variable)
            if member is None:
                continue
            entries = slice(*by_column.indptr[column : column + 2])
            place = variable.parent_component().name, variable.index()[1]
            rows = tuple(zip(by_column.indices[entries], by_column.data[entries], strict=True))
            uses[member].add(member if self._is_curved[column] else (place, rows))
        return [frozenset(uses[name]) for name in self._case.balancing.names]
