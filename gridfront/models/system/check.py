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


def device_check(case: Case, device: Device[Any], schedule: Schedule) -> Check[Any]:
    return part_of(device, "check", Check)(case, device, schedule)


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
        """Of each device, of the reserve, and of the balances of other carriers than electricity."""
        for check in self.devices:
            yield from check.excesses()
        held_mw = sum(check.reserve_mw() for check in self.devices)
        yield Excess("reserve", ["system"], (self.case.reserve_mw - held_mw)[:, None])
        for name, (load_mw, supplies) in self.case.other_balances.items():
            supply_mw = sum(self.schedule.quantities[quantity.name][:, k] for _, quantity, k in supplies)
            yield Excess("balance", [name], np.abs(supply_mw - load_mw)[:, None])

    def total(self, objective: Objective) -> float:
        case, schedule = self.case, self.schedule
        if objective not in ("cost", "emission"):
            return float(network_rate(case, schedule, objective).sum()) * case.horizon.period_h
        of_grid = reactive_cost(case, schedule.ac) if objective == "cost" and schedule.ac else 0.0
        return sum(check.total(objective) for check in self.devices) + of_grid
