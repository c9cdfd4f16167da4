"""Markets in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.market.record import Markets
from gridfront.models.parts.kernel import MovingKernel, summed


class MarketKernel(MovingKernel[Markets]):
    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        markets, net_mw = self.device, quantities["market_mw"]
        import_mw, (importing, exporting) = np.maximum(net_mw, 0), markets.rates(objective)
        total = summed(importing, import_mw) + summed(exporting, net_mw - import_mw)
        for meter in markets.meters_of(objective):
            metered_mw = import_mw[:, meter.markets].sum(axis=1) * meter.counts[:, None]
            peaks_mw = np.maximum.reduceat(metered_mw, meter.spans.firsts)
            peaks_mw[0] = np.maximum(peaks_mw[0] - meter.so_far_mw, 0)
            total += meter.prices_per_mw @ peaks_mw
        return total

    def delivered_mw(self, quantities: Quantities) -> Floats:
        return np.maximum(quantities["market_mw"], 0)

    def emissions(self, name: Objective, quantities: Quantities) -> Floats:
        return self.device.rates(name)[0][..., None] * self.delivered_mw(quantities)
