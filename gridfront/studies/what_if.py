"""The runs of a sweep: one case under several settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod

from gridfront.data import limits
from gridfront.data.errors import bad_input
from gridfront.data.overrides import plain
from gridfront.hybrid.task.outcome import Outcome

# The key whose values are the names of variants, and the name of the case's own data.
VARIANT, BASE = "variant", "base"

Setting = dict[str, object]


def settings_of(varied: Mapping[str, Sequence[object]]) -> list[Setting]:
    """Every combination. The last key changes fastest."""
    if not varied:
        raise bad_input(
            "options", "vary", "is missing", "Give a key and its values, as in demand.scale=0.9,1,1.1"
        )
    values = {key: plain(given) for key, given in varied.items()}
    lists = {key: given for key, given in values.items() if isinstance(given, list) and given}
    for key in values.keys() - lists.keys():
        raise bad_input("options", f"vary, {key}", "has no list of values", "Give at least one")
    if (count := prod(map(len, lists.values()))) > limits.RUNS:
        raise bad_input("options", "vary", f"gives {count:,} runs", f"Give at most {limits.RUNS:,}")
    return [dict(zip(lists, chosen, strict=True)) for chosen in product(*lists.values())]


@dataclass(frozen=True, eq=False)
class WhatIf:
    settings: tuple[Setting, ...]
    results: tuple[Outcome, ...] = field(repr=False)
    command: str = field(repr=False)
