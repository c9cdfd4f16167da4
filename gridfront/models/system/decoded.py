"""The schedules of a population. Arrays are periods by elements by individuals."""

from dataclasses import dataclass, field

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities, Schedule, side_by_side


@dataclass(frozen=True)
class Decoded:
    """`controls` are those of an AC grid. An excess of zero or less is no violation.

    `loss_mw` has no axis of elements. `genomes` are those that were decoded, a row for each individual.
    """

    quantities: Quantities
    controls: Floats
    loss_mw: Floats
    excesses: list[Floats]
    genomes: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def schedule(self, case: Case, k: int) -> Schedule:
        return case.schedule({name: values[..., k].copy() for name, values in self.quantities.items()})


def joined(parts: list[Decoded]) -> Decoded:
    """One population of several. Its excesses are left out."""
    if len(parts) == 1:
        return parts[0]
    return Decoded(
        {name: np.concatenate([part.quantities[name] for part in parts], -1) for name in parts[0].quantities},
        np.concatenate([part.controls for part in parts], -1),
        np.concatenate([part.loss_mw for part in parts], -1),
        [],
        np.concatenate([part.genomes for part in parts]),
    )


def supply_mw(case: Case, quantities: Quantities) -> Floats:
    """Of all suppliers, side by side."""
    return side_by_side(quantities, case.supplies)


def alone(schedule: Schedule) -> Quantities:
    """A schedule's quantities as those of a population of one."""
    return {name: values[..., None] for name, values in schedule.quantities.items()}
