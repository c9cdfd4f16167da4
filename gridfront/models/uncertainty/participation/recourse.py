"""What all units do in each scenario. Arrays are periods by elements by scenarios by individuals."""

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import FACTORS, Quantities
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.networks.dc.formulation.cycles import flow_limits_mw
from gridfront.models.parts.kernel import ALL_ON, NEVER_GREEDY, NO_MARGINS, Closing, LossArrays
from gridfront.models.system.decoder import Decoder
from gridfront.models.uncertainty.participation import inputs
from gridfront.models.uncertainty.scenarios.inputs import Scenarios
from gridfront.models.uncertainty.scenarios.recourse import Response, SlackRecourse


class SharedRecourse(SlackRecourse):
    def __init__(self, case: Case, decoder: Decoder) -> None:
        super().__init__(case, decoder)
        # One that keeps the ramps, whatever the encoding.
        self._units, every = type(decoder.balancing)(case, case.balancing), case.followers
        self._nearest = self._units.closer(
            every, None, LossArrays(np.zeros((0, 0)), np.zeros(len(every)), 0.0)
        )

    def respond(self, quantities: Quantities, scenarios: Scenarios) -> Response:
        case, output, each = self._case, self._case.balancing.output, []
        for s, rise_mw in enumerate(inputs.island_rises_mw(case, scenarios)[..., inputs.unit_islands(case)]):
            mw = quantities[output] + quantities[FACTORS] * rise_mw[..., None]
            each.append((mw, response := super().respond({**quantities, output: mw}, scenarios.only([s]))))
            mw[:, self._slack] = response.slack_mw[:, :, 0]
        responses = [response for _, response in each]
        return Response(
            np.stack([mw for mw, _ in each], axis=2),
            np.concatenate([own.loss_mw for own in responses], axis=1),
            [
                np.concatenate(own, axis=2)
                for own in zip(*(r.network_excesses for r in responses), strict=True)
            ],
            {
                name: np.concatenate([r.grid_state[name] for r in responses], axis=2)
                for name in responses[0].grid_state
            },
        )

    def follower_excesses(
        self, quantities: Quantities, slack_mw: Floats, scenarios: Scenarios
    ) -> list[Floats]:
        """By how much the decoder would have to move each output."""
        wanted_mw, running = slack_mw.reshape(*slack_mw.shape[:2], -1), ALL_ON
        if "on" in quantities:
            running = self._units.running(np.tile(quantities["on"], len(scenarios)))
        allowed_mw = wanted_mw.copy()
        self._nearest(allowed_mw, wanted_mw.sum(axis=1), Closing(running, NO_MARGINS, NEVER_GREEDY))
        outputs = {self._case.balancing.output: wanted_mw} | (
            {"on": running.on} if "on" in quantities else {}
        )
        excesses = [np.abs(allowed_mw - wanted_mw), *self._units.excesses(outputs)]
        worst = [own.reshape(*own.shape[:2], *slack_mw.shape[2:]).max(axis=2) for own in excesses]
        return worst + (self._box_excesses(quantities) if inputs.has_box_on_grid(self._case) else [])

    def _box_excesses(self, quantities: Quantities) -> list[Floats]:
        """From the middle of the box, a flow can move by each plant's effect times half its range."""
        case, flows, box_mw = self._case, dc_flows(self._case), inputs.box_mw(self._case)
        shifts = flows.shift_factors[:, case.topology.supply_bus]
        # Periods by individuals by plants by branches.
        taken = np.einsum("tgi,kg->tik", quantities[FACTORS], shifts[:, case.followers])
        per_mw = shifts[:, case.forecasts.places].T - taken[:, :, None]
        va_rad = np.radians(quantities["va_deg"]).transpose(0, 2, 1)
        middle_mw = flows.flows_mw(va_rad.reshape(-1, va_rad.shape[2])).reshape(taken.shape)
        middle_mw += np.einsum("tipk,tp->tik", per_mw, box_mw.mean(axis=0))

        def reach_mw(slopes: Floats) -> Floats:
            return np.einsum("tipk,tp->tik", np.abs(slopes), np.ptp(box_mw, axis=0) / 2)

        low_mw, high_mw = (limit[:, None] for limit in flow_limits_mw(case))
        worst_mw = np.maximum(low_mw - middle_mw, middle_mw - high_mw) + reach_mw(per_mw)
        for lost, shares in zip(
            case.outages.branches, flows.outage_factors if len(case.outages.branches) else (), strict=True
        ):
            after_mw = np.abs(middle_mw + middle_mw[..., [lost]] * shares) + reach_mw(
                per_mw + per_mw[..., [lost]] * shares
            )
            worst_mw = np.maximum(
                worst_mw, after_mw - case.security.rating_factor * case.ratings_mva[:, None]
            )
        return [worst_mw.transpose(0, 2, 1)]
