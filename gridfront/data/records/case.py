"""A case: a setting and its devices, of whatever kinds, and what follows from them together."""

from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.memo import once_for_each
from gridfront.data.records.budget import Budget
from gridfront.data.records.connections import connect
from gridfront.data.records.device import BalancingDevice, Device, Supply
from gridfront.data.records.forecast_errors import (
    ForecastErrors,
    Forecasts,
    forecast_errors,
    uncertainty_model,
)
from gridfront.data.records.member import ELECTRICITY, HEAT
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective, Setting
from gridfront.data.records.topology import Topology
from gridfront.data.records.uncertainty import METHODS, Uncertainty, UncertaintyModel

_Device = TypeVar("_Device", bound=Device[Any])
_RECOURSE_FOLDERS = {"slack": "scenarios", "participation": "participation", "all": "two_stage"}


class CarrierBalance(NamedTuple):
    carrier: str
    load_mw: Floats
    supplies: list[Supply]


class Case(Setting):
    """A subclass has the keys of its `kinds`, the first of which is the balancing one."""

    kinds: ClassVar[tuple[type[Device[Any]], ...]] = ()

    @property
    @once_for_each
    def all_devices(self) -> list[Device[Any]]:
        return [kind(self) for kind in self.kinds]

    @property
    @once_for_each
    def devices(self) -> list[Device[Any]]:
        """The balancing one, and all others that have a member in service."""
        return [device for device in self.all_devices if device.members or device is self.balancing]

    @property
    def balancing(self) -> BalancingDevice[Any]:
        device = self.all_devices[0]
        assert isinstance(device, BalancingDevice)
        return device

    def device(self, kind: type[_Device]) -> _Device:
        return next(device for device in self.all_devices if isinstance(device, kind))

    @property
    @once_for_each
    def all_supplies(self) -> list[Supply]:
        """To any balance, the balancing units' first."""
        return [
            Supply(device, quantity, k, port)
            for device in self.devices
            for quantity in device.quantities
            for k, port in enumerate(device.ports(quantity) if quantity.carrier else ())
        ]

    def _balance_of(self, supply: Supply) -> str | None:
        """None for the electric network. A carrier without a demand balances at each bus of a grid."""
        carrier, bus = supply.quantity.carrier, supply.bus
        if (own := self.own_bus(bus)) or carrier == ELECTRICITY:
            return own
        is_local = self.network.uses_grid and bus is not None and not self._has_demand_for(carrier)
        return f"{carrier}{f' at bus{bus}' * is_local}"

    def _has_demand_for(self, carrier: str | None) -> bool:
        return (carrier == HEAT and self.demand.heat_mw is not None) or any(
            load.bus == carrier for load in self.loads
        )

    @property
    @once_for_each
    def suppliers(self) -> list[Supply]:
        """What feeds the electric network or draws from it, the balancing units first."""
        return [supply for supply in self.all_supplies if self._balance_of(supply) is None]

    @property
    @once_for_each
    def supplies(self) -> dict[str, Ints | slice]:
        """The quantities that hold their power, each with its columns that do."""
        whole = {d.supply.name: d.supply.most.shape[1] for d in self.devices if d.supply}
        columns: dict[str, list[int]] = {name: [] for name in whole}
        for supply in self.suppliers:
            columns[supply.quantity.name].append(supply.k)
        return {
            name: slice(None) if len(own) == whole[name] else np.array(own, dtype=np.int64)
            for name, own in columns.items()
        }

    @property
    def other_supply_mw(self) -> tuple[Floats, Floats]:
        """The least and the most that all but the balancing units can give the network, in each period."""
        others = [(d.supply, self.supplies[d.supply.name]) for d in self.devices[1:] if d.supply]
        nothing = np.zeros(self.periods)
        return (
            sum((supply.least[:, columns].sum(axis=1) for supply, columns in others), nothing),
            sum((supply.most[:, columns].sum(axis=1) for supply, columns in others), nothing),
        )

    @property
    @once_for_each
    def other_balances(self) -> dict[str, CarrierBalance]:
        """All but the electric network's, by name."""
        balances: dict[str, CarrierBalance] = {}

        def balance(name: str, carrier: str | None) -> CarrierBalance:
            if name not in balances:
                load_mw = self.per_period((name == HEAT and self.demand.heat_mw) or 0.0)
                balances[name] = CarrierBalance(self.own_buses.get(name) or str(carrier), load_mw, [])
            return balances[name]

        for supply in self.all_supplies:
            if name := self._balance_of(supply):
                balance(name, supply.quantity.carrier).supplies.append(supply)
        for load in self.loads:
            if name := self.own_bus(load.bus):
                balance(name, None).load_mw[:] += self.drawn_mw(load)
        return balances

    @property
    def priced_balances(self) -> list[str]:
        """Those of `other_balances` that have prices: the buses that the case names."""
        named = {bus.name for bus in self.buses} | {load.bus for load in self.loads}
        return [name for name in self.other_balances if name in named]

    @property
    def places(self) -> list[str]:
        """What has a balance and a price in the electric network: each bus of a grid, or the system."""
        network = self.network
        return [bus.name for bus in network.buses] if network.uses_grid else [self.system_bus or "system"]

    @property
    def price_names(self) -> list[str]:
        return self.places + self.priced_balances

    @property
    def place_load_mw(self) -> Floats:
        """Periods by places, with what the shunts take at 1 p.u."""
        if not self.network.uses_grid:
            return self.load_mw[:, None]
        return self.bus_load_mva.real + [bus.shunt_mw for bus in self.network.buses]

    @property
    def supplier_places(self) -> Ints:
        return self.topology.supply_bus if self.network.uses_grid else np.zeros(len(self.suppliers), np.int64)

    @property
    def place_islands(self) -> Ints:
        return self.topology.island if self.network.uses_grid else np.zeros(1, np.int64)

    @property
    @once_for_each
    def loss_places(self) -> Ints:
        """Where those whose outputs are in Kron's formula stand among the suppliers."""
        places = {member.name: k for k, member in enumerate(self.suppliers)}
        names = self.network.losses and self.network.losses.suppliers
        return np.array([places[name] for name in names or self.balancing.names], dtype=np.int64)

    @property
    def has_losses_beyond_units(self) -> bool:
        """Whether Kron's formula is over other suppliers than just the balancing units, in their order."""
        return self.losses is not None and self.loss_places.tolist() != [*range(len(self.balancing.names))]

    def schedule(self, quantities: Quantities) -> Schedule:
        """Of these quantities and those that follow from them. Devices without members need none."""
        whole = {**self._empty_quantities, **quantities}
        for device in self.all_devices:
            whole |= device.completed(whole)
        return Schedule(whole, self.supplies)

    @property
    @once_for_each
    def _empty_quantities(self) -> Quantities:
        return {
            q.name: q.most for device in self.all_devices if not device.members for q in device.quantities
        }

    @property
    def member_names(self) -> list[str]:
        """Of all members in service."""
        return [name for device in self.devices for name in device.names]

    @property
    def elements(self) -> int:
        """How many things have a state in each period."""
        return len(self.member_names) + len(self.network.buses) * self.network.uses_grid

    @property
    @once_for_each
    def topology(self) -> Topology:
        return connect(self, self.suppliers, self.devices, self.balancing)

    @property
    def size_mw(self) -> float:
        """The highest load of any balance. It is infinite in a case that has none."""
        loads_mw = [self.load_mw, *(balance.load_mw for balance in self.other_balances.values())]
        return float(np.abs(loads_mw).max() or np.inf)

    @property
    def slack_units(self) -> Ints:
        """One for each island. Without a grid, it is the unit named or else the one with the widest range."""
        if self.network.uses_grid:
            return self.topology.slack_units
        units = self.balancing
        is_named = np.array([name == self.slack_unit for name in units.names], dtype=bool)
        order = np.lexsort((units.min_mw - units.max_mw, ~is_named))
        return order[np.isin(order, np.arange(len(order))[self.supplies[units.output]])][:1]

    @property
    def decides_commitment(self) -> bool:
        """Whether the units may start and stop."""
        return self.balancing.decides_commitment

    @property
    def reserve_mw(self) -> Floats:
        """What is required in each period. A budget adds the whole range of the errors that it allows for."""
        return self._reserve_mw.copy()

    @property
    @once_for_each
    def _reserve_mw(self) -> Floats:
        reserve_mw = self.reserve.share * self.load_mw + self.per_period(self.reserve.requirement_mw)
        if self.uncertainty_model == "budget":
            reserve_mw += self.budget.reserve_mw(self.budget_levels)
        return reserve_mw

    @property
    @once_for_each
    def forecasts(self) -> Forecasts:
        """Those on the electric network."""
        names = dict.fromkeys(supply.name for supply in self.suppliers)
        entries = [own for device in self.devices for own in device.forecasts if own.name in names]
        return Forecasts(entries, list(names), self.periods)

    @property
    def forecast_mw(self) -> Floats:
        """Periods by forecasts."""
        return self.forecasts.mean_mw.copy()

    @property
    @once_for_each
    def forecast_errors(self) -> ForecastErrors:
        return forecast_errors(self.uncertainty, self.forecasts)

    @property
    def budget(self) -> Budget:
        return Budget(self, self.forecasts, self.forecast_errors)

    @property
    def budget_levels(self) -> Floats:
        return self.budget.levels(in_quarters=self.uncertainty_method == "random")

    @property
    @once_for_each
    def uncertainty_model(self) -> UncertaintyModel:
        return uncertainty_model(self.uncertainty, self.forecasts)

    @property
    def uncertainty_method(self) -> str | None:
        return self.uncertainty.method or METHODS.get(self.uncertainty_model, (None,))[0]

    @property
    def recourse_folder(self) -> str:
        """Under models. It says how a schedule meets its outcomes."""
        if not self.has_scenarios:
            return "uncertainty.evidence" if self.has_evidence else "system"
        return f"uncertainty.{_RECOURSE_FOLDERS[self.uncertainty.recourse]}"

    @property
    def has_scenarios(self) -> bool:
        return self.uncertainty_model not in ("none", "evidence")

    @property
    def is_two_stage(self) -> bool:
        """Whether each scenario has a dispatch of its own."""
        return self.has_scenarios and self.uncertainty.recourse == "all"

    @property
    def has_factors(self) -> bool:
        """Whether the units share the errors by participation factors."""
        return self.has_scenarios and self.uncertainty.recourse == "participation"

    @property
    def decides_levels(self) -> bool:
        return self.is_two_stage and self.uncertainty.levels == "decided"

    @property
    def followers(self) -> Ints:
        """The units whose outputs differ from scenario to scenario."""
        is_shared = self.is_two_stage or self.has_factors
        return np.arange(len(self.balancing.members)) if is_shared else self.slack_units

    @property
    def first_stage(self) -> list[Supply]:
        """The supplies that are the same in every scenario of a two-stage case."""
        names = self.uncertainty.first_stage
        return (
            [own for own in self.all_supplies if own.device.names[own.port.member] in names] if names else []
        )

    @property
    def has_evidence(self) -> bool:
        return self.uncertainty_model == "evidence"

    @property
    def units_follow(self) -> bool:
        """Whether all units follow the imbalance, between their outputs at the two vertices."""
        return self.uncertainty_method == "follow"

    def certain(self, load_mw: Floats | None = None) -> Self:
        """The case without uncertainty, at the forecast's load or at a scenario's."""
        demand = self.demand
        if load_mw is not None and not np.array_equal(load_mw, self.load_mw):
            # The scale holds for `loads` too.
            scale = demand.scale if self.loads else 1.0
            demand_mw = (load_mw - self.load_at_mw(0.0)) / scale
            demand = demand.model_copy(
                update={"load_mw": tuple(demand_mw.tolist()), "profile": 1.0, "scale": scale}
            )
        horizon = self.horizon.model_copy(update={"periods": self.periods})
        kept = self.uncertainty.model_dump(
            include={"expectation", "samples", "bins", "seed"}, exclude_unset=True
        )
        return self.model_copy(
            update={"demand": demand, "horizon": horizon, "uncertainty": Uncertainty(model="none", **kept)}
        )

    def in_outcome(self, low_mw: Floats, high_mw: Floats, load_mw: Floats, added_reserve_mw: Floats) -> Self:
        """A certain case whose forecasts may be anything from low to high, as periods by forecasts."""
        ranges_mw = {own.name: (low_mw[:, k], high_mw[:, k]) for k, own in enumerate(self.forecasts.entries)}
        keys = {key: value for device in self.devices for key, value in device.in_outcome(ranges_mw).items()}
        required_mw = self.per_period(self.reserve.requirement_mw) + added_reserve_mw
        reserve = self.reserve.model_copy(update={"requirement_mw": tuple(required_mw.tolist())})
        return self.certain(load_mw).model_copy(update={**keys, "reserve": reserve})

    def of_units(self, units: Iterable[int]) -> Self:
        """The case with these balancing units, on throughout, and no other device."""
        keys = {key.path[0] for kind in self.kinds for key in kind.keys}
        return (
            self.certain().without("reserve", "loads", *keys).model_copy(update=self.balancing.alone(units))
        )

    @property
    @once_for_each
    def available_objectives(self) -> tuple[Objective, ...]:
        """Those for which the case has data."""
        stated = {objective for device in self.devices for objective in device.objectives}
        has_weights = self.uncertainty_model in ("sigma-points", "budget", "scenarios")
        has_data: dict[Objective, bool] = {
            "cost": "cost" in stated or not self.balancing.members,
            "emission": "emission" in stated,
            "risk": "cost" in stated and has_weights,
            "cvar": "cost" in stated and has_weights,
            "loss": self.network.has_losses,
            "voltage_deviation": self.network.has_voltages,
        }
        return tuple(
            name
            for name, present in has_data.items()
            if present and (name == "cost" or not self.has_evidence)
        )

    @property
    def default_objectives(self) -> tuple[Objective, ...]:
        return self.objectives or (
            ("cost", "emission") if "emission" in self.available_objectives else ("cost",)
        )

    def warnings(self) -> list[str]:
        """On input that is allowed, but may not mean what its author thinks."""
        return [warning for device in self.devices for warning in device.warnings()]
