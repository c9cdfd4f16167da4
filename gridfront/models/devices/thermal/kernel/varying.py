"""What varies from period to period. Arrays are periods by units by individuals.

The compiled kernels know steady units. These are the margins to keep within them, and what is left to add.
"""

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.records.device import POLYNOMIAL, Ramps
from gridfront.data.records.setting import Objective
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.machines.kernel.statuses import CommitmentArrays, earlier_statuses
from gridfront.models.parts.kernel import ALL_ON, Closing, Running, ramp_excess_mw, summed


class Variation:
    def __init__(self, thermal: ThermalUnits, rules: CommitmentArrays | None) -> None:
        self._thermal, self._rules = thermal, rules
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

    def limit_excesses(self, mw: Floats, units: Ints) -> list[Floats]:
        """Of the output limits and then of the ramps, for units that are on whenever they are available."""
        output, ramps = self._thermal.level, Ramps._make(own[..., units] for own in self._thermal.ramps)
        least_mw, most_mw = output.least[:, units, None], output.most[:, units, None]
        return [np.maximum(least_mw - mw, mw - most_mw), ramp_excess_mw(mw, ramps)]
