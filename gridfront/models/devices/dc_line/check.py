"""DC lines in the checker."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.dc_line.record import DcLines
from gridfront.models.parts.check import Check
from gridfront.models.parts.findings import Excess


class DcLineCheck(Check[DcLines]):
    def excesses(self) -> Iterator[Excess]:
        names, of, flow_mw = self.device.names, self.device.series, self.schedule.dc_line_mw
        yield Excess("flow_limit", names, np.maximum(of("min_mw") - flow_mw, flow_mw - of("max_mw")))
        from_mw, to_mw = np.split(self.schedule.terminal_mw, 2, axis=1)
        lost_mw = of("loss_mw") + of("loss_share") * self._sent_mw
        sending_mw = np.where(self._sent_mw == flow_mw, from_mw, to_mw + of("loss_mw"))
        missed_mw = np.maximum(np.abs(from_mw + to_mw + lost_mw), np.abs(sending_mw + self._sent_mw))
        yield Excess("line_loss", names, missed_mw)

    @property
    def _sent_mw(self) -> Floats:
        return np.where(self.device.is_signed, self.schedule.dc_line_mw, np.abs(self.schedule.dc_line_mw))

    def amounts(self, objective: Objective) -> Floats:
        return (
            self.device.hours(objective)
            * self.device.series("cost_per_mwh")
            * self._sent_mw
            * (objective == "cost")
        )
