"""What a device implements for the batch evaluator. Arrays are periods by members by individuals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.case import Case
from gridfront.data.records.device import UP, Device, Ramps, RoomKind
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective
from gridfront.models.parts.lookup import part_of

_Device = TypeVar("_Device", bound=Device[Any])

# How the units' genes become a schedule.
#   spread: all units share the imbalance, or a switch of the period has it closed greedily, for a low cost.
#   slack:  the slack unit has no gene and takes the imbalance, and the others what it cannot.
#   direct: as in the papers. The slack alone moves, and a broken ramp or a short capacity is a violation.
Encoding = Literal["spread", "slack", "direct"]
# Takes wished-for outputs and the two ends of a window, and gives the nearest outputs that are allowed.
Nearest = Callable[[Floats, Floats | float, Floats | float], Floats]


class Kernel(ABC, Generic[_Device]):
    """By default every quantity of every member is a gene, and decodes to itself within its range."""

    # The most spinning reserve that it can offer.
    most_reserve_mw = 0.0

    def __init__(self, case: Case, device: _Device) -> None:
        self.case, self.device = case, device

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        """Periods by genes."""
        quantities = self.device.quantities
        return np.hstack([q.least for q in quantities]), np.hstack([q.most for q in quantities])

    def decode(self, genes: Floats) -> dict[str, Floats]:
        """New arrays, with which a feasible schedule decodes to itself."""
        quantities = self.device.quantities
        return {
            q.name: np.clip(own, q.least[..., None], q.most[..., None])
            for q, own in zip(quantities, np.split(genes, len(quantities), axis=1), strict=True)
        }

    def encode(self, quantities: Quantities) -> Floats:
        return np.concatenate([quantities[q.name] for q in self.device.quantities], axis=1)

    def with_statuses(self, genes: Floats, on: Mask) -> Floats:
        """Genes that decode to these statuses, if it has any."""
        raise NotImplementedError

    @abstractmethod
    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        """Over the horizon and for each individual, of an objective in which the device counts."""

    def peer(self, device: Device[Any]) -> "Kernel[Any]":
        kernel: Kernel[Any] = part_of(device, "kernel", Kernel)(self.case, device)
        return kernel

    def emissions(self, name: Objective, quantities: Quantities) -> Floats:
        """Of each member in each period. It is asked only if some member `emits`."""
        raise NotImplementedError

    def delivered_mw(self, quantities: Quantities) -> Floats:
        """The power that counts as the members' energy."""
        mw: Floats = quantities[self.device.level.name]
        return mw

    def on(self, quantities: Quantities) -> Mask:
        """It may have one individual that stands for all."""
        status = self.device.status
        return quantities[status] if status else self.device.available[..., None]

    def starts(self, quantities: Quantities) -> Mask:
        return np.zeros(self.on(quantities).shape, dtype=bool)

    def room_mw(self, quantities: Quantities, way: int, kind: RoomKind) -> Floats:
        """How far each member's level could move."""
        level, ramps = self.device.level, self.device.ramps
        mw = quantities[level.name]
        room_mw: Floats = way * ((level.most if way == UP else level.least)[..., None] - mw)
        if kind != "ramp" or np.isinf(ramps.step_mw(way)).all():
            return room_mw
        return np.fmin(room_mw, ramps.step_mw(way)[..., None] - way * (mw - earlier_mw(mw, ramps)))

    def lasting_mw(self, quantities: Quantities, way: int, sustain_h: Floats) -> Floats:
        """The most mean power of a move that lasts for so long. `sustain_h` is a column."""
        return np.full((*self.device.available.shape, 1), np.inf)

    def excesses(self, quantities: Quantities) -> list[Floats]:
        """Of the constraints that decoding cannot always keep. Zero or less is no violation."""
        return []

    def reserve_mw(self, quantities: Quantities) -> Floats | float:
        """Periods by individuals."""
        return 0.0


class MovingKernel(Kernel[_Device]):
    """Its members take up what the units leave of a balance. Electricity is balanced first."""

    def moves(self, k: int) -> bool:
        return True

    def move(self, quantities: Quantities, name: str, k: int, wanted_mw: Floats) -> None:
        """Brings column k of that supply as near to the wish as it may be, in place.

        By default no period depends on another, so all of its range is open.
        """
        supply = next(quantity for quantity in self.device.quantities if quantity.name == name)
        quantities[name][:, k] = np.clip(wanted_mw, supply.least[:, [k]], supply.most[:, [k]])


