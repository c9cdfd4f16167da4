"""Finds the parts of a device, a network or a model of uncertainty in its folder.

Each is imported late, as Pyomo and Numba are slow to load.
"""

from functools import cache
from importlib import import_module
from typing import Any

from gridfront.data.records.case import Case


@cache
def part_in(folder: str, module: str, base: type, default: type | None = None) -> Any:
    """The one subclass of `base` that a module or a package of the folder defines."""
    source = import_module(f"{folder}.{module}")
    found = [
        part
        for part in vars(source).values()
        if isinstance(part, type) and issubclass(part, base) and part.__module__.startswith(source.__name__)
    ]
    if default and not found:
        return default
    if len(found) != 1:
        raise TypeError(f"{source.__name__} must define one subclass of {base.__name__}")
    return found[0]


def part_of(device: object, module: str, base: type, default: type | None = None) -> Any:
    return part_in(type(device).__module__.rpartition(".")[0], module, base, default)


def network_part(case: Case, module: str, base: type, default: type | None = None) -> Any:
    return part_in(f"gridfront.models.networks.{case.network.folder}", module, base, default)


def recourse_part(case: Case, module: str, base: type) -> Any:
    return part_in(f"gridfront.models.{case.recourse_folder}", module, base)
