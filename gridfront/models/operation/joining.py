"""One schedule from the schedules of stretches that follow one another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.parts.findings import by_name
from gridfront.models.verify import Verifier


class Part(NamedTuple):
    """The first `periods` of a schedule of this case."""

    case: Case
    schedule: Schedule
    periods: int


def joined(case: Case, parts: Sequence[Part]) -> Schedule:
    """If the parts end before the case does, their last period is repeated."""
    each = [_in_columns_of(case, part) for part in parts]
    rows = np.minimum(np.arange(case.periods), sum(part.periods for part in parts) - 1)
    shared = (name for name in each[0] if all(name in quantities for quantities in each))
    return case.schedule(
        {name: np.concatenate([quantities[name] for quantities in each])[rows] for name in shared}
    )


def _in_columns_of(case: Case, part: Part) -> dict[str, Any]:
    """A stretch may lack a column: an offer that nobody can make then, or a status that cannot change."""
    schedule = part.schedule if part.schedule.scenarios else Verifier(part.case).completed(part.schedule)
    quantities = dict(schedule.quantities)
    for device, theirs in zip(case.all_devices, part.case.all_devices, strict=True):
        given = {quantity.name: quantity for quantity in theirs.quantities} if theirs.members else {}
        for quantity in device.quantities if device.members else ():
            if quantity.name == device.status:
                quantities[quantity.name] = quantities.get(quantity.name, theirs.available) > 0.5
                continue
            columns = {}
            if quantity.name in given:
                columns = by_name(
                    [port.name for port in theirs.ports(given[quantity.name])], quantities[quantity.name]
                )
            nothing = np.zeros(part.case.periods)
            quantities[quantity.name] = np.transpose(
                [columns.get(port.name, nothing) for port in device.ports(quantity)]
            )
    return {name: values[: part.periods] for name, values in quantities.items()}
