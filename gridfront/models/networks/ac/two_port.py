"""What the AC model and its relaxation share: flows that are linear in products of voltages."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gridfront.data.record import highest
from gridfront.data.records.grid import Branch, Bus
from gridfront.data.records.network import Network


@dataclass(frozen=True)
class End:
    """The current into one end of a branch is `own` times its voltage plus `mutual` times the other's."""

    own: complex
    mutual: complex

    @property
    def idle_rad(self) -> float:
        """The angle of this end over the other at which the least current enters it."""
        return -cmath.phase(-self.own * self.mutual.conjugate())

    def power(self, square: Any, real: Any, imaginary: Any) -> tuple[Any, Any]:
        """P and Q, from |V|² at this end and the two parts of V conj(V at the other end)."""
        own, mutual = self.own, self.mutual
        return (
            own.real * square + mutual.real * real + mutual.imag * imaginary,
            -own.imag * square - mutual.imag * real + mutual.real * imaginary,
        )

    def current_squared(self, square: Any, other_square: Any, real: Any, imaginary: Any) -> Any:
        """|I|², from the same and from |V|² at the other end."""
        cross = 2 * self.own * self.mutual.conjugate()
        squares = abs(self.own) ** 2 * square + abs(self.mutual) ** 2 * other_square
        return squares + cross.real * real - cross.imag * imaginary


def branch_ends(branch: Branch) -> tuple[End, End]:
    """A tap that is a control is left out here: the model divides the from voltage by it."""
    series = 1 / complex(branch.r_pu, branch.x_pu)
    ratio = cmath.rect(branch.tap if branch.tap_min is None else 1.0, math.radians(branch.shift_deg))
    at_from = series + complex(branch.g_from_pu, branch.b_from_pu + branch.b_pu / 2)
    at_to = series + complex(branch.g_to_pu, branch.b_to_pu + branch.b_pu / 2)
    return End(at_from / abs(ratio) ** 2, -series / ratio.conjugate()), End(at_to, -series / ratio)


def widest_rating_pu(branch: Branch, buses: Mapping[int, Bus], network: Network) -> float:
    """The most apparent power that may enter the from end, in any period."""
    factor = buses[branch.from_bus].vmax_pu if network.ratings_limit == "current" else 1.0
    return factor * highest(branch.rating_mva) / network.base_mva


def angle_limit_can_bind(branch: Branch, buses: Mapping[int, Bus], rating_pu: float) -> bool:
    """False where the rating alone keeps the angle within its limits, as on most lines.

    That follows from |S| ≥ 2 √(|own| |mutual| V³ V') |sin((angle - idle) / 2)|.
    """
    end = branch_ends(branch)[0]
    near_pu, far_pu = buses[branch.from_bus].vmin_pu / (branch.tap_max or 1.0), buses[branch.to_bus].vmin_pu
    full_swing_pu = 2 * math.sqrt(abs(end.own * end.mutual) * near_pu**3 * far_pu)
    reach_rad = 2 * math.asin(rating_pu / full_swing_pu) if rating_pu < full_swing_pu else math.inf
    low_rad, high_rad = math.radians(branch.angle_min_deg), math.radians(branch.angle_max_deg)
    return low_rad > end.idle_rad - reach_rad or high_rad < end.idle_rad + reach_rad
