"""The periods of a dispatch, which only ramps join."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.solvers.one_period.problem import Outputs
from gridfront.solvers.program.dispatch.curves import CONST, LIN, QUAD, VALVE_AMP, VALVE_FREQ, curve_values


@dataclass(frozen=True, eq=False)
class Horizon:
    """In each period, slope · level - levelᵀ losses level = target.

    A path is an array of periods by supplies, and so are the limits. `rise` and `fall` limit the step into
    each period. `curves` is periods by totals by supplies by parameters.
    """

    lower: Floats
    upper: Floats
    rise: Floats
    fall: Floats
    zones: Floats
    slope: Floats
    losses: Floats
    target: Floats
    curves: Floats

    @property
    def periods(self) -> int:
        return len(self.lower)

    @cached_property
    def is_ramped(self) -> Mask:
        span = self.upper.max(axis=0) - self.lower.min(axis=0)
        return np.asarray(np.any(np.minimum(self.rise, self.fall)[1:] < span, axis=0))

    @cached_property
    def is_straight(self) -> Mask:
        is_bent = self.curves[..., QUAD:].any(axis=(0, 1, 3))
        has_zones = np.any(self.zones[..., 0] < self.zones[..., 1], axis=1)
        is_lossy = self.losses.any(axis=0) if self.losses.size else False
        return np.asarray(~(is_bent | has_zones | is_lossy | self.is_ramped))

    @cached_property
    def kinds(self) -> Ints:
        """For each period, the first one whose curves bend as its own do."""
        first: dict[bytes, int] = {}
        return np.array(
            [first.setdefault(curves[..., QUAD:].tobytes(), t) for t, curves in enumerate(self.curves)]
        )

    @cached_property
    def outputs(self) -> list[Outputs]:
        """For each period."""
        bent = self.curves.copy()
        bent[..., [CONST, LIN]] = 0.0
        shared = self.lower, self.upper, self.zones, self.slope, self.losses, self.target
        arrays = [np.ascontiguousarray(array) for array in shared]
        by_kind = {t: Outputs._make([*arrays, bent[t], self.is_straight]) for t in set(self.kinds.tolist())}
        return [by_kind[t] for t in self.kinds.tolist()]

    def totals(self, paths: Floats) -> Floats:
        """With an axis of totals in place of that of the supplies."""
        return np.asarray(curve_values(self.curves, paths[..., None, :]).sum(axis=-1))

    def rates(self, weights: Floats) -> Floats:
        """The linear part of the weighted curves, as periods by supplies."""
        return np.asarray(weights @ self.curves[..., LIN])

    def constants(self, weights: Floats) -> Floats:
        return np.asarray(self.curves[..., CONST].sum(axis=2) @ weights)

    def ramp_excess(self, paths: Floats) -> Floats:
        """By how much each step passes its limit."""
        steps = np.diff(paths, axis=-2, prepend=paths[..., :1, :])
        return np.maximum(steps - self.rise, -steps - self.fall).clip(min=0.0)

    def steepness(self, weights: Floats) -> Floats:
        """About what it costs to move each supply from its best place, per unit."""
        curves = np.abs(self.curves)
        span = self.upper.max(axis=0) - self.lower.min(axis=0)
        valves = curves[..., VALVE_AMP] * curves[..., VALVE_FREQ]
        return weights @ (valves / 2 + curves[..., QUAD] * span / 8 + curves[..., LIN] / 40).mean(axis=0)

    def balanced(self, paths: Floats, weights: Floats, prices: Floats) -> Floats:
        """In each period, the supply that does so most cheaply closes the balance. NaN where none can."""
        losses = self.losses if self.losses.size else np.zeros((len(self.slope),) * 2)
        pulls = paths @ losses
        short = (self.target - ((self.slope - pulls) * paths).sum(axis=-1))[..., None]
        slopes = self.slope - 2 * pulls
        with np.errstate(invalid="ignore"):
            moved = paths + 2 * short / (slopes + np.sqrt(slopes**2 - 4 * losses.diagonal() * short))
        in_zone = (self.zones[..., 0] < moved[..., None]) & (moved[..., None] < self.zones[..., 1])
        room = 1e-9 * np.abs(self.target).max()
        is_allowed = (self.lower - room <= moved) & (moved <= self.upper + room) & ~in_zone.any(axis=-1)
        before, after = (weights @ curve_values(self.curves, x[..., None, :]) for x in (paths, moved))
        costs = np.where(is_allowed, after - before + prices * (moved - paths), np.inf)
        is_closing = np.arange(len(self.slope)) == costs.argmin(axis=-1)[..., None]
        closed = np.where(is_closing, np.clip(moved, self.lower, self.upper), paths)
        return np.where(is_allowed.any(axis=-1)[..., None], closed, np.nan)
