"""A system taken as one bus, with or without loss coefficients."""

import numpy as np

from gridfront.models.networks.record import NetworkRecord


class CopperPlateRecord(NetworkRecord):
    def require_fit(self) -> None:
        case = self.case
        if case.losses:
            lossy = [case.suppliers[place] for place in case.loss_places]
            least_mw = np.array([supply.quantity.least[:, supply.k].min() for supply in lossy])
            most_mw = np.array([supply.quantity.most[:, supply.k].max() for supply in lossy])
            case.losses.require_fit([supply.name for supply in lossy], least_mw, most_mw)
