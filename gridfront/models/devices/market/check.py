"""Markets in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import Changes, KeyPath
from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.check import Check, added_up
from gridfront.models.parts.findings import Excess


class MarketCheck(Check[Markets]):
    def excesses(self) -> Iterator[Excess]:
        for market, mw in zip(self.device.members, self.schedule.market_mw.T, strict=True):
            yield Excess("import_limit", [market.name], (mw - market.max_import_mw)[:, None])
            yield Excess("export_limit", [market.name], (-mw - market.max_export_mw)[:, None])

    @property
    def delivered_mw(self) -> Floats:
        return self.level_mw.clip(min=0)

    def state(self, k: int, periods: int) -> Changes:
        keys: dict[KeyPath, float | None] = {}
        for meter in (meter for meter in self.device.meters if meter.markets[k]):
            peak_mw = 0.0
            if so_far := meter.spans.going_on(periods):
                imports_mw = self.delivered_mw[so_far, k] * meter.counts[so_far]
                peak_mw = max(float(imports_mw.max()), 0.0 if so_far.start else meter.so_far_mw)
            keys[meter.keys[1]] = peak_mw
        return keys

    def amounts(self, objective: Objective) -> Floats:
        return added_up(self.itemised(objective))

    def itemised(self, objective: Objective) -> dict[str, Floats]:
        """A peak counts in the last period of its span, and for the first of its markets."""
        markets, of = self.device, self.device.series
        rates: dict[str, tuple[Floats | float, Floats | float]] = {
            "cost": (of("buy_per_mwh"), of("sell_per_mwh")),
            "emission": (of("emission_per_mwh"), 0.0),
        }
        of_imports, of_exports = rates.get(objective, (0.0, 0.0))
        charges = np.zeros(self.level_mw.shape)
        for meter in markets.meters_of(objective):
            metered_mw = self.delivered_mw[:, meter.markets].sum(axis=1) * meter.counts
            peaks_mw = [own.max() for own in np.split(metered_mw, meter.spans.firsts[1:])]
            peaks_mw[0] = max(peaks_mw[0] - meter.so_far_mw, 0.0)
            charges[meter.spans.lasts, meter.markets.argmax()] += meter.prices_per_mw * peaks_mw
        traded_mwh, is_import = markets.hours(objective) * self.level_mw, self.level_mw > 0
        return {
            "purchases": np.where(is_import, traded_mwh * of_imports, 0.0),
            "sales": np.where(is_import, 0.0, traded_mwh * of_exports),
            "demand charges": charges,
        }
