"""A wall-clock limit shared by every step of a run."""

import math
import time
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Deadline:
    at_s: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> Self:
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def remaining_s(self) -> float:
        return max(0.0, self.at_s - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.remaining_s == 0

    def share(self, share: float) -> Self:
        """An earlier deadline, which leaves the rest of the time to later steps."""
        return type(self).after(share * self.remaining_s)
