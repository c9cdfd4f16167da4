"""The step of decoding that closes the electric balance. Arrays are periods by elements by individuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Quantities
from gridfront.models.networks.copper_plate.kernel import loss_arrays
from gridfront.models.networks.dc.kernel import DcGrid
from gridfront.models.networks.incidence import incidence
from gridfront.models.networks.kernel import GridKernel
from gridfront.models.parts.kernel import BalancingKernel, Closing, Kernel
from gridfront.models.system.decoded import supply_mw

_LOSS_ROUNDS, _SETTLED_MW = 25, 1e-8


class Balance:
    """The units move first, and then any other device that has room.

    On a DC grid each island balances alone. On an AC grid the power flow finds the slack's output later.
    """

    def __init__(
        self, case: Case, units: BalancingKernel[Any], others: Sequence[Kernel[Any]], grid: GridKernel | None
    ) -> None:
        self._case, self._output, self._other_supplies = case, case.supplies[0], case.supplies[1:]
        self._others = [kernel for kernel in others if kernel.device.supply]
        self._lossy_grid = grid if isinstance(grid, DcGrid) and case.network.kind == "dc-losses" else None
        self._is_left_to_the_flow = case.network.kind == "ac"
        island, count = np.zeros(len(case.suppliers), np.int64), len(case.balancing.members)
        # Periods by islands.
        self.load_mw = case.load_mw[:, None]
        if case.network.is_dc:
            island = case.topology.island[case.topology.supply_bus]
            drawn_mw = case.bus_load_mva.real + [bus.shunt_mw for bus in case.network.buses]
            self.load_mw = drawn_mw @ incidence(case.topology.island, len(case.slack_units))
        slacks = [None] if self._is_left_to_the_flow else case.slack_units.tolist() or [None]
        self._closers = [
            units.closer(np.flatnonzero(island[:count] == k), slack, loss_arrays(case))
            for k, slack in enumerate(slacks)
        ]
        self._other_island = island[count:]
        self._island_others = self._other_island == np.arange(len(slacks))[:, None]

    def other_mw(self, quantities: Quantities) -> Floats:
        """The supplies of all but the units."""
        parts = [quantities[name] for name in self._other_supplies]
        return np.concatenate(parts, axis=1) if parts else quantities[self._output][:, :0]

    def close(
        self, quantities: Quantities, closing: Closing, *, units_alone: bool = False
    ) -> tuple[Floats, list[Floats]]:
        """Moves the supplies in place. Gives the loss, and by how much each island is left out of balance.

        A DC grid's losses move with the supplies, so they are added to the load until the two agree.
        """
        grid, load_mw = self._lossy_grid, self.load_mw[:, :, None]
        if grid is None:
            return self._meet(quantities, load_mw, closing, units_alone)
        quantities[self._output][...] *= closing.running.on if len(closing.running.on) else 1.0
        loss_mw = grid.island_losses_mw(supply_mw(self._case, quantities))
        for _ in range(_LOSS_ROUNDS):
            self._meet(quantities, load_mw + loss_mw, closing, units_alone)
            loss_mw, before_mw = grid.island_losses_mw(supply_mw(self._case, quantities)), loss_mw
            if np.abs(loss_mw - before_mw).max(initial=0.0) < _SETTLED_MW:
                break
        return loss_mw.sum(axis=1), []

    def _meet(
        self, quantities: Quantities, loads_mw: Floats, closing: Closing, units_alone: bool
    ) -> tuple[Floats, list[Floats]]:
        other_mw, shorts_mw = self.other_mw(quantities), []
        for close, load_mw, others in zip(
            self._closers, loads_mw.swapaxes(0, 1), self._island_others, strict=True
        ):
            shorts_mw.append(np.ascontiguousarray(load_mw - other_mw[:, others].sum(axis=1)))
            loss_mw = close(quantities[self._output], shorts_mw[-1], closing)
        if self._is_left_to_the_flow:
            return loss_mw, []
        if not units_alone:
            self._use_room(quantities, shorts_mw)
        return loss_mw, [np.abs(short_mw)[:, None] for short_mw in shorts_mw]

    def _use_room(self, quantities: Quantities, shorts_mw: list[Floats]) -> None:
        first = 0
        for kernel, name in zip(self._others, self._other_supplies, strict=True):
            mw, room_mw = quantities[name], kernel.room_mw(quantities)
            for k in range(mw.shape[1]) if room_mw else ():
                assert room_mw is not None
                short_mw = shorts_mw[self._other_island[first + k]]
                moved_mw = np.clip(mw[:, k] + short_mw, room_mw[0][:, k], room_mw[1][:, k])
                short_mw -= moved_mw - mw[:, k]
                mw[:, k] = moved_mw
            first += mw.shape[1]
