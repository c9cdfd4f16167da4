"""Machines in the batch evaluator. Arrays are periods by members by individuals."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.records.device import RoomKind
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.machines.kernel.switching import Switching
from gridfront.models.machines.record import Machines
from gridfront.models.parts.kernel import Kernel, MovingKernel, Nearest, ramped_mw

_Machines = TypeVar("_Machines", bound=Machines[Any])


class MachineKernel(Kernel[_Machines]):
    @cached_property
    def switching(self) -> Switching:
        return Switching(self.device)

    @abstractmethod
    def rates_per_h(self, objective: Objective, quantities: Quantities) -> Floats:
        """The cost or the emission of each member, were it on."""

    def total(self, objective: Objective, quantities: Quantities) -> Floats:
        if objective != "cost":
            return self.emissions(objective, quantities).sum(axis=(0, 1))
        on = self.on(quantities)
        running = self.case.hours(objective) @ (self.rates_per_h(objective, quantities) * on).sum(axis=1)
        return running + self.switching.transitions(objective, on)

    def emissions(self, name: Objective, quantities: Quantities) -> Floats:
        on = self.on(quantities)
        if name != "emission":
            return self.switching.pollutant(name, quantities[self.device.level.name], on)
        running = self.device.hours(name)[..., None] * on * self.rates_per_h(name, quantities)
        return running + self.switching.start_emissions[..., None] * self.starts(quantities)

    def starts(self, quantities: Quantities) -> Mask:
        return self.switching.starts(self.on(quantities))

    def room_mw(self, quantities: Quantities, way: int, kind: RoomKind) -> Floats:
        return self.switching.room_mw(quantities[self.device.level.name], self.on(quantities), way, kind)


class MovingMachines(MachineKernel[_Machines], MovingKernel[_Machines]):
    """Each has a gene for the first `wishes` of its outputs and, if it is free, one for its status."""

    wishes = 1

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        outputs, statuses = (
            self.device.outputs[: self.wishes],
            np.ones((self.device.periods, len(self._free))),
        )
        return np.hstack([*(q.least for q in outputs), 0 * statuses]), np.hstack(
            [*(q.most for q in outputs), statuses]
        )

    @cached_property
    def _free(self) -> list[int]:
        return np.flatnonzero(self.device.is_free).tolist()

    def encode(self, quantities: Quantities) -> Floats:
        genes = [quantities[q.name] for q in self.device.outputs[: self.wishes]]
        return np.concatenate([*genes, self.on(quantities)[:, self._free]] if self._free else genes, axis=1)

    def with_statuses(self, genes: Floats, on: Mask) -> Floats:
        return np.concatenate([genes[:, : -len(self._free)], on[:, self._free]], axis=1)

    def decode(self, genes: Floats) -> dict[str, Floats]:
        machines, count = self.device, len(self.device.members)
        quantities: dict[str, Any] = {
            q.name: np.empty((*q.most.shape, genes.shape[2])) for q in machines.outputs
        }
        for n, output in enumerate(machines.outputs[: self.wishes]):
            quantities[output.name][...] = genes[:, n * count : (n + 1) * count]
        if machines.status:
            on = np.ones((len(genes), count, genes.shape[2]), dtype=bool)
            on[:, self._free] = genes[:, self.wishes * count :] > 0.5
            unneeded_mw = np.full(on.shape[::2], -np.inf)
            quantities[machines.status] = self.switching.commit(on, unneeded_mw, sheds=False).on
        for k in range(count):
            self.run_at(quantities, k, genes[:, k])
        return quantities

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        self.run_at(quantities, k, wanted_mw)

    def run_at(self, quantities: Quantities, k: int, wanted_mw: Floats, nearest: Nearest = np.clip) -> None:
        """Brings member k as near to this level as it may be, in place."""
        machines = self.device
        low_mw, high_mw = machines.least_mw[:, [k]], machines.most_mw[:, [k]]
        if machines.status:
            mw = self._while_running_mw(quantities[machines.status], k, wanted_mw, nearest)
        else:
            mw = ramped_mw(np.clip(wanted_mw, low_mw, high_mw), machines.ramps, k, nearest)
        quantities[machines.level.name][:, k] = np.clip(mw, low_mw, high_mw) * self.on(quantities)[:, k]

    def _while_running_mw(self, on: Mask, k: int, wanted_mw: Floats, nearest: Nearest) -> Floats:
        machines, ramps, running = self.device, self.device.ramps, self.switching.running(on)
        floor_mw = running.floor_mw[:, k] if len(running.floor_mw) else np.full(wanted_mw.shape, -np.inf)
        low_mw = np.maximum(machines.least_mw[:, [k]], floor_mw)
        high_mw = np.minimum(machines.most_mw[:, [k]], running.ceiling_mw[:, k])
        mw = nearest(wanted_mw, low_mw, high_mw)
        if np.isinf([ramps.rise_mw[:, k], ramps.fall_mw[:, k]]).all():
            return mw
        for t, was_on in enumerate(self.switching.was_on(on)[:, k]):
            before_mw = np.where(was_on, mw[t - 1] if t else ramps.initial_mw[k], np.nan)
            lowest_mw = np.fmax(low_mw[t], before_mw - ramps.fall_mw[t, k])
            mw[t] = nearest(mw[t], lowest_mw, np.fmin(high_mw[t], before_mw + ramps.rise_mw[t, k]))
        return mw

    def excesses(self, quantities: Quantities) -> list[Floats]:
        if not self.device.status and np.isinf(self.device.ramps[:2]).all():
            return []
        return [self.switching.excesses(quantities[self.device.level.name], self.on(quantities))]
