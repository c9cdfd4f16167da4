"""The power balance of a system taken as one bus."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.areas import AreaLosses
from gridfront.data.records.schedule import Schedule
from gridfront.models.networks.check import NetworkCheck
from gridfront.models.parts.findings import Excess


def coefficient_loss_mw(losses: AreaLosses, schedule: Schedule) -> Floats:
    columns = [schedule.quantities[own.quantity.name][:, own.k] for own in losses.supplies]
    mw = np.reshape(columns, (-1, len(schedule.member_mw))).T
    loss_mw: Floats = np.einsum("ti,ij,tj->t", mw, losses.b_per_mw, mw) + mw @ losses.b0 + losses.b00_mw
    return loss_mw


class CopperPlateCheck(NetworkCheck):
    def excesses(self) -> Iterator[Excess]:
        mismatch_mw = self.schedule.member_mw.sum(axis=1) - self.case.load_mw - self.rate("loss")
        yield Excess("balance", ["system"], np.abs(mismatch_mw)[:, None])

    def rate(self, objective: str) -> Floats:
        losses = self.case.losses
        return coefficient_loss_mw(losses, self.schedule) if losses else np.zeros(self.case.periods)
