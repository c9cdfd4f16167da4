"""All that a schedule does, as the checker works it out: its series, and who causes its cost and emission."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.parts.findings import Readings
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.two_stage.inputs import cases_of, second_stage
from gridfront.models.verify import Verifier

_SYSTEM = "system"
# As a share of a total. A smaller rest is round-off.
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Item:
    """What a member adds to each objective over the horizon, for one kind of reason."""

    member: str
    carrier: str | None
    kind: str
    amounts: dict[Objective, float]


def accounted_objectives(case: Case) -> list[Objective]:
    return [name for name in ("cost", "emission", *case.pollutants) if name in case.known_objectives]


def systems(case: Case, schedule: Schedule) -> list[SystemCheck]:
    """One for each scenario of a second stage, and otherwise that of the forecast."""
    schedule = Verifier(case).completed(schedule)
    if not schedule.scenarios:
        return [SystemCheck(case, schedule)]
    return [SystemCheck(*pair) for pair in zip(cases_of(case, schedule), schedule.scenarios, strict=True)]


def readings(system: SystemCheck) -> Readings:
    case, quantities = system.case, system.schedule.quantities
    supplies_mw = {
        supply.quantity.heading.format(supply.name): quantities[supply.quantity.name][:, supply.k]
        for supply in case.all_supplies
    }
    tables: Readings = {"supply_mw": supplies_mw}
    for part in (*(check.readings() for check in system.devices), system.network.readings()):
        for name, columns in part.items():
            tables.setdefault(name, {}).update(columns)
    if case.reserve_mw.any():
        held_mw = sum((check.reserve_mw() for check in system.devices), np.zeros(case.periods))
        tables.setdefault("reserve_mw", {})["spinning"] = np.asarray(held_mw)
    for objective in accounted_objectives(case):
        amounts = tables[objective] = {}
        for member, _, _, by_period in _entries(system, objective):
            amounts[member] = amounts.get(member, 0.0) + by_period
    return {name: columns for name, columns in tables.items() if columns}


def items(case: Case, schedule: Schedule, values: dict[Objective, float]) -> list[Item]:
    """They add up to the totals. `values` are those of the solve, which may have been extended."""
    objectives = accounted_objectives(case)
    weights = second_stage(case).weights if schedule.scenarios else np.ones(1)
    rows: dict[tuple[str, str | None, str], dict[Objective, float]] = {}

    def add(key: tuple[str, str | None, str], objective: Objective, amount: float) -> None:
        rows.setdefault(key, dict.fromkeys(objectives, 0.0))[objective] += amount

    for weight, system in zip(weights, systems(case, schedule), strict=True):
        for objective in objectives:
            for member, carrier, kind, by_period in _entries(system, objective):
                add((member, carrier, kind), objective, float(weight * by_period.sum()))
    checked = Verifier(case, objectives).check(schedule).values
    for objective in objectives:
        total = checked[objective]
        rests = {"extension": values.get(objective, total) - total}
        if not (case.has_whole_outcomes or case.is_two_stage):
            rests["forecast errors"] = total - sum(amounts[objective] for amounts in rows.values())
        for kind, rest in rests.items():
            if abs(rest) > _ROUND_OFF * abs(total):
                add((_SYSTEM, None, kind), objective, rest)
    return [Item(*key, amounts) for key, amounts in rows.items() if any(amounts.values())]


def _entries(system: SystemCheck, objective: Objective) -> Iterator[tuple[str, str | None, str, Floats]]:
    """A member, its carrier, a kind of reason, and the amount of each period."""
    case = system.case
    for part, factor in case.parts_of(objective).items():
        for check in (check for check in system.devices if check.device.counts_in(part)):
            for kind, amounts in check.itemised(part).items():
                reason = kind if part == objective else f"{part} price"
                for member, by_period in zip(check.device.members, amounts.T, strict=True):
                    if by_period.any():
                        yield member.name, vars(member).get("carrier"), reason, factor * by_period
    if objective == "cost" and (costs := system.network.costs()).any():
        yield _SYSTEM, None, "reactive power", costs
