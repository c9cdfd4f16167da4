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
        for k, market in enumerate(markets.members):
            if market.peak_cost_per_mw and objective == "cost":
                firsts = np.flatnonzero(markets.opens_bill[:, k])
                total += markets.peak_prices_per_mw[firsts, k] @ np.maximum.reduceat(import_mw[:, k], firsts)
        return total
