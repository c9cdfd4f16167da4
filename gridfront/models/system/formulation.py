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
from gridfront.models.networks.ac.formulation.lifted import LiftedAc
from gridfront.models.networks.ac.formulation.polar import PolarAc
from gridfront.models.networks.ac.formulation.soc import SocRelaxation
from gridfront.models.networks.copper_plate.formulation import CopperPlate
from gridfront.models.networks.dc.formulation.angles import DcAngles
from gridfront.models.networks.dc.formulation.injections import DcInjections
from gridfront.models.networks.formulation import NetworkBlock
from gridfront.models.parts.formulation import Assembly, BalancingBlock, Block, Formulation, Terms, terms_of
from gridfront.models.parts.linear_block import LinearBlock
from gridfront.models.parts.lookup import part_of


def block_type(device: Device[Any]) -> type[Block[Any]]:
    return part_of(device, "formulation", Block, default=LinearBlock)


def balancing_block(assembly: Assembly) -> BalancingBlock[Any]:
    block = block_type(assembly.case.balancing)(assembly, assembly.case.balancing)
    assert isinstance(block, BalancingBlock)
    return block


def network_type(case: Case, formulation: Formulation) -> type[NetworkBlock]:
    if case.network.kind == "ac":
        return LiftedAc if formulation.lifted else SocRelaxation if formulation.relaxed else PolarAc
    if case.network.is_dc:
        return DcAngles if formulation.with_angles and case.network.kind == "dc" else DcInjections
    return CopperPlate


def positive_by_period(mw: Floats) -> dict[int, float]:
    return {t: own for t, own in enumerate(mw.tolist(), start=1) if own > 0}


class ForecastBlocks:
    """A device without members gets its components too, so that users' code may name them."""

    def __init__(self, assembly: Assembly, scenario_reserve_mw: Floats | float = 0.0) -> None:
        """The offers of reserve also serve the scenarios, which may require so much in each period."""
        self.assembly, self.model, self.case = assembly, assembly.block, assembly.case
        self._most_reserve_mw = positive_by_period(np.maximum(self.case.reserve_mw, scenario_reserve_mw))
        self.balancing = balancing_block(assembly)
        self.devices = [self.balancing, *map(self._add_device, self.case.all_devices[1:])]
        self._add_reserve()
        self._add_other_balances()
        self.supplies_mw: Terms = [
            terms_of(self.model, s.quantity.name, [s.name])[0] for s in self.case.suppliers
        ]
        self.network = network_type(self.case, assembly.formulation)(assembly, self.supplies_mw)

    def supplies_in_outcome(self, outcome_mw: Any, units_mw: dict[int, list[Any]]) -> Terms:
        """With the varying forecasts at an outcome, periods by forecasts, and some units at other outputs."""
        forecasts = self.case.forecasts
        changed = {forecasts.places[k]: outcome_mw[:, k].tolist() for k in forecasts.varying} | units_mw
        return [changed.get(place, terms) for place, terms in enumerate(self.supplies_mw)]

    def fixed_total(self, objective: Objective) -> Any:
        """The cost or the emission of all that is decided before the outcome is known."""
        of_network = self.network.cost() if objective == "cost" else 0.0
        return sum(block.total(objective) for block in self.devices) + of_network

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
        return block

    def _add_reserve(self) -> None:
        needed_mw = positive_by_period(self.case.reserve_mw)
        offers = self.reserve_offers_mw = [
            block.reserve_offers_mw(self._most_reserve_mw) for block in self.devices
        ]
        nothing = 0.0 * next(self.model.component_data_objects(pyo.Var))

        def reserve(_: Any, t: int) -> Any:
            return sum([*chain(*(own.get(t, ()) for own in offers))] or [nothing]) >= needed_mw[t]

        self.model.reserve = tagged(pyo.Constraint(list(needed_mw), rule=reserve), Role.RESERVE)

    def _add_other_balances(self) -> None:
        model, balances = self.model, self.case.other_balances

        def balance(_: Any, name: str, t: int) -> Any:
            terms = (model.component(own.quantity.name)[own.name, t] for own in balances[name].supplies)
            return sum(terms) == float(balances[name].load_mw[t - 1])

        model.carrier_balance = pyo.Constraint(list(balances), model.periods, rule=balance)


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

    def total(self, objective: Objective) -> Any:
        """The cost or the emission. It is asked once for each."""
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
