"""The case: everything that defines a scheduling problem."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridfront._arrays import Complexes, Floats, Ints
from gridfront.data import limits
from gridfront.data.budget import budget_levels
from gridfront.data.case_rules import all_series, require_consistent
from gridfront.data.commitment import (
    Commitment,
    Reserve,
    Timing,
    has_commitment_data,
    timing,
)
from gridfront.data.durations import SAME_TIME, PositiveHours, parse_hours
from gridfront.data.equipment import Plant, Store, Unit
from gridfront.data.forecast_errors import (
    ForecastErrors,
    forecast_errors,
    uncertainty_model,
)
from gridfront.data.memo import once_for_each
from gridfront.data.network import LossCoefficients, Network
from gridfront.data.record import Conflict, Count, Flag, Name, NonNegative, Record, Series
from gridfront.data.security import Outages, Security, secured_outages
from gridfront.data.topology import Topology
from gridfront.data.uncertainty import METHODS, Uncertainty, UncertaintyModel
from gridfront.data.wiring import wire

CASE_FORMAT_VERSION = 1

Objective = Literal["cost", "emission", "risk", "loss", "voltage_deviation"]


class Labels(Record):
    """What the cost and emission coefficients are measured in. Nothing is converted."""

    currency: Name = "$"
    emission: Name = "t"


class Horizon(Record):
    periods: Annotated[Count, Field(le=limits.PERIODS)] | None = None
    period: PositiveHours | None = None
    period_h: PositiveHours = 1.0

    @model_validator(mode="before")
    @classmethod
    def _period_gives_the_hours(cls, given: Any) -> Any:
        period = given.get("period") if isinstance(given, dict) else None
        hours = parse_hours(period) if isinstance(period, str) else period
        return {"period_h": period} | given if isinstance(hours, int | float) and hours > 0 else given

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        if self.period is not None and not math.isclose(self.period, self.period_h, rel_tol=SAME_TIME):
            problem = f"is {self.period:g} h, but period_h is {self.period_h:g}"
            raise Conflict("period", problem, "Give one of the two")
        return self


class Demand(Record):
    """On a grid, `load_mw` is the total to which all bus loads are scaled, active and reactive alike."""

    load_mw: Series | None = None
    profile: Series = 1.0
    scale: NonNegative = 1.0


class Storage(Record):
    enabled: Flag = True
    stores: tuple[Store, ...] = ()


class Case(Record):
    """A scheduling problem. Cases are frozen: `gridfront.load` with overrides makes a variant."""

    format_version: Literal[1] = 1
    name: Name
    description: str = ""
    source: str = ""
    objectives: Annotated[tuple[Objective, ...], Field(min_length=1)] | None = None
    algorithm: Name = "pso-tlbo"
    slack_unit: Name | None = None
    labels: Labels = Labels()
    horizon: Horizon = Horizon()
    demand: Demand = Demand()
    units: Annotated[tuple[Unit, ...], Field(min_length=1, max_length=limits.UNITS)]
    plants: tuple[Plant, ...] = ()
    storage: Storage = Storage()
    network: Network = Network()
    commitment: Commitment = Commitment()
    reserve: Reserve = Reserve()
    security: Security = Security()
    uncertainty: Uncertainty = Uncertainty()
    confirmed: tuple[Literal["cost", "emission"], ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def periods(self) -> int:
        lengths = (len(values) for _, values in all_series(self) if isinstance(values, tuple))
        return self.horizon.periods or next(lengths, 1)

    @property
    def member_names(self) -> list[str]:
        """Of the units, the plants and the stores in service."""
        return [member.name for group in (self.units, self.plants, self.stores) for member in group]

    @property
    def elements(self) -> int:
        """How many things have a state in each period."""
        return len(self.member_names) + len(self.network.buses) * self.network.uses_grid

    @property
    def load_mw(self) -> Floats:
        """The scaled demand of each period."""
        demand = self.demand
        total_mw = self.network.load_mw if demand.load_mw is None else demand.load_mw
        return demand.scale * self.per_period(demand.profile) * self.per_period(total_mw)

    @property
    def bus_load_mva(self) -> Complexes:
        """Periods by buses, as MW + j MVAr."""
        return np.outer(self.load_factor, [complex(bus.load_mw, bus.load_mvar) for bus in self.network.buses])

    @property
    def load_factor(self) -> Floats:
        """What the buses' own loads are multiplied by in each period."""
        factor = self.demand.scale * self.per_period(self.demand.profile)
        if self.demand.load_mw is not None:
            factor *= self.per_period(self.demand.load_mw) / self.network.load_mw
        return factor

    @property
    def topology(self) -> Topology:
        return _topology(self)

    @property
    def forecast_mw(self) -> Floats:
        """Periods by plants. A plant with random sources is given at its rating."""
        columns = [self.per_period(plant.most_mw) for plant in self.plants]
        return np.array(columns).reshape(len(columns), self.periods).T

    @property
    def must_take_mw(self) -> Floats:
        """Periods by plants: the least that each delivers."""
        columns = [self.per_period(p.must_take_mw if p.is_scheduled else p.most_mw) for p in self.plants]
        return np.array(columns).reshape(len(columns), self.periods).T

    @property
    def reserve_mw(self) -> Floats:
        """A budget adds the whole range of the errors that it allows for."""
        return _reserve_mw(self).copy()

    @property
    def slack_units(self) -> Ints:
        """One for each island. Without a grid, it is the unit named or else the one with the widest range."""
        if self.network.uses_grid:
            return self.topology.slack_units
        ranks = [(unit.name == self.slack_unit, unit.pmax_mw - unit.pmin_mw) for unit in self.units]
        return np.array([ranks.index(max(ranks))])

    @property
    def uncertainty_model(self) -> UncertaintyModel:
        return uncertainty_model(self)

    @property
    def uncertainty_method(self) -> str | None:
        return self.uncertainty.method or METHODS.get(self.uncertainty_model, (None,))[0]

    @property
    def has_scenarios(self) -> bool:
        return self.uncertainty_model not in ("none", "evidence")

    @property
    def has_evidence(self) -> bool:
        return self.uncertainty_model == "evidence"

    @property
    def units_follow(self) -> bool:
        """Whether all units follow the imbalance, between two further outputs each."""
        return self.uncertainty_method == "follow"

    @property
    def forecast_errors(self) -> ForecastErrors:
        return _forecast_errors(self)

    @property
    def budget_levels(self) -> Floats:
        return budget_levels(self)

    @property
    def decides_commitment(self) -> bool:
        return _decides_commitment(self)

    @property
    def timings(self) -> list[Timing]:
        return _timings(self)

    @property
    def outages(self) -> Outages:
        return _outages(self)

    @property
    def stores(self) -> tuple[Store, ...]:
        """The stores in service."""
        return self.storage.stores if self.storage.enabled else ()

    @property
    def losses(self) -> LossCoefficients | None:
        """The loss coefficients, if they are in force."""
        return self.network.losses if self.network.kind == "losses" else None

    @property
    def days(self) -> Ints:
        """The day, from 0, in which each period starts."""
        return ((np.arange(self.periods) * self.horizon.period_h + 1e-9) // 24).astype(np.int64)

    @property
    def available_objectives(self) -> tuple[Objective, ...]:
        return _available_objectives(self)

    @property
    def default_objectives(self) -> tuple[Objective, ...]:
        return self.objectives or (
            ("cost", "emission") if "emission" in self.available_objectives else ("cost",)
        )

    def per_period(self, values: float | tuple[float, ...]) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), self.periods).copy()

    def period_name(self, period: int) -> str:
        """Words for a period counted from 1."""
        length_h = self.horizon.period_h
        if length_h == 1:
            return f"hour {period}"
        return f"period {period} (hour {(period - 1) * length_h:g} to {period * length_h:g})"

    def measure(self, objective: Objective) -> str:
        """The unit of an objective."""
        labels = {
            "cost": self.labels.currency,
            "risk": self.labels.currency,
            "emission": self.labels.emission,
        }
        return (labels | {"loss": "MWh", "voltage_deviation": "p.u. h"})[objective]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_consistent(self)
        return self


