"""The power balance of a system taken as one bus."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.networks.check import NetworkCheck
from gridfront.models.parts.findings import Excess


def coefficient_loss_mw(case: Case, schedule: Schedule) -> Floats:
    if (losses := case.losses) is None:
        return np.zeros(case.periods)
    mw = schedule.member_mw[:, case.loss_places]
    linear_mw = 0.0 if losses.b0 is None else mw @ np.array(losses.b0)
    loss_mw: Floats = np.einsum("ti,ij,tj->t", mw, np.array(losses.b_per_mw), mw) + linear_mw + losses.b00_mw
    return loss_mw


class CopperPlateCheck(NetworkCheck):
    def excesses(self) -> Iterator[Excess]:
        mismatch_mw = self.schedule.member_mw.sum(axis=1) - self.case.load_mw - self.rate("loss")
        yield Excess("balance", ["system"], np.abs(mismatch_mw)[:, None])

    def rate(self, objective: str) -> Floats:
        return coefficient_loss_mw(self.case, self.schedule)
