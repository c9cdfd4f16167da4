"""Markets in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class MarketCheck(Check[Markets]):
    def excesses(self) -> Iterator[Excess]:
        for market, mw in zip(self.device.members, self.schedule.market_mw.T, strict=True):
            yield Excess("import_limit", [market.name], (mw - market.max_import_mw)[:, None])
            yield Excess("export_limit", [market.name], (-mw - market.max_export_mw)[:, None])

    @property
    def delivered_mw(self) -> Floats:
        return self.level_mw.clip(min=0)

    def amounts(self, objective: Objective) -> Floats:
        """A peak counts in the last period of its span, and for the first of its markets."""
        markets, mw, of = self.device, self.level_mw, self.device.series
        rates = {
            "cost": np.where(mw > 0, of("buy_per_mwh"), of("sell_per_mwh")),
            "emission": np.where(mw > 0, of("emission_per_mwh"), 0.0),
        }
        amounts = markets.hours(objective) * mw * rates.get(objective, 0.0)
        for meter in markets.meters_of(objective):
            metered_mw = self.delivered_mw[:, meter.markets].sum(axis=1) * meter.counts
            peaks_mw = [own.max() for own in np.split(metered_mw, meter.spans.firsts[1:])]
            peaks_mw[0] = max(peaks_mw[0] - meter.so_far_mw, 0.0)
            amounts[meter.spans.lasts, meter.markets.argmax()] += meter.prices_per_mw * peaks_mw
        return amounts
