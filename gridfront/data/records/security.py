"""N-1 security: the branch outages that a schedule must survive without being changed."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Ints
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, Flag, Name, Positive, Record
from gridfront.data.records.network import Network
from gridfront.data.records.topology import bridges


class Security(Record):
    """After any one of `outages` (by default all), flows stay within `rating_factor` times the ratings."""

    enabled: Flag = False
    rating_factor: Positive = 1.0
    outages: tuple[Name, ...] | None = None
    skip: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False)
class Outages:
    """Positions of the branches whose loss is secured, and names of those whose loss would split the grid."""

    branches: Ints
    bridges: list[str]


def secured_outages(security: Security, network: Network) -> Outages:
    if not security.enabled:
        if security.model_fields_set and "enabled" not in security.model_fields_set:
            raise Conflict(("security", "enabled"), "is missing", "Write true or false")
        return Outages(np.zeros(0, dtype=np.int64), [])
    if not network.is_dc:
        raise Conflict(("security", "enabled"), "N-1 security needs the DC model", "Set network.model to dc")
    names = [branch.name for branch in network.branches]
    for field, given in ("outages", security.outages or ()), ("skip", security.skip):
        for name in sorted(set(given) - set(names)):
            raise Conflict(("security", field), f"there is no branch {name!r}", choose_from(name, names))
    wanted = set(names if security.outages is None else security.outages) - set(security.skip)
    splits = bridges([(branch.from_bus, branch.to_bus) for branch in network.branches])
    chosen = np.array([name in wanted for name in names], dtype=bool)
    return Outages(np.flatnonzero(chosen & ~splits), [names[k] for k in np.flatnonzero(chosen & splits)])
