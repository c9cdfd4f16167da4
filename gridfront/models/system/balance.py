"""The step of decoding that closes the balances. Arrays are periods by elements by individuals."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case, Supply
from gridfront.data.records.schedule import Quantities
from gridfront.models.networks.copper_plate.kernel import loss_arrays, supplier_loss_mw
from gridfront.models.networks.dc.kernel import DcGrid
from gridfront.models.networks.incidence import incidence
from gridfront.models.networks.kernel import GridKernel
from gridfront.models.parts.kernel import BalancingKernel, Closing, Kernel, MovingKernel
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
        self._movers = {kernel.device: kernel for kernel in others if isinstance(kernel, MovingKernel)}
        # By islands, of all supplies. Kron's formula over the units alone is their closer's affair.
        self._losses_mw: Callable[[Floats], Floats] | None = None
        if isinstance(grid, DcGrid) and case.network.kind == "dc-losses":
            self._losses_mw = grid.island_losses_mw
        elif case.has_losses_beyond_units:
            self._losses_mw = partial(supplier_loss_mw, case)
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
        self._island_others = island[count:] == np.arange(len(slacks))[:, None]
        supplies = [Supply(d, d.supply, k) for d in case.devices[1:] if d.supply for k in range(len(d.names))]
        self._island_movers = [
            [supply for supply in compress(supplies, others_there) if supply.device in self._movers]
            for others_there in self._island_others
        ]

    def other_mw(self, quantities: Quantities) -> Floats:
        """The supplies of all but the units."""
        parts = [quantities[name] for name in self._other_supplies]
        return np.concatenate(parts, axis=1) if parts else quantities[self._output][:, :0]

    def close(
        self, quantities: Quantities, closing: Closing, *, units_alone: bool = False
    ) -> tuple[Floats, list[Floats]]:
        """Moves the supplies in place. Gives the loss, and by how much each island is left out of balance.

        Losses that move with all supplies are added to the load until the two agree.
        """
        losses_mw, load_mw = self._losses_mw, self.load_mw[:, :, None]
        if losses_mw is None:
            return self._meet(quantities, load_mw, closing, units_alone)
        quantities[self._output][...] *= closing.running.on if len(closing.running.on) else 1.0
        loss_mw = losses_mw(supply_mw(self._case, quantities))
        for _ in range(_LOSS_ROUNDS):
            self._meet(quantities, load_mw + loss_mw, closing, units_alone)
            loss_mw, before_mw = losses_mw(supply_mw(self._case, quantities)), loss_mw
            if np.abs(loss_mw - before_mw).max(initial=0.0) < _SETTLED_MW:
                break
        if self._case.network.uses_grid:
            return loss_mw.sum(axis=1), []
        short_mw = load_mw + loss_mw - supply_mw(self._case, quantities).sum(axis=1, keepdims=True)
        return loss_mw.sum(axis=1), [np.abs(short_mw)]

    def close_other_carriers(self, quantities: Quantities) -> list[Floats]:
        """Gives by how much each balance is missed. The last supplies move first, such as boilers."""
        missed_mw = []
        for load_mw, supplies in self._case.other_balances.values():
            short_mw = load_mw[:, None] - sum(quantities[q.name][:, k] for _, q, k in supplies)
            self._take_up(quantities, [own for own in supplies[::-1] if own.device in self._movers], short_mw)
            missed_mw.append(np.abs(short_mw)[:, None])
        return missed_mw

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
        for movers, short_mw in zip(() if units_alone else self._island_movers, shorts_mw, strict=False):
            self._take_up(quantities, movers, short_mw)
        return loss_mw, [np.abs(short_mw)[:, None] for short_mw in shorts_mw]

    def _take_up(self, quantities: Quantities, movers: Sequence[Supply], short_mw: Floats) -> None:
        for device, quantity, k in movers:
            mw = quantities[quantity.name][:, k]
            wanted_mw = mw + short_mw
            self._movers[device].move(quantities, quantity.name, k, wanted_mw)
            short_mw[...] = wanted_mw - mw
            if not short_mw.any():
                return
