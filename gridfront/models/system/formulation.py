"""The Pyomo model of a case at its forecast. Its devices meet only in the balances and in the reserve."""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront._roles import Role, role_of, tagged
from gridfront.data.records.case import Case
from gridfront.data.records.device import Device
from gridfront.data.records.schedule import Outcomes, Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.networks.formulation import NetworkBlock, network_forms
from gridfront.models.parts.formulation import Assembly, BalancingBlock, Block, Formulation, Terms, terms_of
from gridfront.models.parts.linear_block import LinearBlock
from gridfront.models.parts.linear_pyomo import PyomoModel
from gridfront.models.parts.lookup import part_of
from gridfront.models.system.sums import add_other_balances, add_reserve


def block_type(device: Device[Any]) -> type[Block[Any]]:
    return part_of(device, "formulation", Block, default=LinearBlock)


def balancing_block(assembly: Assembly) -> BalancingBlock[Any]:
    block = block_type(assembly.case.balancing)(assembly, assembly.case.balancing)
    assert isinstance(block, BalancingBlock)
    return block


def network_type(case: Case, formulation: Formulation) -> type[NetworkBlock]:
    return network_forms(case).block_type(formulation)


def positive_by_period(mw: Floats) -> dict[int, float]:
    return {t: own for t, own in enumerate(mw.tolist(), start=1) if own > 0}


class ForecastBlocks:
    """In a model for users a device without members gets its components too, so that code may name them."""

    def __init__(self, assembly: Assembly, scenario_reserve_mw: Floats | float = 0.0) -> None:
        """The offers of reserve also serve the scenarios, which may require so much in each period."""
        self.assembly, self.model, self.case = assembly, assembly.block, assembly.case
        self._most_reserve_mw = positive_by_period(np.maximum(self.case.reserve_mw, scenario_reserve_mw))
        self.balancing = balancing_block(assembly)
        devices = (
            [*self.case.equipment, *self.case.mechanisms]
            if assembly.formulation.for_users
            else self.case.devices
        )
        self._offer_activity(self.balancing)
        self.devices = [self.balancing, *map(self._add_device, devices[1:])]
        self._add_sums()
        self.supplies_mw: Terms = [
            terms_of(self.model, s.quantity.name, [s.name])[0] for s in self.case.suppliers
        ]
        self.network = network_type(self.case, assembly.formulation)(assembly, self.supplies_mw)
        for block in (block for block in self.devices if block.device.counts_in("loss")):
            self.model.loss.expr += block.total("loss")

    @property
    def first_stage(self) -> list[Any]:
        """The variables that the statuses alone decide."""
        return [variable for block in self.devices for variable in block.first_stage]

    @property
    def requirement_rows(self) -> list[tuple[str, int, Any]]:
        """Of the mechanisms: the name, the period and the row."""
        rows = self.model.component("requirement")
        return [] if rows is None else [(name, t, row) for (name, t), row in rows.items()]

    def supplies_in_outcome(self, outcome_mw: Any, units_mw: dict[int, list[Any]]) -> Terms:
        """With the varying forecasts at an outcome, periods by forecasts, and some units at other outputs."""
        forecasts = self.case.forecasts
        changed = {forecasts.places[k]: outcome_mw[:, k].tolist() for k in forecasts.varying} | units_mw
        return [changed.get(place, terms) for place, terms in enumerate(self.supplies_mw)]

    def fixed_total(self, objective: Objective) -> Any:
        """Of all that is decided before the outcome is known."""
        parts, blocks = (
            self.case.parts_of(objective).items(),
            [own for own in self.devices if own.device.members],
        )
        totals = (
            factor * own.total(part) for part, factor in parts for own in blocks if own.device.counts_in(part)
        )
        return sum(totals) + (self.network.cost() if objective == "cost" else 0.0)

    def write(self, schedule: Schedule) -> None:
        for block in self.devices:
            if block.device.members:
                block.write(schedule)
        self.network.write(schedule.quantities)

    def _add_device(self, device: Device[Any]) -> Block[Any]:
        before = dict(self.model.component_map())
        block = block_type(device)(self.assembly, device)
        # Pyomo only logs that a component is replaced.
        if taken := [
            name for name, component in before.items() if self.model.component(name) is not component
        ]:
            raise TypeError(f"{type(block).__name__} replaces the components {taken} of another device")
        for name, rows in self.model.component_map(pyo.Constraint).items():
            if name not in before and role_of(rows) is Role.OTHER:
                tagged(rows, Role.EQUIPMENT)
        self._offer_activity(block)
        return block

    def _offer_activity(self, block: Block[Any]) -> None:
        if any(block.device in mechanism.equipment for mechanism in self.case.mechanisms):
            self.assembly.linear.activities[block.device] = block.activity()

    def _add_sums(self) -> None:
        linear = PyomoModel(self.model)
        self.reserve_offers_mw = [block.reserve_offers_mw(self._most_reserve_mw) for block in self.devices]
        offers_mw = np.zeros((self.case.periods, 1), dtype=object)
        for t in self._most_reserve_mw:
            offers_mw[t - 1, 0] = sum(chain(*(offers.get(t, ()) for offers in self.reserve_offers_mw)))
        add_reserve(linear, self.case, [offers_mw])
        supplies = (supply for balance in self.case.other_balances.values() for supply in balance.supplies)
        ports = {supply.quantity.name: supply.device.ports(supply.quantity) for supply in supplies}
        supplies_mw = {
            name: linear.entries(self.model.component(name), [port.name for port in named])
            for name, named in ports.items()
        }
        add_other_balances(linear, self.case, supplies_mw)


