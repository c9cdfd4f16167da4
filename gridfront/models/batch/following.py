"""What the slack units do in each scenario. Arrays are periods by elements by scenarios by individuals."""

from dataclasses import dataclass

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.scenarios import Scenarios
from gridfront.data.schedule import AcState, Outcomes, Schedule
from gridfront.models.batch.arrays import UnitArrays, loss_arrays, unit_arrays
from gridfront.models.batch.decoded import Decoded
from gridfront.models.batch.decoder import Decoder
from gridfront.models.batch.unit_limits import limit_excesses, zone_depth_mw

# The slack also makes up the losses of what it adds.
_LOSS_ALLOWANCE = 1.2


@dataclass(frozen=True)
class Followed:
    """`loss_mw` has no axis of elements. The slack's own excesses are apart from those of the network."""

    slack_mw: Floats
    loss_mw: Floats
    network_excesses: list[Floats]
    va_deg: Floats | None = None
    ac: AcState | None = None


class Follower:
    def __init__(self, case: Case, decoder: Decoder) -> None:
        self._case, self._decoder, self._slack = case, decoder, case.slack_units
        self._limits = UnitArrays(*(limit[self._slack] for limit in unit_arrays(case)))
        self._losses, self._is_scheduled = (
            loss_arrays(case),
            np.array([p.is_scheduled for p in case.plants], dtype=bool),
        )

    def follow(self, decoded: Decoded, scenarios: Scenarios) -> Followed:
        return (self._on_grid if self._case.network.uses_grid else self._as_one_bus)(decoded, scenarios)

    def outcomes(self, schedule: Schedule, scenarios: Scenarios) -> Outcomes:
        followed = self.follow(self._decoder.as_decoded(schedule), scenarios)

        def by_scenario(array: Floats) -> Floats:
            return array[..., 0].transpose(2, 0, 1)

        va_deg = None if followed.va_deg is None else by_scenario(followed.va_deg)
        ac = None if followed.ac is None else AcState(*map(by_scenario, vars(followed.ac).values()))
        return Outcomes(by_scenario(followed.slack_mw), va_deg, ac)

    def slack_excesses(self, slack_mw: Floats, scenarios: Scenarios) -> list[Floats]:
        """In the worst scenario, so without that axis."""
        merged_mw = slack_mw.reshape(*slack_mw.shape[:2], -1)
        excesses = [*limit_excesses(merged_mw, self._limits), *zone_depth_mw(merged_mw, self._limits)]
        worst = [excess.reshape(slack_mw.shape).max(axis=2) for excess in excesses]
        if scenarios.total == "worst by period":
            low_mw, high_mw = slack_mw.min(axis=2), slack_mw.max(axis=2)
            rise_mw, fall_mw = self._limits.rise_mw[:, None], self._limits.fall_mw[:, None]
            jump_mw = np.maximum(high_mw[1:] - low_mw[:-1] - rise_mw, high_mw[:-1] - low_mw[1:] - fall_mw)
            worst[1][1:] = np.maximum(worst[1][1:], jump_mw)
        return worst

    def _as_one_bus(self, decoded: Decoded, scenarios: Scenarios) -> Followed:
        """The smaller root x of B x² - (1 - dloss/dP) x + short = 0, as in eq. 20 of Cheng et al. (2018)."""
        (g,), (b_per_mw, b0, b00_mw), mw = self._slack, self._losses, decoded.unit_mw
        coupling = b_per_mw @ mw if len(b_per_mw) else np.zeros_like(mw)
        loss_mw = ((coupling + b0[:, None]) * mw).sum(axis=1) + b00_mw
        supply_mw = (
            mw.sum(axis=1)
            + decoded.store_mw.sum(axis=1)
            + decoded.plant_mw[:, self._is_scheduled].sum(axis=1)
        )
        net_mw = scenarios.load_mw - scenarios.plant_mw[:, :, ~self._is_scheduled].sum(axis=2)
        short_mw = net_mw.T[:, :, None] + (loss_mw - supply_mw)[:, None]
        if not len(b_per_mw):
            return Followed((mw[:, g, None] + short_mw)[:, None], np.zeros_like(short_mw), [])
        bend, delivered = b_per_mw[g, g], (1 - 2 * coupling[:, g] - b0[g])[:, None]
        step_mw = 2 * short_mw / (delivered + np.sqrt(np.maximum(delivered**2 - 4 * bend * short_mw, 0)))
        lost_mw = (1 - delivered + bend * step_mw) * step_mw
        unmet_mw = np.abs(short_mw + lost_mw - step_mw)
        return Followed((mw[:, g, None] + step_mw)[:, None], loss_mw[:, None] + lost_mw, [unmet_mw[:, None]])

    def _on_grid(self, decoded: Decoded, scenarios: Scenarios) -> Followed:
        count, individuals = len(scenarios), decoded.unit_mw.shape[2]

        def repeated(array: Floats) -> Floats:
            return np.tile(array, count)

        def apart(array: Floats) -> Floats:
            return array.reshape(*array.shape[:-1], count, individuals)

        given_mw = np.repeat(scenarios.plant_mw.transpose(1, 2, 0), individuals, axis=2)
        plant_mw = np.where(self._is_scheduled[:, None], repeated(decoded.plant_mw), given_mw)
        each = Decoded(
            repeated(decoded.unit_mw),
            plant_mw,
            repeated(decoded.store_mw),
            repeated(decoded.controls),
            np.zeros(0),
        )
        is_varied = np.any(scenarios.load_mw != scenarios.load_mw[0])
        flowed, added_mw = self._decoder.through_grid(
            each, np.repeat(scenarios.load_mw.T, individuals, axis=1) if is_varied else None
        )
        assert flowed.va_deg is not None
        ac = None if flowed.ac is None else AcState(*map(apart, vars(flowed.ac).values()))
        slack_mw = apart(each.unit_mw[:, self._slack] + added_mw)
        return Followed(
            slack_mw, apart(flowed.loss_mw), list(map(apart, flowed.excesses)), apart(flowed.va_deg), ac
        )


def slack_margins_mw(case: Case, scenarios: Scenarios) -> Floats:
    """What the slack of a single island should keep free at the forecast, for the decoder."""
    rise_mw = scenarios.net_rise_mw * (_LOSS_ALLOWANCE if case.losses else 1.0)
    steps_mw = np.diff(rise_mw, axis=1, prepend=0)
    kept_mw = np.array(
        [-rise_mw.min(axis=0), rise_mw.max(axis=0), steps_mw.max(axis=0), -steps_mw.min(axis=0)]
    )
    if scenarios.total == "worst by period":
        kept_mw[2:, 1:] = kept_mw[1::-1, 1:] + kept_mw[:2, :-1]
    margins_mw = np.zeros((case.periods, len(case.units), 4))
    margins_mw[:, case.slack_units[0]] = kept_mw.T * (len(case.slack_units) == 1)
    return margins_mw
