"""The record of a thermal unit."""

import math
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.data.durations import Hours, PositiveHours, SignedHours
from gridfront.data.record import (
    Conflict,
    Flag,
    LowerLimit,
    Name,
    NonNegative,
    Number,
    Record,
    UpperLimit,
    require_order,
)
from gridfront.data.records.device import Member, require_zones_fit

# Published emission curves stay below exp(12); beyond this the rate is in the wrong unit.
_LARGEST_EXPONENT = 40.0
_MOST_ARCS = 100


class Pollutant(Record):
    """Reported, but no objective. An hour gives const + lin P + quad P² + amp exp(rate P)."""

    name: Name
    const_per_h: Number = 0.0
    lin_per_mwh: Number = 0.0
    quad_per_mw2h: Number = 0.0
    exp_amp_per_h: Number = 0.0
    exp_rate_per_mw: Number = 0.0


class Unit(Member):
    """A thermal unit. At P MW it costs const + lin P + quad P² an hour.

    It emits const + lin P + quad P² + amp exp(rate P) an hour. Valve points add |amp sin(freq (pmin - P))| to
    the cost, and `cost_points` a piecewise-linear curve through (MW, cost an hour). The unit may not run
    inside any of `zones_mw`. The set points serve the power flow.

    Where commitment is decided, an idle unit costs and emits nothing. `initial_status_h` is the time that it
    has been on, or if negative off. Each of `cold_start_costs` is (hours off, cost of a start from then on).
    """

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
        is_broken_up = self.has_valve_points or bool(self.zones_mw)
        is_signed = self.pmin_mw >= 0 or not self.cost_higher_terms
        return min(self.bends) >= 0 and is_signed and self.has_convex_points and not is_broken_up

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
        require_zones_fit("zones_mw", self.zones_mw, self.pmin_mw, self.pmax_mw)
        rates = {"emission_exp_rate_per_mw": [self.emission_exp_rate_per_mw]}
        for field, given in (rates | {"pollutants": [p.exp_rate_per_mw for p in self.pollutants]}).items():
            exponent = max((r * mw for r in given if r for mw in (self.pmin_mw, self.pmax_mw)), default=0.0)
            if exponent > _LARGEST_EXPONENT:
                remedy = "Give the rate per MW: divide a per-unit rate by the MVA base"
                raise Conflict(field, f"the emission would reach exp({exponent:g})", remedy)
        return self
