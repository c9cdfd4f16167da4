"""The record of a thermal unit."""

import math
from itertools import compress, pairwise
from typing import Annotated, Self, cast

import numpy as np
from pydantic import Field, model_validator

from gridfront._arrays import Floats
from gridfront.data.record import (
    Conflict,
    LowerLimit,
    NonNegative,
    Number,
    Series,
    SeriesOf,
    Switch,
    UpperLimit,
    highest,
    lowest,
    require_order,
)
from gridfront.data.records.device import POLYNOMIAL
from gridfront.data.records.member import require_zones_fit
from gridfront.models.machines.member import HeatRate, Machine, require_usable_rate

_MOST_ARCS = 100
# What stands for each series in a steady unit.
_STEADY = (
    dict.fromkeys(("pmax_mw", "ramp_up_mw_per_h", "ramp_down_mw_per_h", "available"), max)
    | dict.fromkeys(("pmin_mw", "start_cost", "stop_cost"), min)
    | {f"{objective}_{term}": min for objective in ("cost", "emission") for term in POLYNOMIAL}
)


class Unit(Machine):
    """A thermal unit. At P MW it costs const + lin P + quad P² an hour.

    It emits const + lin P + quad P² + amp exp(rate P) an hour. Valve points add |amp sin(freq (pmin - P))| to
    the cost, and `cost_points` a piecewise-linear curve through (MW, cost an hour). The unit may not run
    inside any of `zones_mw`. The set points serve the power flow.
    """

    pmin_mw: SeriesOf[LowerLimit]
    pmax_mw: SeriesOf[UpperLimit]
    technical_min_mw: Number | None = None
    available: SeriesOf[Switch] = 1.0
    qmin_mvar: LowerLimit = -math.inf
    qmax_mvar: UpperLimit = math.inf
    capability_curve: tuple[tuple[Number, Number, Number], tuple[Number, Number, Number]] | None = None
    cost_const_per_h: Series = 0.0
    cost_lin_per_mwh: Series = 0.0
    cost_quad_per_mw2h: Series = 0.0
    cost_higher_terms: Annotated[tuple[Number, ...], Field(max_length=6)] = ()
    cost_points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    valve_amp_per_h: NonNegative = 0.0
    valve_freq_rad_per_mw: NonNegative = 0.0
    zones_mw: tuple[tuple[Number, Number], ...] = ()
    reactive_cost_terms: Annotated[tuple[Number, ...], Field(max_length=9)] = ()
    emission_const_per_h: Series = 0.0
    emission_lin_per_mwh: Series = 0.0
    emission_quad_per_mw2h: Series = 0.0
    emission_exp_amp_per_h: Number = 0.0
    emission_exp_rate_per_mw: Number = 0.0
    heat_rate: HeatRate | None = None
    setpoint_mw: Number = 0.0
    setpoint_mvar: Number = 0.0
    setpoint_pu: NonNegative = 1.0

    @property
    def varying_fields(self) -> list[str]:
        """Those that are given for each period. A unit that is out throughout counts too."""
        fields = [field for field in _STEADY if isinstance(getattr(self, field), tuple)]
        return fields + ["available"] * (self.available == 0)

    @property
    def steady(self) -> "SteadyUnit":
        values = {field: _STEADY[field](self.series(field)) for field in self.varying_fields}
        if isinstance(self.pmin_mw, tuple):
            values["pmin_mw"] = min(self.base_mw)
        return cast("SteadyUnit", self.model_copy(update=values) if values else self)

    @property
    def base_mw(self) -> tuple[float, ...]:
        """The minimum from which its starts, its stops and its valve points count, once or by period.

        What a series gives for an outage does not count.
        """
        if self.technical_min_mw is not None:
            return (self.technical_min_mw,)
        least_mw, available = self.series("pmin_mw"), self.series("available")
        if len(least_mw) != len(available) or not any(available):
            return least_mw
        lowest_mw = min(compress(least_mw, available))
        return tuple(mw if is_in else lowest_mw for mw, is_in in zip(least_mw, available, strict=True))

    def series(self, field: str) -> tuple[float, ...]:
        values = getattr(self, field)
        return values if isinstance(values, tuple) else (values,)

    @property
    def cost_terms(self) -> tuple[float, ...]:
        """The cost polynomial's coefficients, by rising power. Of a series it has the least."""
        terms = self.cost_const_per_h, self.cost_lin_per_mwh, self.cost_quad_per_mw2h
        return *map(lowest, terms), *self.cost_higher_terms

    @property
    def idle_mw(self) -> Floats:
        """Where its ramps count from beside a period in which it is off: the output nearest to zero."""
        most_mw = self.pmax_mw if self.technical_min_mw is None else highest(self.pmax_mw)
        return np.minimum(np.maximum(0.0, self.base_mw), most_mw)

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
            *self.cost_terms[2:],
            lowest(self.emission_quad_per_mw2h),
            self.emission_exp_amp_per_h,
        )

    @property
    def is_convex(self) -> bool:
        """Whether its range and its curves are sure to be."""
        is_broken_up = self.has_valve_points or bool(self.zones_mw)
        is_signed = lowest(self.pmin_mw) >= 0 or not self.cost_higher_terms
        return min(self.bends) >= 0 and is_signed and self.has_convex_points and not is_broken_up

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "pmin_mw", "pmax_mw")
        require_order(self, "qmin_mvar", "qmax_mvar")
        least_mw, most_mw = lowest(self.pmin_mw), highest(self.pmax_mw)
        self._require_one_base()
        if self.capability_curve and self.capability_curve[0][0] >= self.capability_curve[1][0]:
            remedy = "Give [MW, least MVAr, most MVAr] at a lower output, and then at a higher one"
            raise Conflict("capability_curve", "the outputs do not rise", remedy)
        if self.cost_points and any(a[0] >= b[0] for a, b in pairwise(self.cost_points)):
            raise Conflict(
                "cost_points", "the outputs do not rise", "List [MW, cost] by rising MW, each once"
            )
        needy = [field for field in ("cost_points", "valve_amp_per_h", "zones_mw") if getattr(self, field)]
        needy += [field for field in self.varying_fields if field in ("pmin_mw", "pmax_mw", "available")]
        if needy and math.isinf(most_mw - least_mw):
            raise Conflict(needy[0], "needs finite limits", "Give pmin_mw and pmax_mw")
        if self.has_valve_points and self.valve_freq_rad_per_mw * (most_mw - least_mw) > _MOST_ARCS * math.pi:
            raise Conflict(
                "valve_freq_rad_per_mw", f"gives over {_MOST_ARCS} valve points", "Give it in radians per MW"
            )
        require_zones_fit("zones_mw", self.zones_mw, least_mw, most_mw)
        require_usable_rate("emission_exp_rate_per_mw", self.emission_exp_rate_per_mw, least_mw, most_mw)
        if self.heat_rate and math.isinf(most_mw - least_mw):
            raise Conflict("heat_rate", "needs finite limits", "Give pmin_mw and pmax_mw")
        return self

    def _require_one_base(self) -> None:
        if self.technical_min_mw is not None:
            require_order(self, "technical_min_mw", "pmin_mw")
            if "pmin_mw" not in self.varying_fields and self.technical_min_mw != self.pmin_mw:
                raise Conflict("technical_min_mw", "needs a series of pmin_mw", "Leave it out")
        if self.has_valve_points and len(set(self.base_mw)) > 1:
            remedy = "Give one number, or add technical_min_mw as the output from which they count"
            raise Conflict("pmin_mw", "cannot vary for a unit with valve points", remedy)


class SteadyUnit(Unit):
    """A unit with one number in place of each series: its widest limits and ramps, and its least costs.

    Valve points and segments count from this minimum.
    """

    pmin_mw: float
    pmax_mw: float
    ramp_up_mw_per_h: float | None
    ramp_down_mw_per_h: float | None
    start_cost: float
    stop_cost: float
    cost_const_per_h: float
    cost_lin_per_mwh: float
    cost_quad_per_mw2h: float
    emission_const_per_h: float
    emission_lin_per_mwh: float
    emission_quad_per_mw2h: float