@once_for_each
def _decides_commitment(case: Case) -> bool:
    enabled = case.commitment.enabled
    return any(has_commitment_data(u.model_fields_set) for u in case.units) if enabled is None else enabled


_forecast_errors = once_for_each(forecast_errors)


@once_for_each
def _reserve_mw(case: Case) -> Floats:
    reserve_mw = case.reserve.share * case.load_mw + case.per_period(case.reserve.requirement_mw)
    if case.uncertainty_model == "budget":
        reserve_mw += (
            2 * case.uncertainty.width * (case.budget_levels * case.forecast_errors.deviation_mw).sum(axis=1)
        )
    return reserve_mw


@once_for_each
def _timings(case: Case) -> list[Timing]:
    horizon = case.horizon.period_h, case.periods
    return [timing(unit, *horizon, case.commitment, decided=case.decides_commitment) for unit in case.units]


@once_for_each
def _outages(case: Case) -> Outages:
    return secured_outages(case.security, case.network)


@once_for_each
def _topology(case: Case) -> Topology:
    return wire(case.network, case.units, case.plants, case.stores, case.slack_unit)


@once_for_each
def _available_objectives(case: Case) -> tuple[Objective, ...]:
    has_data: dict[Objective, bool] = {
        "cost": any(unit.states("cost") for unit in case.units),
        "emission": any(unit.states("emission") for unit in case.units),
        "risk": case.uncertainty_model in ("sigma-points", "budget", "scenarios")
        and any(unit.states("cost") for unit in case.units),
        "loss": case.network.kind in ("losses", "dc-losses", "ac"),
        "voltage_deviation": case.network.kind == "ac",
    }
    return tuple(
        name for name, present in has_data.items() if present and (name == "cost" or not case.has_evidence)
    )
