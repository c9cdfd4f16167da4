"""Who supplies and who draws each carrier, as the layers of a plot and as totals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.device import Supply
from gridfront.data.records.member import ELECTRICITY
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.system import CarrierBalance
from gridfront.report.output.folder import Columns
from gridfront.report.output.tables import columns_of
from gridfront.report.results.colours import colours_of

_MOST_LAYERS = 16
# With more named buses than this, those of one carrier share a stack.
_MOST_BUSES = 8
_GREY = "#bbbbbb"


@dataclass(frozen=True, eq=False)
class Stack:
    """One balance. `mw` is schedules by layers by periods, and negative where drawn."""

    title: str
    carrier: str
    load_mw: Floats
    names: list[str]
    mw: Floats

    def colours(self, case: Case) -> list[str]:
        return [colours_of(case).get(name, _GREY) for name in self.names]


def stacks(case: Case, schedules: Sequence[Schedule]) -> list[Stack]:
    """A layer is a member. Where those are too many, it is all members of one carrier, or all small ones."""
    found = []
    for title, (carrier, load_mw, supplies) in _balances(case).items():
        is_crowded = len({_layer(supply, by_carrier=False) for supply in supplies}) > _MOST_LAYERS
        layers = _layers(case, supplies, schedules, by_carrier=is_crowded)
        found.append(_largest(Stack(title, carrier, load_mw, *layers)))
    return found


def energy_columns(case: Case, schedule: Schedule) -> Columns:
    """Each period counts for as long as it does in the cost."""
    hours, rows = case.hours("cost"), list[tuple[str, str, float, float]]()
    for carrier, (load_mw, supplies) in _by_carrier(case).items():
        names, (layers_mw,) = _layers(case, supplies, [schedule], by_carrier=True)
        rows += [
            (carrier, name, float(mw.clip(min=0) @ hours), float((0 - mw).clip(min=0) @ hours))
            for name, mw in zip([*names, "demand"], [*layers_mw, -load_mw], strict=True)
        ]
    return columns_of(("bus_carrier", "carrier", "supplied_mwh", "drawn_mwh"), rows)


def _balances(case: Case) -> dict[str, CarrierBalance]:
    """The electric network comes first."""
    found = {case.system_bus or "power": CarrierBalance(ELECTRICITY, case.load_mw, case.suppliers)}
    for name, balance in case.other_balances.items():
        title = name if len(case.other_balances) <= _MOST_BUSES else f"{balance.carrier} at named buses"
        title += " bus" * (title == next(iter(found)))
        _, load_mw, supplies = found.get(title, (None, np.zeros(case.periods), []))
        found[title] = CarrierBalance(balance.carrier, load_mw + balance.load_mw, supplies + balance.supplies)
    return {title: balance for title, balance in found.items() if balance.supplies}


def _by_carrier(case: Case) -> dict[str, tuple[Floats, list[Supply]]]:
    found = {ELECTRICITY: (case.load_mw, case.suppliers)}
    for balance in case.other_balances.values():
        load_mw, supplies = found.get(balance.carrier, (np.zeros(case.periods), []))
        found[balance.carrier] = load_mw + balance.load_mw, supplies + balance.supplies
    return {carrier: own for carrier, own in found.items() if own[1]}


def _layer(supply: Supply, *, by_carrier: bool) -> str:
    member = supply.device.members[supply.port.member]
    return str((by_carrier and member.carrier) or member.name)


def _layers(
    case: Case, supplies: list[Supply], schedules: Sequence[Schedule], *, by_carrier: bool
) -> tuple[list[str], Floats]:
    """The two ends of a line add up to its loss."""
    owners = [_layer(supply, by_carrier=by_carrier) for supply in supplies]
    places = {name: k for k, name in enumerate(dict.fromkeys(owners))}
    mw = np.zeros((len(schedules), len(places), case.periods))
    for own_mw, schedule in zip(mw, schedules, strict=True):
        for owner, supply in zip(owners, supplies, strict=True):
            own_mw[places[owner]] += schedule.quantities[supply.quantity.name][:, supply.k]
    return list(places), mw


def _largest(stack: Stack) -> Stack:
    if len(stack.names) <= _MOST_LAYERS:
        return stack
    order = np.argsort(-np.abs(stack.mw).sum(axis=(0, 2)), kind="stable")
    shown, rest = np.sort(order[: _MOST_LAYERS - 1]), order[_MOST_LAYERS - 1 :]
    return replace(
        stack,
        names=[*(stack.names[k] for k in shown), f"{len(rest)} others"],
        mw=np.concatenate([stack.mw[:, shown], stack.mw[:, rest].sum(axis=1, keepdims=True)], axis=1),
    )
