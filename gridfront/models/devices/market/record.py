"""The markets of a case."""

from calendar import monthrange
from collections.abc import Collection
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.errors import some
from gridfront.data.record import Conflict, NonNegative, Series
from gridfront.data.records.device import Device, Key, Quantity
from gridfront.data.records.member import ELECTRICITY, Member
from gridfront.data.records.setting import Objective

_CLOCK_CHANGE_H = 1.0


class Market(Member):
    """A connection that imports or exports in each period, but never both."""

    max_import_mw: Series
    max_export_mw: Series = 0.0
    buy_per_mwh: Series = 0.0
    sell_per_mwh: Series = 0.0
    emission_per_mwh: Series = 0.0
    peak_cost_per_mw: NonNegative = 0.0
    peak_of_each: Literal["horizon", "month", "day"] = "horizon"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for field in ("max_import_mw", "max_export_mw"):
            limit_mw = getattr(self, field)
            if np.min(limit_mw) < 0:
                place = (field, int(np.argmin(limit_mw))) if isinstance(limit_mw, tuple) else field
                raise Conflict(
                    place, f"{np.min(limit_mw):g} is negative", "Give 0 or more, in either direction"
                )
        if np.max(self.max_import_mw) > 0 and "buy_per_mwh" not in self.model_fields_set:
            raise Conflict("buy_per_mwh", "is missing", "Give the price of imports, or 0 if they are free")
        return self


class Markets(Device[Market]):
    path = ("markets",)
    keys = (Key(path, tuple[Market, ...], (), "the connections to an outside grid"),)

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        least_mw = 0 - self.by_period(market.max_export_mw for market in self.members)
        most_mw = self.by_period(market.max_import_mw for market in self.members)
        return (Quantity("market_mw", "MW", least_mw, most_mw, ELECTRICITY),)

    def rates(self, objective: Objective) -> tuple[Floats, Floats]:
        """What one MW adds over a period: while a market imports, and while it exports."""
        hours = self.hours(objective)
        if objective == "cost":
            return hours * self.series("buy_per_mwh"), hours * self.series("sell_per_mwh")
        return hours * self.series("emission_per_mwh"), np.zeros(self.quantities[0].most.shape)

    @cached_property
    def opens_bill(self) -> Mask:
        """Periods by markets: where a span begins whose peak is charged."""
        times = self.case.times
        spans = {
            "horizon": np.zeros(self.periods),
            "month": np.array([12 * time.year + time.month for time in times]),
            "day": np.array([time.toordinal() for time in times]) if times else self.case.days,
        }
        opens = [np.diff(spans[market.peak_of_each], prepend=-1) != 0 for market in self.members]
        return np.reshape(opens, (-1, self.periods)).T.astype(bool)

    @cached_property
    def peak_prices_per_mw(self) -> Floats:
        """Periods by markets: the price of the span's peak, times the number of spans that it stands for."""
        prices = self.series("peak_cost_per_mw").copy()
        for k in np.flatnonzero(prices[0]).tolist():
            for span in np.split(np.arange(self.periods), np.flatnonzero(self.opens_bill[:, k])[1:]):
                prices[span, k] *= self._bills(k, span)
        return prices

    def _bills(self, k: int, span: Ints) -> float:
        """How many times the peak of these periods is paid."""
        case, kind, repeats = self.case, self.members[k].peak_of_each, self.case.repeats[span]
        if kind == "horizon":
            return 1.0
        if kind == "day":
            return float(repeats.mean())
        first = case.times[span[0]]
        month_h = 24 * monthrange(first.year, first.month)[1]
        if len(span) * self.period_h >= month_h - _CLOCK_CHANGE_H:
            return float(repeats.mean())
        if repeats.sum() * self.period_h <= month_h + _CLOCK_CHANGE_H:
            return float(repeats.any())
        problem = f"the weights leave open how many months the part of {first:%Y-%m} stands for"
        remedy = (
            'Give the whole month. Or set peak_of_each = "horizon", with the price of all months together'
        )
        raise Conflict((*self.path, k, "peak_of_each"), problem, remedy)

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        for k, market in enumerate(self.members):
            if market.peak_of_each == "month" and not self.case.times:
                remedy = "Set horizon.start, or give the series timestamps"
                raise Conflict((*self.path, k, "peak_of_each"), "months need dates", remedy)
        _ = self.peak_prices_per_mw

    @property
    def objectives(self) -> Collection[Objective]:
        emits = any("emission_per_mwh" in market.model_fields_set for market in self.members)
        return ["cost", "emission"] if emits else ["cost"]

    def notes(self, objectives: Collection[Objective]) -> list[str]:
        clean = [
            m.name
            for m in self.members
            if np.max(m.max_import_mw) and "emission_per_mwh" not in m.model_fields_set
        ]
        text = f"These markets have no emission_per_mwh, so their imports count as clean: {some(clean)}."
        return [text] if clean and "emission" in objectives else []

    def warnings(self) -> list[str]:
        unpaid = [
            m.name
            for m in self.members
            if np.max(m.max_export_mw) and "sell_per_mwh" not in m.model_fields_set
        ]
        return (
            [f"Exports to {some(unpaid)} earn nothing. Give sell_per_mwh, or 0 to confirm that."]
            if unpaid
            else []
        )
