"""Values derived from a frozen record, worked out once for each record."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

_Owner = TypeVar("_Owner")
_Value = TypeVar("_Value")


def once_for_each(derive: Callable[[_Owner], _Value]) -> Callable[[_Owner], _Value]:
    """Remembers by identity: hashing a large case is slow, and a value kept on it would follow its copies."""
    known: dict[int, _Value] = {}

    @wraps(derive)
    def remembered(owner: _Owner) -> _Value:
        if id(owner) not in known:
            known[id(owner)] = derive(owner)
            weakref.finalize(owner, known.pop, id(owner), None)
        return known[id(owner)]

    return remembered
