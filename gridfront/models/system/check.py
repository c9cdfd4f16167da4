"""A schedule at the forecast, as the checks of its devices and its network judge it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.networks.ac.check import reactive_cost
from gridfront.models.parts.check import BalancingCheck, Check
from gridfront.models.parts.findings import Excess
from gridfront.models.parts.lookup import part_of
from gridfront.models.system.network_check import network_excesses, network_rate

# A year's emission can be so large that its last digits exceed the tolerance.
_SUM_ROUND_OFF = 1e-12


def device_check(case: Case, device: Device[Any], schedule: Schedule) -> Check[Any]:
    return part_of(device, "check", Check)(case, device, schedule)


def emission_excess(case: Case, emission: float) -> Excess:
    """It counts in the last period."""
    limit = case.emission_limit
    assert limit is not None
    beyond = np.zeros((case.periods, 1))
    beyond[-1] = emission - limit - _SUM_ROUND_OFF * abs(limit)
    return Excess("emission_limit", ["system"], beyond, case.labels.emission)


class SystemCheck:
    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.schedule = case, schedule
        self.devices = [device_check(case, device, schedule) for device in case.devices]
        assert isinstance(self.devices[0], BalancingCheck)
        self.balancing = self.devices[0]

    def excesses(self) -> Iterator[Excess]:
        yield from self.device_excesses()
        yield from network_excesses(self.case, self.schedule)

    def device_excesses(self) -> Iterator[Excess]:
        """Of each device, of the reserve, of all balances but the network's, and of the emission."""
        for check in self.devices:
            yield from check.excesses()
        held_mw = sum(check.reserve_mw() for check in self.devices)
        yield Excess("reserve", ["system"], (self.case.reserve_mw - held_mw)[:, None])
        for name, balance in self.case.other_balances.items():
            supply_mw = sum(self.schedule.quantities[own.quantity.name][:, own.k] for own in balance.supplies)
            yield Excess("balance", [name], np.abs(supply_mw - balance.load_mw)[:, None])
        if self.case.emission_limit is not None:
            yield emission_excess(self.case, self.total("emission"))

    def total(self, objective: Objective) -> float:
        case, schedule = self.case, self.schedule
        if objective not in ("cost", "emission"):
            return float(network_rate(case, schedule, objective).sum()) * case.horizon.period_h
        of_grid = (
            reactive_cost(case, schedule.ac, schedule.on) if objective == "cost" and schedule.ac else 0.0
        )
        return sum(check.total(objective) for check in self.devices) + of_grid
