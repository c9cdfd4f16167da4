"""The record of an energy store."""

import math
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.data.record import (
    Conflict,
    Efficiency,
    Flag,
    NonNegative,
    Number,
    Series,
    SeriesOf,
    Share,
    highest,
    in_period,
    is_within,
    require_order,
    snapped_into,
)
from gridfront.data.records.member import Member

# It is often the result of an earlier solve, and may then pass a limit by round-off.
_State = Annotated[Share, snapped_into(0.0, 1.0)]


class Store(Member):
    """An energy store. Powers are at the side of its bus; states of charge are shares of the capacity.

    `cost_per_mwh` is paid on what it takes in and on what it gives out.
    """

    capacity_mwh: NonNegative
    max_charge_mw: SeriesOf[NonNegative]
    max_discharge_mw: SeriesOf[NonNegative]
    charge_efficiency: SeriesOf[Efficiency] = 1.0
    discharge_efficiency: SeriesOf[Efficiency] = 1.0
    self_discharge_per_h: SeriesOf[Annotated[float, Field(strict=True, ge=0, lt=1)]] = 0.0
    inflow_mw: Series = 0.0
    soc_min: SeriesOf[Share] = 0.0
    soc_max: SeriesOf[Share] = 1.0
    soc_initial: _State | None = None
    soc_final: _State | None = None
    cyclic: Flag = True
    one_cycle_per_day: Flag = False
    simultaneous: Flag = False
    cost_per_mwh: SeriesOf[NonNegative] = 0.0
    charge_cost_per_mwh: Series = 0.0
    discharge_cost_per_mwh: Series = 0.0
    spill_cost_per_mwh: Series = 0.0
    holding_cost_per_mwh_h: Series = 0.0
    wear_costs: tuple[tuple[Annotated[Share, Field(gt=0)], NonNegative], ...] = ()
    emission_per_mwh: Number = 0.0

    @property
    def is_cyclic(self) -> bool:
        return self.cyclic and self.soc_final is None

    @property
    def may_spill(self) -> bool:
        return highest(self.inflow_mw) > 0

    @property
    def wear_turns(self) -> list[tuple[float, float]]:
        """A cycle costs Σ rise × max(its depth - depth, 0) over these pairs of a depth and a rise."""
        points = [(0.0, 0.0), *self.wear_costs]
        slopes = [0.0, *((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points))]
        turns = zip(points, pairwise(slopes), strict=False)
        return [
            (depth, after - before)
            for (depth, _), (before, after) in turns
            if not math.isclose(after, before)
        ]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_order(self, "soc_min", "soc_max")
        least, most = in_period(self.soc_min, -1), in_period(self.soc_max, -1)
        if self.soc_final is not None and not is_within(self.soc_final, least, most):
            remedy = f"Give a value from soc_min = {least:g} to soc_max = {most:g}"
            raise Conflict("soc_final", f"{self.soc_final:.10g} is outside the limits", remedy)
        if any(a[0] >= b[0] for a, b in pairwise(self.wear_costs)):
            raise Conflict("wear_costs", "the depths do not rise", "List [depth, cost] by rising depth")
        if any(rise < 0 for _, rise in self.wear_turns):
            problem = "a deeper cycle costs less for each MWh than a shallower one"
            raise Conflict("wear_costs", problem, "Give costs that rise ever faster with the depth")
        if self.soc_initial is None and not self.is_cyclic:
            raise Conflict("soc_initial", "is missing", "Add it; only a cyclic store can choose its own")
        if self.simultaneous and self.one_cycle_per_day:
            raise Conflict("simultaneous", "cannot go with one_cycle_per_day", "Give one of the two")
        return self
