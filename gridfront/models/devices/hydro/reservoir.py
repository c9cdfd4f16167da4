"""The records of a reservoir, and of the cascades that reservoirs form."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridfront._arrays import Floats
from gridfront.data.durations import Hours
from gridfront.data.errors import choose_from
from gridfront.data.record import (
    Conflict,
    Flag,
    Name,
    NonNegative,
    Number,
    Record,
    Series,
    SeriesOf,
    Several,
    UpperLimit,
    highest,
    in_period,
    is_within,
    lowest,
    require_order,
)
from gridfront.data.records.member import Member, require_zones_fit


class Reservoir(Member):
    """With its plant. Water is in any one unit of volume, and flows in that unit an hour."""

    downstream: Name | None = None
    delay_h: Hours = 0.0
    earlier_release_per_h: Annotated[Several[NonNegative], Field(min_length=1)] = (0.0,)
    inflow_per_h: Series = 0.0
    volume_min: SeriesOf[NonNegative] = 0.0
    volume_max: SeriesOf[NonNegative]
    volume_initial: NonNegative
    volume_final: NonNegative | None = None
    discharge_min_per_h: SeriesOf[NonNegative] = 0.0
    discharge_max_per_h: SeriesOf[NonNegative]
    discharge_zones_per_h: tuple[tuple[Number, Number], ...] = ()
    spill_max_per_h: UpperLimit = 0.0
    pmin_mw: Series = 0.0
    pmax_mw: Series
    output_const_mw: Number = 0.0
    output_v_mw: Number = 0.0
    output_q_mw: Number = 0.0
    output_vv_mw: Number = 0.0
    output_qq_mw: Number = 0.0
    output_vq_mw: Number = 0.0

    @property
    def volumes(self) -> tuple[float, float]:
        """The least and the most of any period."""
        return lowest(self.volume_min), highest(self.volume_max)

    @property
    def discharges_per_h(self) -> tuple[float, float]:
        """The least and the most of any period."""
        return lowest(self.discharge_min_per_h), highest(self.discharge_max_per_h)

    def earlier_releases_per_h(self, periods: int) -> Floats:
        """Of so many periods before the horizon. The first that is given stands for all before it."""
        given = np.array(self.earlier_release_per_h)
        return given[np.maximum(np.arange(len(given) - periods, len(given)), 0)]

    @property
    def output_terms_mw(self) -> tuple[float, ...]:
        """The coefficients of 1, V, Q, V², Q² and V Q."""
        return tuple(getattr(self, f"output_{term}_mw") for term in ("const", "v", "q", "vv", "qq", "vq"))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "pmin_mw", "pmax_mw")
        require_order(self, "volume_min", "volume_max")
        require_order(self, "discharge_min_per_h", "discharge_max_per_h")
        last_volumes = in_period(self.volume_min, -1), in_period(self.volume_max, -1)
        for field, (least, most) in ("volume_initial", self.volumes), ("volume_final", last_volumes):
            if (volume := getattr(self, field)) is not None and not is_within(volume, least, most):
                remedy = f"Give a value from volume_min = {least:g} to volume_max = {most:g}"
                raise Conflict(field, f"{volume:.10g} is outside the limits", remedy)
        require_zones_fit("discharge_zones_per_h", self.discharge_zones_per_h, *self.discharges_per_h)
        if self.spill_max_per_h < 0:
            raise Conflict("spill_max_per_h", "is negative", "Give 0 or more")
        if not self.states("output"):
            raise Conflict("output_q_mw", "the plant has no output", "Give at least one output field")
        return self


class Cascade(Record):
    reservoirs: tuple[Reservoir, ...] = ()
    volume_unit: Name = "10⁴ m³"
    volume_at: Literal["end", "start", "mean"] = "end"
    clips_output: Flag = False

    @property
    def end_share(self) -> float:
        """The weight of a period's last volume in the one that sets its output. Its first has the rest."""
        return {"end": 1.0, "start": 0.0, "mean": 0.5}[self.volume_at]

    def course(self, k: int) -> list[int]:
        """The reservoirs through which the water of this one passes, beginning with itself."""
        names, course = [reservoir.name for reservoir in self.reservoirs], [k]
        while (below := self.reservoirs[course[-1]].downstream) is not None:
            place = ("reservoirs", course[-1], "downstream")
            if below not in names:
                remedy = f"Leave it out where the water leaves the system. {choose_from(below, names)}"
                raise Conflict(place, f"no reservoir is named {below!r}", remedy)
            if (next_k := names.index(below)) in course:
                loop = " to ".join(names[own] for own in [*course[course.index(next_k) :], next_k])
                remedy = "Leave it out at the last reservoir. A pump is a store"
                raise Conflict(place, f"the cascade has a loop: water flows from {loop}", remedy)
            course.append(next_k)
        return course

    @model_validator(mode="after")
    def _runs_downhill(self) -> Self:
        for k in range(len(self.reservoirs)):
            self.course(k)
        return self
