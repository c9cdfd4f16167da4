"""Columns of an earlier schedule, held fixed in a later solve."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridfront.data.errors import bad_input, choose_from
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule

STATUSES = "statuses"


@dataclass(frozen=True)
class HeldColumns:
    """An extension of the model. `values` are by the name of a quantity and that of its element.

    `further` is an extension of the user's own.
    """

    values: Mapping[tuple[str, str], Sequence[float]]
    is_two_stage: bool
    further: Callable[[Any], object] | None = None

    @classmethod
    def of(
        cls,
        case: Case,
        schedule: Schedule,
        headings: Iterable[str],
        further: Callable[[Any], object] | None = None,
    ) -> Self:
        """The word "statuses" stands for all of those."""
        columns = {
            quantity.heading.format(port.name): (quantity, k, port.name)
            for device in case.devices
            for quantity in device.quantities
            for k, port in enumerate(device.ports(quantity))
        }
        statuses = [heading for heading, (quantity, *_) in columns.items() if quantity.name in case.switched]
        values = {}
        for heading in headings:
            if heading not in columns and not (heading == STATUSES and statuses):
                known = [*[STATUSES] * bool(statuses), *columns]
                raise bad_input(
                    "options", "hold", f"the case has no {heading!r}", choose_from(heading, known)
                )
            for quantity, k, name in map(columns.__getitem__, [heading] if heading in columns else statuses):
                values[quantity.name, name] = np.asarray(
                    schedule.quantities[quantity.name][:, k], float
                ).tolist()
        return cls(values, case.is_two_stage, further)

    def __call__(self, model: Any) -> None:
        import pyomo.core as pyo

        model.held = pyo.ConstraintList()
        for (quantity, name), values in self.values.items():
            for block in (
                model.scenario.values() if self.is_two_stage and not hasattr(model, quantity) else [model]
            ):
                for t, value in enumerate(values, start=1):
                    term = getattr(block, quantity)[name, t]
                    if _can_take(term, value):
                        term.bounds = value, value
                    else:
                        model.held.add(term == value)
        if self.further:
            self.further(model)


def _can_take(term: Any, value: float) -> bool:
    """A range costs a solver less than a row, but may not be widened."""
    if not term.is_variable_type() or term.fixed:
        return False
    return (term.lb is None or term.lb <= value) and (term.ub is None or value <= term.ub)
