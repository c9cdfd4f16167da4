"""Markets in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class MarketCheck(Check[Markets]):
    def excesses(self) -> Iterator[Excess]:
        for market, mw in zip(self.device.members, self.schedule.market_mw.T, strict=True):
            yield Excess("import_limit", [market.name], (mw - market.max_import_mw)[:, None])
            yield Excess("export_limit", [market.name], (-mw - market.max_export_mw)[:, None])

    def total(self, objective: Objective) -> float:
        total, hours = 0.0, self.case.hours(objective)
        for k, (market, mw) in enumerate(zip(self.device.members, self.schedule.market_mw.T, strict=True)):
            rates = (
                (market.buy_per_mwh, market.sell_per_mwh)
                if objective == "cost"
                else (market.emission_per_mwh, 0.0)
            )
            total += float(mw * hours @ np.where(mw > 0, *rates))
            if objective == "cost":
                firsts = np.flatnonzero(self.device.opens_bill[:, k])
                peaks_mw = [own.max(initial=0.0) for own in np.split(mw, firsts[1:])]
                total += float(self.device.peak_prices_per_mw[firsts, k] @ peaks_mw)
        return total
