"""What a schedule leaves behind after some of its periods, and a case that starts from there."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gridfront.data.errors import bad_input, some
from gridfront.data.record import Changes, Conflict, KeyPath
from gridfront.data.records.case import Case as AnyCase
from gridfront.data.records.schedule import Schedule
from gridfront.models.case import Case
from gridfront.models.operation.stretches import stretch
from gridfront.models.system.check import SystemCheck

_EMISSION_LIMIT = ("emission_limit",)


@dataclass(frozen=True)
class State:
    """`members` has the keys of each, by the path of its list and its name. None takes a key away.

    `targets` are those that only the same horizon needs, as they keep what is due at its end.
    """

    members: Mapping[tuple[KeyPath, str], Changes]
    targets: Changes

    def changes(self, case: AnyCase) -> Changes:
        """For a case that lists the same members, in any order."""
        paths = {
            (path[:-1], entry.name): path for device in case.all_devices for path, entry in device.entries
        }
        if missing := [name for (where, name) in self.members if (where, name) not in paths]:
            problem = f"lacks what the earlier result has a state of: {some(missing)}"
            raise bad_input(case.name, "", problem, "Give its equipment the same names")
        return {
            (*paths[member], *key): value
            for member, keys in self.members.items()
            for key, value in keys.items()
        }

    def by_name(self) -> dict[str, dict[str, Any]]:
        named: dict[str, dict[str, Any]] = {}
        for (_, name), keys in self.members.items():
            stated = {_dotted(key): value for key, value in keys.items() if value is not None}
            named.setdefault(name, {}).update(stated)
        return {name: keys for name, keys in named.items() if keys}


def _dotted(key: KeyPath) -> str:
    return ".".join(step if isinstance(step, str) else str(step + 1) for step in key)


def state_after(case: AnyCase, schedule: Schedule, periods: int) -> State:
    if schedule.scenarios:
        remedy = "Use `simulate`, which hands on the state of what really happened"
        raise bad_input(case.name, "uncertainty", "each scenario has a state of its own", remedy)
    system = SystemCheck(case, schedule)
    members, targets = {}, dict[KeyPath, Any]()
    for check in system.devices:
        for k, name in enumerate(check.device.names):
            try:
                keys = check.state(k, periods)
            except Conflict as conflict:
                raise bad_input(case.name, name, conflict.problem, conflict.remedy) from None
            if keys:
                members[check.device.path_of(k)[:-1], name] = keys
        targets |= check.targets()
    if case.emission_limit is not None:
        emitted = sum(
            check.amounts("emission")[:periods].sum()
            for check in system.devices
            if check.device.counts_in("emission")
        )
        targets[_EMISSION_LIMIT] = case.emission_limit - float(emitted)
    return State(members, targets)


def rest_of(case: Case, state: State, periods: int) -> Case:
    """What is left of a case after so many periods. It must still meet all that is due at its end."""
    return stretch(case, periods, case.periods, {**state.changes(case), **state.targets})


def beginning_of(case: Case, periods: int, *, is_paced: bool) -> Case:
    """Its first periods, free of what is due at its end.

    If it `is_paced`, they may use only their share of what must last beyond them.
    """
    if periods >= case.periods:
        return case
    changes: dict[KeyPath, Any] = {}
    for device in case.devices:
        changes |= device.cut_short(periods, is_paced=is_paced)
    if is_paced and (limit := case.emission_limit or 0) > 0:
        changes[_EMISSION_LIMIT] = limit * periods / case.periods
    return stretch(case, 0, periods, changes)
