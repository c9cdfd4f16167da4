"""What varies from period to period. Arrays are periods by units by individuals.

The compiled kernels know steady units. These are the margins to keep within them, and what is left to add.
"""

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.device import POLYNOMIAL
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.kernel.commitment import CommitmentArrays, earlier_statuses
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.parts.kernel import ALL_ON, Closing, Running, summed


class Variation:
    def __init__(self, thermal: ThermalUnits, rules: CommitmentArrays | None) -> None:
        self._thermal, self._rules = thermal, rules
        self._least_mw, self._most_mw = (thermal.series(field)[..., None] for field in ("pmin_mw", "pmax_mw"))
        ramps_mw = [
            thermal.period_h * thermal.series(f"ramp_{way}_mw_per_h", np.inf) for way in ("up", "down")
        ]
        steady = -thermal.min_mw, thermal.max_mw, thermal.rise_mw, thermal.fall_mw
        own = -thermal.series("pmin_mw"), thermal.series("pmax_mw"), *ramps_mw
        self._margins_mw = np.stack(
            [
                np.subtract(a, b, out=np.zeros(b.shape), where=a != b)
                for a, b in zip(steady, own, strict=True)
            ],
            -1,
        )

    def running(self, on: Mask | None, individuals: int) -> Mask:
        return np.repeat(self._thermal.available[..., None], individuals, axis=2) if on is None else on

    def narrowed(self, closing: Closing, individuals: int) -> Closing:
        running, margins_mw = closing.running, closing.margins_mw
        if not (len(running.on) or self._thermal.available.all()):
            on = self.running(None, individuals)
            running = Running(on, ALL_ON.floor_mw, np.full(on.shape, np.inf))
        elif len(running.on) and self._rules and np.ptp(self._thermal.idle_mw, axis=0).any():
            ceiling_mw = np.minimum(running.ceiling_mw, self._ceilings_mw(running.on, self._rules))
            running = running._replace(ceiling_mw=ceiling_mw)
        return Closing(running, self._margins_mw + (margins_mw if len(margins_mw) else 0.0), closing.greedy)

    def _ceilings_mw(self, on: Mask, rules: CommitmentArrays) -> Floats:
        """The highest outputs that each period's own minimum allows after a start, and before a stop."""
        thermal, idle_mw = self._thermal, self._thermal.idle_mw[..., None]
        rise_mw, fall_mw = thermal.ramps.rise_mw[..., None], thermal.ramps.fall_mw[..., None]
        start_waives, stop_waives = (
            thermal.waives_ramps(f"{verb}_limit_mw")[:, None] for verb in ("start", "stop")
        )
        ceiling_mw = np.where(earlier_statuses(on, rules) | start_waives, np.inf, idle_mw + rise_mw)
        for t in range(len(on) - 2, -1, -1):
            last_mw = np.where(stop_waives, np.inf, idle_mw[t])
            next_mw = np.where(on[t + 1], ceiling_mw[t + 1], last_mw)
            np.minimum(ceiling_mw[t], next_mw + fall_mw[t + 1], out=ceiling_mw[t])
        return ceiling_mw

    def added(self, objective: Objective, mw: Floats, on: Mask) -> Floats:
        """To the total of the steady curves."""
        hours, total = self._thermal.hours(objective), np.zeros(mw.shape[2])
        for power, term in enumerate(POLYNOMIAL):
            rates = self._thermal.series(f"{objective}_{term}")
            total += summed(hours * (rates - rates.min(axis=0)), on * mw**power)
        return total

    def excesses(self, mw: Floats, on: Mask, units: Ints | slice = slice(None)) -> list[Floats]:
        """Of the output limits, and then of the ramps."""
        rise_mw, fall_mw = (ramp_mw[:, units, None] for ramp_mw in self._thermal.ramps[:2])
        least_mw, most_mw = (
            np.where(on, self._least_mw[:, units], 0),
            np.where(on, self._most_mw[:, units], 0),
        )
        change_mw = np.nan_to_num(self._change_mw(mw, on, units))
        return [
            np.maximum(least_mw - mw, mw - most_mw),
            np.maximum(change_mw - rise_mw, -change_mw - fall_mw),
        ]

    def headroom_mw(self, mw: Floats, on: Mask) -> Floats:
        room_mw = np.where(on, self._most_mw - mw, 0.0)
        if not self._thermal.case.reserve.within_ramps:
            return room_mw
        return np.fmin(room_mw, self._thermal.ramps.rise_mw[..., None] - self._change_mw(mw, on, slice(None)))

    def _change_mw(self, mw: Floats, on: Mask, units: Ints | slice) -> Floats:
        """NaN where no ramp counts."""
        thermal = self._thermal
        initial_mw = np.broadcast_to(thermal.ramps.initial_mw[units, None], mw[:1].shape)
        before_mw = np.concatenate([initial_mw, mw[:-1]])
        if self._rules is None:
            return mw - before_mw
        was_on = earlier_statuses(on, self._rules)
        start_waives, stop_waives = (
            thermal.waives_ramps(f"{verb}_limit_mw")[:, None] for verb in ("start", "stop")
        )
        is_waived = (on & ~was_on & start_waives) | (was_on & ~on & stop_waives)
        idle_mw = thermal.idle_mw[..., None]
        stopped_mw = np.where(was_on, np.concatenate([idle_mw[:1], idle_mw[:-1]]), idle_mw)
        return np.where(
            is_waived, np.nan, np.where(on, mw, stopped_mw) - np.where(was_on, before_mw, idle_mw)
        )
