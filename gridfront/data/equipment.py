"""Thermal units, renewable plants and stores."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridfront.data.durations import Hours, PositiveHours, SignedHours
from gridfront.data.grid import BusNumber
from gridfront.data.record import (
    Conflict,
    Efficiency,
    Flag,
    LowerLimit,
    Name,
    NonNegative,
    Number,
    Positive,
    Record,
    Series,
    Share,
    UpperLimit,
    require_order,
)
from gridfront.data.weather import Hydro, Solar, Wind

# Published emission curves stay below exp(12); beyond this the rate is in the wrong unit.
_LARGEST_EXPONENT = 40.0
_MOST_ARCS = 100

PLANT_SERIES = ("forecast_mw", "must_take_mw", "deviation_mw", "budget_level")


class Pollutant(Record):
    """Reported, but no objective. An hour gives const + lin P + quad P² + amp exp(rate P)."""

    name: Name
    const_per_h: Number = 0.0
    lin_per_mwh: Number = 0.0
    quad_per_mw2h: Number = 0.0
    exp_amp_per_h: Number = 0.0
    exp_rate_per_mw: Number = 0.0


class Unit(Record):
    """A thermal unit. At P MW it costs const + lin P + quad P² an hour.

    It emits const + lin P + quad P² + amp exp(rate P) an hour. Valve points add |amp sin(freq (pmin - P))| to
    the cost, and `cost_points` a piecewise-linear curve through (MW, cost an hour). The unit may not run
    inside any of `zones_mw`. The set points serve the power flow.

    Where commitment is decided, an idle unit costs and emits nothing. `initial_status_h` is the time that it
    has been on, or if negative off. Each of `cold_start_costs` is (hours off, cost of a start from then on).
    """

    name: Name
    bus: BusNumber | None = None
    pmin_mw: LowerLimit
    pmax_mw: UpperLimit
    qmin_mvar: LowerLimit = -math.inf
    qmax_mvar: UpperLimit = math.inf
    capability_curve: tuple[tuple[Number, Number, Number], tuple[Number, Number, Number]] | None = None
    ramp_up_mw_per_h: NonNegative | None = None
    ramp_down_mw_per_h: NonNegative | None = None
    initial_mw: Number | None = None
    initial_status_h: SignedHours | None = None
    must_run: Flag = False
    min_up_h: Hours = 0.0
    min_down_h: Hours = 0.0
    start_limit_mw: Number | None = None
    stop_limit_mw: Number | None = None
    start_cost: NonNegative = 0.0
    cold_start_costs: tuple[tuple[PositiveHours, NonNegative], ...] = ()
    stop_cost: NonNegative = 0.0
    cost_const_per_h: Number = 0.0
    cost_lin_per_mwh: Number = 0.0
    cost_quad_per_mw2h: Number = 0.0
    cost_higher_terms: Annotated[tuple[Number, ...], Field(max_length=6)] = ()
    cost_points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    valve_amp_per_h: NonNegative = 0.0
    valve_freq_rad_per_mw: NonNegative = 0.0
    zones_mw: tuple[tuple[Number, Number], ...] = ()
    reactive_cost_terms: Annotated[tuple[Number, ...], Field(max_length=9)] = ()
    emission_const_per_h: Number = 0.0
    emission_lin_per_mwh: Number = 0.0
    emission_quad_per_mw2h: Number = 0.0
    emission_exp_amp_per_h: Number = 0.0
    emission_exp_rate_per_mw: Number = 0.0
    pollutants: tuple[Pollutant, ...] = ()
    setpoint_mw: Number = 0.0
    setpoint_mvar: Number = 0.0
    setpoint_pu: NonNegative = 1.0

    @property
    def cost_terms(self) -> tuple[float, ...]:
        """The cost polynomial's coefficients, by rising power."""
        return self.cost_const_per_h, self.cost_lin_per_mwh, self.cost_quad_per_mw2h, *self.cost_higher_terms

    @property
    def idle_mw(self) -> float:
        """Where its ramps count from while it is off: the output in its range that is nearest to zero."""
        return min(max(0.0, self.pmin_mw), self.pmax_mw)

    @property
    def holds_power_factor(self) -> bool:
        """Whether its output decides its reactive power."""
        return self.capability_curve is not None and all(
            low == high for _, low, high in self.capability_curve
        )

    @property
    def has_valve_points(self) -> bool:
        return self.valve_amp_per_h > 0 and self.valve_freq_rad_per_mw > 0

    @property
    def has_convex_points(self) -> bool:
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(self.cost_points or ())]
        return all(after >= before - 1e-13 * abs(before) for before, after in pairwise(slopes))

    @property
    def bends(self) -> tuple[float, ...]:
        """The coefficients of the smooth curved terms."""
        return (
            self.cost_quad_per_mw2h,
            *self.cost_higher_terms,
            self.emission_quad_per_mw2h,
            self.emission_exp_amp_per_h,
        )

    @property
    def is_convex(self) -> bool:
        """Whether its range and its curves are sure to be."""
        has_jumps = self.has_valve_points or bool(self.zones_mw)
        is_signed = self.pmin_mw >= 0 or not self.cost_higher_terms
        return min(self.bends) >= 0 and is_signed and self.has_convex_points and not has_jumps

    def states(self, quantity: str) -> bool:
        """Whether the input gave any coefficient of `cost` or of `emission`, even a zero."""
        return any(field.startswith(f"{quantity}_") for field in self.model_fields_set)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "pmin_mw", "pmax_mw")
        require_order(self, "qmin_mvar", "qmax_mvar")
        if self.capability_curve and self.capability_curve[0][0] >= self.capability_curve[1][0]:
            remedy = "Give [MW, least MVAr, most MVAr] at a lower output, and then at a higher one"
            raise Conflict("capability_curve", "the outputs do not rise", remedy)
        if self.cost_points and any(a[0] >= b[0] for a, b in pairwise(self.cost_points)):
            raise Conflict(
                "cost_points", "the outputs do not rise", "List [MW, cost] by rising MW, each once"
            )
        for field in ("cost_points", "valve_amp_per_h", "zones_mw"):
            if getattr(self, field) and math.isinf(self.pmax_mw - self.pmin_mw):
                raise Conflict(field, "needs finite limits", "Give pmin_mw and pmax_mw")
        if (
            self.has_valve_points
            and self.valve_freq_rad_per_mw * (self.pmax_mw - self.pmin_mw) > _MOST_ARCS * math.pi
        ):
            raise Conflict(
                "valve_freq_rad_per_mw", f"gives over {_MOST_ARCS} valve points", "Give it in radians per MW"
            )
        edges_mw = [self.pmin_mw, *(mw for zone in sorted(self.zones_mw) for mw in zone), self.pmax_mw]
        if edges_mw != sorted(edges_mw) or any(low == high for low, high in self.zones_mw):
            remedy = "Give each as [low, high], within the unit's limits and apart from the others"
            raise Conflict("zones_mw", "the zones do not fit", remedy)
        rates = {"emission_exp_rate_per_mw": [self.emission_exp_rate_per_mw]}
        for field, given in (rates | {"pollutants": [p.exp_rate_per_mw for p in self.pollutants]}).items():
            exponent = max((r * mw for r in given if r for mw in (self.pmin_mw, self.pmax_mw)), default=0.0)
            if exponent > _LARGEST_EXPONENT:
                remedy = "Give the rate per MW: divide a per-unit rate by the MVA base"
                raise Conflict(field, f"the emission would reach exp({exponent:g})", remedy)
        return self


