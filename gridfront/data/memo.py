"""Values derived from a frozen record, worked out once for each record."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from gridfront.data.record import Record

_Owner = TypeVar("_Owner", bound=Record)
_Value = TypeVar("_Value")


def memory_of(owner: Record) -> dict[object, Any]:
    """What is kept beside a record. Its copies start without it."""
    try:
        return object.__getattribute__(owner, "derived")
    except AttributeError:
        object.__setattr__(owner, "derived", known := dict[object, Any]())
        return known


def once_for_each(derive: Callable[[_Owner], _Value]) -> Callable[[_Owner], _Value]:
    """Unlike a cached property, the value does not follow the record into its changed copies."""

    @wraps(derive, updated=())
    def remembered(owner: _Owner) -> _Value:
        known = memory_of(owner)
        if derive not in known:
            known[derive] = derive(owner)
        return known[derive]

    return remembered