class FollowingKernel(Kernel[_Device]):
    """It has no genes, as its quantities follow from those of other devices."""

    @property
    def gene_limits(self) -> tuple[Floats, Floats]:
        return np.zeros((self.device.periods, 0)), np.zeros((self.device.periods, 0))

    def decode(self, genes: Floats) -> dict[str, Floats]:
        return {q.name: np.zeros((*q.most.shape, genes.shape[2])) for q in self.device.quantities}

    def encode(self, quantities: Quantities) -> Floats:
        return quantities[self.case.balancing.output][:, :0]

    def follow(self, quantities: Quantities) -> None:
        """Brings its own up to date, in place."""

    def total(self, objective: Objective, quantities: Quantities) -> Floats | float:
        return 0.0


def earlier_mw(mw: Floats, ramps: Ramps) -> Floats:
    """Of the period before, and NaN where that is not known."""
    return np.concatenate([np.broadcast_to(ramps.initial_mw[:, None], mw[:1].shape), mw[:-1]])


def ramped_mw(wanted_mw: Floats, ramps: Ramps, k: int, nearest: Nearest) -> Floats:
    """Outputs that follow the wishes as fast as member k can, as periods by individuals."""
    rise_mw, fall_mw, initial_mw = ramps.rise_mw[:, k], ramps.fall_mw[:, k], ramps.initial_mw[k]
    if np.isinf(rise_mw).all() and np.isinf(fall_mw).all():
        return nearest(wanted_mw, -np.inf, np.inf)
    mw = wanted_mw.copy()
    for t in range(len(mw)):
        before_mw, is_open = mw[t - 1] if t else initial_mw, t == 0 and np.isnan(initial_mw)
        window_mw = (-np.inf, np.inf) if is_open else (before_mw - fall_mw[t], before_mw + rise_mw[t])
        mw[t] = nearest(mw[t], *window_mw)
    return mw


def ramp_excess_mw(mw: Floats, ramps: Ramps) -> Floats:
    """A limit can lie beyond the reach of a ramp, and decoding then keeps the limit."""
    change_mw = np.nan_to_num(mw - earlier_mw(mw, ramps))
    return np.maximum(change_mw - ramps.rise_mw[..., None], -change_mw - ramps.fall_mw[..., None])


def summed(rates: Floats, values: Floats) -> Floats:
    """For each individual, over periods and members."""
    return np.tensordot(np.broadcast_to(rates, values.shape[:2]), values)


class Running(NamedTuple):
    """Who is on, and its lowest and highest output. An empty array sets no condition."""

    on: Mask
    floor_mw: Floats
    ceiling_mw: Floats


class Closing(NamedTuple):
    """How to close a balance. An empty array sets no condition.

    `margins_mw` is periods by units by what each keeps free: above its minimum, below its maximum, of its
    rise and of its fall. `greedy` is periods by individuals.
    """

    running: Running
    margins_mw: Floats
    greedy: Mask


class LossArrays(NamedTuple):
    """Kron's coefficients. B is symmetric, and is empty in a lossless case."""

    b_per_mw: Floats
    b0: Floats
    b00_mw: float


ALL_ON = Running(np.zeros((0, 0, 0), dtype=bool), np.zeros((0, 0, 0)), np.zeros((0, 0, 0)))
NO_MARGINS, NEVER_GREEDY = np.zeros((0, 0, 4)), np.zeros((0, 0), dtype=bool)
# Takes all units' outputs and the load that is left for an island's. It moves the island's outputs in place,
# leaves in the load what they could not cover, and gives the loss.
Closer = Callable[[Floats, Floats, Closing], Floats]


class BalancingKernel(Kernel[_Device]):
    def __init__(self, case: Case, device: _Device, encoding: Encoding = "slack") -> None:
        super().__init__(case, device)
        self.encoding = encoding

    @property
    @abstractmethod
    def has_greedy_rule(self) -> bool:
        """Whether it makes a difference to close a balance greedily."""

    @abstractmethod
    def commit(self, wished_on: Mask, needed_mw: Floats, *, sheds: bool) -> Running:
        """Statuses that keep the minimum times and offer so much. With `sheds`, surplus units stop."""

    def running(self, on: Mask) -> Running:
        """Under statuses that keep the minimum times."""
        return self.commit(on, np.full(on.shape[::2], -np.inf), sheds=False)

    @abstractmethod
    def available(self, individuals: int) -> Mask:
        """Who is on, unless that is decided."""

    @abstractmethod
    def closer(self, units: Ints, slack: int | None, losses: LossArrays) -> Closer:
        """For the units of an island. Without a slack they only keep their limits."""

    @abstractmethod
    def running_totals(self, objective: Objective, mw: Floats, units: Ints | slice, on: Mask) -> Floats:
        """Of these units at these outputs, for each individual. `on` is empty if all are."""

    @abstractmethod
    def limit_excesses(self, mw: Floats, units: Ints) -> list[Floats]:
        """Of the output limits and then of the ramps, for units that are on throughout."""

    @abstractmethod
    def zone_excesses(self, mw: Floats, units: Ints) -> list[Floats]: ...
