"""The schedules of a population. Arrays are periods by elements by individuals."""

from dataclasses import dataclass, field

from gridfront._arrays import Floats, Mask
from gridfront.data.schedule import AcState, Schedule, net_schedule


@dataclass(frozen=True)
class Decoded:
    """`controls` are those of an AC grid. An excess of zero or less is no violation.

    `loss_mw` has no axis of elements.
    """

    unit_mw: Floats
    plant_mw: Floats
    store_mw: Floats
    controls: Floats
    loss_mw: Floats
    excesses: list[Floats] = field(default_factory=list)
    va_deg: Floats | None = None
    ac: AcState | None = None
    on: Mask | None = None

    def schedule(self, k: int) -> Schedule:
        va_deg = None if self.va_deg is None else self.va_deg[..., k].copy()
        ac = None if self.ac is None else AcState(*(part[..., k].copy() for part in vars(self.ac).values()))
        on = None if self.on is None else self.on[..., k].copy()
        return net_schedule(
            self.unit_mw[..., k].copy(), self.plant_mw[..., k].copy(), self.store_mw[..., k], va_deg, ac, on
        )
