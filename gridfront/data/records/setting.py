"""All of a case but its devices: the horizon, the demand, the network and the treatment of uncertainty."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from gridfront._arrays import Complexes, Floats, Ints
from gridfront.data.durations import Hours
from gridfront.data.memo import once_for_each
from gridfront.data.record import Flag, Name, NonNegative, Number, Record, Series
from gridfront.data.records.demand import CarrierBus, Demand, Load
from gridfront.data.records.horizon import Horizon
from gridfront.data.records.member import ELECTRICITY, HEAT
from gridfront.data.records.network import Network
from gridfront.data.records.security import Outages, Security, secured_outages
from gridfront.data.records.uncertainty import Uncertainty
from gridfront.data.schema import series_in
from gridfront.data.times import moment_text

CASE_FORMAT_VERSION = 1

# One of these, or the name of a pollutant.
Objective = str
NETWORK_OBJECTIVES = "loss", "voltage_deviation", "l_index"
OBJECTIVES = "cost", "emission", "risk", "cvar", *NETWORK_OBJECTIVES, "peak_import", "curtailment"


def measured(objective: Objective) -> Objective:
    """What an objective is a statistic of."""
    return "cost" if objective in ("risk", "cvar") else objective


class Labels(Record):
    """What the cost and emission coefficients are measured in. Nothing is converted."""

    currency: Name = "$"
    emission: Name = "t"


class Reserve(Record):
    """Spinning reserve: `share` of the load plus `requirement_mw`."""

    share: NonNegative = 0.0
    requirement_mw: Series = 0.0
    within_ramps: Flag = True
    in_scenarios: Flag = True
    sustain_h: Hours | None = None


class Preamble(Record):
    """The keys that stand before those of the devices, wherever a case is written out."""

    format_version: Literal[1] = 1
    name: Name
    description: str = ""
    source: str = ""
    variant: Name | None = None
    unconfirmed: str = ""
    unconfirmed_cost: NonNegative = 0.0
    objectives: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    algorithm: Name = "moead-de"
    slack_unit: Name | None = None
    labels: Labels = Labels()
    horizon: Horizon = Horizon()
    demand: Demand = Demand()
    buses: tuple[CarrierBus, ...] = ()
    loads: tuple[Load, ...] = ()
    emission_limit: Number | None = None
    emission_price: NonNegative = 0.0


class Setting(Preamble):
    network: Network = Network()
    reserve: Reserve = Reserve()
    security: Security = Security()
    uncertainty: Uncertainty = Uncertainty()
    confirmed: tuple[Literal["cost", "emission"], ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """Its name, with its variant."""
        return f"{self.name} ({self.variant})" if self.variant else self.name

    @property
    @once_for_each
    def periods(self) -> int:
        """How many periods the horizon has."""
        lengths = (len(values) for _, values in series_in(type(self), self))
        return self.horizon.stated_periods or next(lengths, 1)

    @property
    @once_for_each
    def times(self) -> list[datetime]:
        """When each period begins, if the horizon has dates."""
        return self.horizon.starts(self.periods)

    def weights(self, objective: Objective) -> Floats:
        """How many times each period counts. Whatever is emitted counts as the emission does."""
        is_as_cost = objective in ("cost", "curtailment")
        return self.per_period(self.horizon.cost_weight if is_as_cost else self.horizon.emission_weight)

    def hours(self, objective: Objective) -> Floats:
        """For how long each period counts."""
        return self.horizon.period_h * self.weights(objective)

    def repeats(self, objective: Objective) -> Floats:
        """How many times an amount counts that comes once in a period, as that of a start does."""
        return self.weights(objective) if self.horizon.weights_repeat else np.ones(self.periods)

    @property
    def raised(self) -> Collection[str]:
        """The members of which some mechanism asks a least amount."""
        return ()

    def parts_of(self, objective: Objective) -> dict[Objective, float]:
        """The totals of the devices that make it up, with their factors."""
        is_priced = objective == "cost" and self.emission_price
        return {objective: 1.0} | ({"emission": self.emission_price} if is_priced else {})

    @property
    @once_for_each
    def system_bus(self) -> str | None:
        """Without a grid, the first electric one of `buses` is the bus of all that names none."""
        electric = (bus.name for bus in self.buses if bus.carrier == ELECTRICITY)
        return None if self.network.buses else next(electric, None)

    @property
    @once_for_each
    def own_buses(self) -> dict[str, str]:
        """The carrier of each bus that is no part of the electric network. There is always one for heat."""
        carriers = {HEAT: HEAT} | {bus.name: bus.carrier for bus in self.buses}
        taken = {self.system_bus, *(bus.label for bus in self.network.buses)}
        return {name: carrier for name, carrier in carriers.items() if name not in taken}

    def own_bus(self, bus: int | str | None) -> str | None:
        """None for the electric network."""
        return str(bus) if bus is not None and str(bus) in self.own_buses else None

    def is_electric(self, bus: int | str | None) -> bool:
        own = self.own_bus(bus)
        return own is None or self.own_buses[own] == ELECTRICITY

    def place_of(self, bus: int | str | None) -> str:
        """The name under which an electric bus has its price."""
        network = self.network
        if own := self.own_bus(bus):
            return own
        return network.buses[network.positions[str(bus)]].name if network.uses_grid else self.places[0]

    @property
    def places(self) -> list[str]:
        """What has a balance and a price in the electric network: each bus of a grid, or the system."""
        network = self.network
        return [bus.name for bus in network.buses] if network.uses_grid else [self.system_bus or "system"]

    def drawn_mw(self, load: Load) -> Floats:
        return self.per_period(load.load_mw) * (self.demand.scale if self.is_electric(load.bus) else 1.0)

    @property
    def network_loads(self) -> list[Load]:
        return [load for load in self.loads if self.own_bus(load.bus) is None]

    @property
    def demand_mw(self) -> Floats:
        """The scaled load of each period, without `loads`."""
        demand = self.demand
        total_mw = self.network.load_mw if demand.load_mw is None else demand.load_mw
        return demand.scale * self.per_period(demand.profile) * self.per_period(total_mw)

    def load_at_mw(self, demand_mw: float | tuple[float, ...]) -> Floats:
        """`load_mw`, if the demand were this before it is scaled."""
        factor = self.demand.scale * self.per_period(self.demand.profile)
        return factor * self.per_period(demand_mw) + self._network_loads_mw

    @property
    def load_mw(self) -> Floats:
        """All that the electric network must serve in each period."""
        return self.demand_mw + self._network_loads_mw

    @property
    @once_for_each
    def _network_loads_mw(self) -> Floats | float:
        return sum(map(self.drawn_mw, self.network_loads), 0.0)

    @property
    def spinning_mw(self) -> Floats:
        """The reserve that the section `reserve` asks for."""
        return self.reserve.share * self.load_mw + self.per_period(self.reserve.requirement_mw)

    @property
    def bus_load_mva(self) -> Complexes:
        """Periods by buses, as MW + j MVAr."""
        mva: Any = np.outer(
            self.load_factor, [complex(bus.load_mw, bus.load_mvar) for bus in self.network.buses]
        )
        for load in self.network_loads:
            mva[:, self.network.positions[str(load.bus)]] += self.drawn_mw(load) * complex(
                1, load.mvar_per_mw
            )
        return mva

    @property
    @once_for_each
    def ratings_mva(self) -> Floats:
        """Periods by branches."""
        return self.by_period(branch.rating_mva for branch in self.network.branches)

    @property
    def load_factor(self) -> Floats:
        """What the buses' own loads are multiplied by in each period."""
        factor = self.demand.scale * self.per_period(self.demand.profile)
        if self.demand.load_mw is not None:
            factor *= self.per_period(self.demand.load_mw) / self.network.load_mw
        return factor

    @property
    @once_for_each
    def outages(self) -> Outages:
        return secured_outages(self.security, self.network)

    @property
    def days(self) -> Ints:
        """The day, from 0, in which each period starts."""
        hours = self.horizon.elapsed_h + np.arange(self.periods) * self.horizon.period_h
        return ((hours + 1e-9) // 24).astype(np.int64)

    def per_period(self, values: float | tuple[float, ...]) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), self.periods).copy()

    def by_period(self, series: Iterable[float | tuple[float, ...]]) -> Floats:
        """Periods by columns, from a number or a series for each."""
        columns = list(series)
        if all(isinstance(column, float) for column in columns):
            return np.broadcast_to(np.array(columns, dtype=float), (self.periods, len(columns)))
        return np.column_stack([self.per_period(column) for column in columns])

    def period_name(self, period: int) -> str:
        """Words for a period counted from 1. The period 0 stands for them all."""
        if not period:
            return "the horizon"
        length_h = self.horizon.period_h
        if self.times:
            return f"{'hour' if length_h == 1 else 'period'} {period} ({moment_text(self.times[period - 1])})"
        if length_h == 1:
            return f"hour {period}"
        return f"period {period} (hour {(period - 1) * length_h:g} to {period * length_h:g})"

    def measure(self, objective: str) -> str:
        """The unit of an objective. That of a user's own is not known."""
        labels = {
            "cost": self.labels.currency,
            "risk": self.labels.currency,
            "cvar": self.labels.currency,
            "emission": self.labels.emission,
        }
        fixed = {"loss": "MWh", "voltage_deviation": "p.u. h", "l_index": "p.u.", "peak_import": "MW"}
        return (labels | fixed | {"curtailment": "MWh"}).get(objective, "own unit")

    def without(self, *keys: str) -> Self:
        """A copy in which these keys have their defaults. It is not validated."""
        return self.model_copy(update={key: type(self).model_fields[key].default for key in keys})
