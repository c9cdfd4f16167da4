"""DC lines in the batch evaluator."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.devices.dc_line.record import DcLines
from gridfront.models.parts.kernel import MovingKernel, summed


class DcLineKernel(MovingKernel[DcLines]):
    """Each has a gene for its flow."""

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        return self.device.quantities[0].least, self.device.quantities[0].most

    def encode(self, quantities: Quantities) -> Floats:
        return quantities["dc_line_mw"]

    def decode(self, genes: Floats) -> dict[str, Floats]:
        least_mw, most_mw = self.gene_limits
        flow_mw = np.clip(genes, least_mw[..., None], most_mw[..., None])
        terminal_mw = self.device.terminals_mw(flow_mw.transpose(2, 0, 1)).transpose(1, 2, 0)
        return {"dc_line_mw": flow_mw, "terminal_mw": terminal_mw}

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        """The flow that gives this terminal its wish."""
        (is_to, line), of = divmod(k, len(self.device.members)), self.device.series
        arriving, is_signed = 1 - of("loss_share")[:, [line]], self.device.is_signed[line]
        if is_to:
            wanted_mw = wanted_mw + of("loss_mw")[:, [line]]
            flow_mw = np.where((wanted_mw > 0) | is_signed, wanted_mw / arriving, wanted_mw)
        else:
            flow_mw = -np.where((wanted_mw < 0) | is_signed, wanted_mw, wanted_mw / arriving)
        quantities["dc_line_mw"][:, line] = flow_mw
        for moved, values in self.decode(quantities["dc_line_mw"]).items():
            quantities[moved][...] = values

    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        lines, flow_mw = self.device, quantities["dc_line_mw"]
        paid_mw = np.abs(flow_mw)
        paid_mw[:, lines.is_signed] = flow_mw[:, lines.is_signed]
        return (
            summed(lines.hours("cost") * lines.series("cost_per_mwh"), paid_mw)
            if objective == "cost"
            else 0.0
        )
