"""A schedule at the forecast, as the checks of its devices and its network judge it."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.networks.check import network_check
from gridfront.models.parts.check import SUM_ROUND_OFF, BalancingCheck, device_check
from gridfront.models.parts.findings import Excess


def emission_excess(case: Case, emission: float) -> Excess:
    """It counts in the last period."""
    limit = case.emission_limit
    assert limit is not None
    beyond = np.zeros((case.periods, 1))
    beyond[-1] = emission - limit - SUM_ROUND_OFF * abs(limit)
    return Excess("emission_limit", ["system"], beyond, case.labels.emission)


class SystemCheck:
    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.schedule = case, schedule
        self.devices = [device_check(case, device, schedule) for device in case.devices]
        assert isinstance(self.devices[0], BalancingCheck)
        self.balancing = self.devices[0]
        self.network = network_check(case, schedule)

    def excesses(self) -> Iterator[Excess]:
        yield from self.device_excesses()
        yield from self.network.excesses()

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
        parts = self.case.parts_of(objective).items()
        return self.network.total(objective) + sum(
            factor * check.total(part)
            for part, factor in parts
            for check in self.devices
            if check.device.counts_in(part)
        )

    def numbered_excesses(self) -> Iterator[tuple[int, Excess]]:
        """The forecast is outcome 0."""
        return ((0, excess) for excess in self.excesses())


class Judgement(NamedTuple):
    """Each excess has the number of its outcome."""

    excesses: Iterable[tuple[int, Excess]]
    total: Callable[[Objective], float]


class OutcomesCheck:
    """Of a system with one outcome. The models of uncertainty extend this."""

    @classmethod
    def judge(cls, case: Case, schedule: Schedule, outcomes: Outcomes | None) -> Judgement:
        forecast = SystemCheck(case, schedule)
        return Judgement(forecast.numbered_excesses(), forecast.total)
