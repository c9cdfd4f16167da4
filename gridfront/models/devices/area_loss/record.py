"""The areas of a case that have loss coefficients."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.record import KeyPath
from gridfront.data.records.areas import AreaLosses, area_losses
from gridfront.data.records.device import Quantity
from gridfront.data.records.mechanism import Draws, Mechanism
from gridfront.data.records.member import ELECTRICITY, Member
from gridfront.data.records.schedule import Quantities
from gridfront.data.records.setting import Objective


class LossyAreas(Draws):
    """`area_loss_mw` is a supply, and so negative. The network states the losses at the system's own bus."""

    @cached_property
    def areas(self) -> dict[str, AreaLosses]:
        if not self.case.buses:
            return {}
        equipment = [device for device in self._earlier if not isinstance(device, Mechanism)]
        return {bus: own for bus, own in area_losses(self.case, equipment).items() if bus is not None}

    @cached_property
    def members(self) -> tuple[Member, ...]:
        return tuple(Member.model_construct(name=f"{bus}.loss", bus=bus) for bus in self.areas)

    def path_of(self, k: int) -> KeyPath:
        return "network", "losses"

    @property
    def is_about_outcomes(self) -> bool:
        return True

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        most_mw = []
        for area in self.areas.values():
            size_mw = np.abs(area.ranges_mw).max(axis=0)
            most_mw.append(
                float((size_mw @ np.abs(area.b_per_mw) + np.abs(area.b0)) @ size_mw + abs(area.b00_mw))
            )
        return (
            Quantity("area_loss_mw", "MW", -self.by_period(most_mw), self.by_period(most_mw), ELECTRICITY),
        )

    def counts_in(self, objective: Objective) -> bool:
        return objective == "loss"

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        for area in self.areas.values():
            area.require_plausible()

    def losses_mw(self, quantities: Quantities) -> Floats:
        """The first two axes are periods and members, here as in the quantities."""
        each_mw = []
        for area in self.areas.values():
            lost_mw = np.zeros(quantities[self._earlier[0].level.name].sum(axis=1).shape) + area.b00_mw
            mw = [quantities[own.quantity.name][:, own.k] for own in area.supplies]
            for own_mw, b0, row in zip(mw, area.b0, area.b_per_mw, strict=True):
                lost_mw += own_mw * (b0 + np.tensordot(row, mw, 1))
            each_mw.append(lost_mw)
        return np.stack(each_mw, axis=1)

    def completed(self, quantities: Quantities) -> Quantities:
        return {"area_loss_mw": -self.losses_mw(quantities)}
