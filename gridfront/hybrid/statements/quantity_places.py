"""Where in a schedule the values of some of a model's variables stand."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridfront._arrays import Ints
from gridfront.data.records.case import Case


def quantity_places(case: Case, model: Any, variables: Mapping[int, Any]) -> dict[str, Ints] | None:
    """By quantity: its variables' columns, periods and members. None if any is of no quantity."""
    members = {
        quantity.name: {port.name: k for k, port in enumerate(device.ports(quantity))}
        for device in case.devices
        for quantity in device.quantities
    }
    places: dict[str, list[tuple[int, int, int]]] = {}
    for column, variable in variables.items():
        name = variable.parent_component().local_name
        if variable.parent_block() is not model or name not in members:
            return None
        member, period = variable.index()
        places.setdefault(name, []).append((column, period - 1, members[name][member]))
    return {name: np.array(entries).T for name, entries in places.items()}