class Certainty:
    """A system with one outcome. The models of uncertainty extend this."""

    def __init__(self, forecast: ForecastBlocks) -> None:
        self.forecast, self.model, self.case = forecast, forecast.model, forecast.case
        # Those that have all devices.
        self.systems = [forecast]
        # Those of all outcomes, the forecast's first.
        self.networks = [forecast.network]
        self.reserve_rows: list[tuple[int, Any]] = list(self.model.reserve.items())
        # In which row, with which weight, the loss of each outcome counts. None is the objective's own row.
        self.loss_shares: list[tuple[Any, float, NetworkBlock]] = [(None, 1.0, forecast.network)]

    @classmethod
    def at_the_forecast(cls, formulation: Formulation) -> Formulation:
        return formulation

    @classmethod
    def assemble(cls, assembly: Assembly, formulation: Formulation, scenarios: Any) -> "Certainty":
        """`scenarios` may stand in for the case's own."""
        return cls(ForecastBlocks(assembly))

    @classmethod
    def read_schedule(cls, model: pyo.Block, case: Case, formulation: Formulation) -> Schedule:
        quantities: dict[str, Any] = {}
        for device in case.devices:
            quantities |= block_type(device).read(model, device)
        schedule = case.schedule(quantities)
        state = network_type(case, cls.at_the_forecast(formulation)).read(model, case, schedule)
        return schedule.changed({**state, **cls.read(model, case, schedule)})

    def total(self, objective: Objective) -> Any:
        """Of an objective that the devices make up. It is asked once for each."""
        return self.running_total(objective) + self.forecast.fixed_total(objective)

    def limited_emissions(self) -> list[Any]:
        """What a limit on the emission holds: that of each outcome."""
        return [self.model.emission]

    @property
    def adders(self) -> list[Callable[[], list[Any]]]:
        """Each adds the rows that were left out and are now violated."""
        return [network.add_violated for network in self.networks if network.add_violated]

    def running_total(self, objective: Objective) -> Any:
        """The part of the cost or of the emission that depends on the outcome."""
        return sum(chain(*self.forecast.balancing.running_terms(objective)))

    def total_network_objectives(self) -> None:
        """The forecast's network has given the model its own."""

    def write(self, schedule: Schedule, outcomes: Outcomes | None) -> None:
        """Gives the variables of all outcomes their values."""
        self.forecast.write(schedule)

    @classmethod
    def read(cls, model: pyo.Block, case: Case, forecast: Schedule) -> Quantities:
        """The decisions for the further outcomes."""
        return {}