class Plant(Record):
    """A renewable plant, with either a forecast or random sources.

    It delivers its forecast, or if curtailable anything from `must_take_mw` up to it. With sources it is
    scheduled up to their rating, and pays for the expected shortfall (reserve) and surplus (penalty).
    `uncertain_wind` is for the evidence model. Its power curve is cubic, and its forecast half its rating.
    """

    name: Name
    bus: BusNumber | None = None
    forecast_mw: Series | None = None
    kind: Literal["wind", "solar"] | None = None
    rated_mw: Positive | None = None
    deviation_mw: Series | None = None
    budget_level: Series | None = None
    curtailable: Flag = False
    must_take_mw: Series = 0.0
    qmin_mvar: Number = 0.0
    qmax_mvar: Number = 0.0
    wind: Wind | None = None
    solar: Solar | None = None
    hydro: Hydro | None = None
    uncertain_wind: Wind | None = None
    cost_lin_per_mwh: Number = 0.0
    reserve_cost_per_mwh: NonNegative = 0.0
    penalty_cost_per_mwh: NonNegative = 0.0

    @property
    def sources(self) -> tuple[Wind | Solar | Hydro, ...]:
        return tuple(source for source in (self.wind, self.solar, self.hydro) if source)

    @property
    def is_scheduled(self) -> bool:
        """Whether its output is a decision."""
        return self.curtailable or bool(self.sources)

    @property
    def most_mw(self) -> float | tuple[float, ...]:
        if self.uncertain_wind:
            return self.uncertain_wind.rated_mw / 2
        return (
            sum(source.rated_mw for source in self.sources) if self.forecast_mw is None else self.forecast_mw
        )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "qmin_mvar", "qmax_mvar")
        if self.uncertain_wind and (
            self.forecast_mw is not None or self.is_scheduled or self.cost_lin_per_mwh
        ):
            raise Conflict(
                "uncertain_wind", "cannot go with a forecast, curtailment or a cost", "Give it alone"
            )
        if (self.forecast_mw is None) != bool(self.sources or self.uncertain_wind):
            problem = "cannot go with random sources" if self.sources else "is missing"
            raise Conflict("forecast_mw", problem, "Give either a forecast, or any of wind, solar and hydro")
        if not self.sources and (self.reserve_cost_per_mwh or self.penalty_cost_per_mwh):
            raise Conflict(
                "reserve_cost_per_mwh", "a forecast has no shortfall or surplus", "Give random sources"
            )
        if self.rated_mw is not None and np.max(self.most_mw) > self.rated_mw:
            raise Conflict("rated_mw", "is below the forecast", "Raise it")
        if (
            self.budget_level is not None
            and not 0 <= np.min(self.budget_level) <= np.max(self.budget_level) <= 1
        ):
            raise Conflict("budget_level", "is not a share", "Give values from 0 to 1")
        if self.forecast_mw is not None and np.min(self.forecast_mw) < 0:
            raise Conflict(
                ("forecast_mw", int(np.argmin(self.forecast_mw))),
                f"{np.min(self.forecast_mw):g} is negative",
                "Give 0 or more; a plant's own consumption belongs in the load",
            )
        return self


class Store(Record):
    """An energy store. Powers are at the grid side; states of charge are shares of the capacity.

    `cost_per_mwh` is paid on what it takes in and on what it gives out.
    """

    name: Name
    bus: BusNumber | None = None
    capacity_mwh: Positive
    max_charge_mw: NonNegative
    max_discharge_mw: NonNegative
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    soc_initial: Share
    cyclic: Flag = True
    one_cycle_per_day: Flag = False
    cost_per_mwh: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "soc_min", "soc_max")
        if not self.soc_min <= self.soc_initial <= self.soc_max:
            raise Conflict(
                "soc_initial",
                f"{self.soc_initial:g} is outside the limits",
                f"Give a value from soc_min = {self.soc_min:g} to soc_max = {self.soc_max:g}",
            )
        return self
