"""The probability boxes that follow from the uncertain inputs, whatever the schedule."""

from functools import cached_property, partial

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.data.records.weather import Wind
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.uncertainty.evidence.affine import QuadraticForm
from gridfront.models.uncertainty.evidence.inputs import DRIFT, SIGNS, uncertain_inputs
from gridfront.models.uncertainty.evidence.pbox import PBox


def wind_quantiles_mw(wind: Wind, levels: Floats) -> Floats:
    """The inverse of eq. 50 of Zhai and Shi: Weibull speeds through the cubic curve, and none in a storm."""
    storm = np.exp(-((wind.cut_out_m_per_s / wind.scale_m_per_s) ** wind.shape))
    speed = wind.scale_m_per_s * (-np.log(np.clip(1 + storm - levels, 1e-300, 1))) ** (1 / wind.shape)
    cut_in = wind.cut_in_m_per_s**3
    return wind.rated_mw * np.clip((speed**3 - cut_in) / (wind.rated_m_per_s**3 - cut_in), 0, 1)


class Boxes:
    def __init__(self, case: Case) -> None:
        settings, count, inputs = case.uncertainty, case.uncertainty.focal_elements, uncertain_inputs(case)
        self._case, self._settings, self._winds = case, settings, inputs.winds
        self.reach_mw, self.total_reach_mw, self.is_load = (
            inputs.reach_mw,
            inputs.total_reach_mw,
            inputs.is_load,
        )
        self.symbols = [
            PBox.of_quantiles(partial(wind_quantiles_mw, wind), count).scaled(-2 / wind.rated_mw, 1)
            for wind in self._winds
        ] + [
            PBox.of_interval(-1, 1, count) if load.kind == "interval" else PBox.of_triangle(-1, 0, 1, count)
            for load in settings.loads
        ]
        # Periods by branches by inputs.
        self.flow_reach_mw: Floats = -dc_flows(case).shift_factors[:, inputs.buses] * self.reach_mw[:, None]
        self._flow_boxes: dict[tuple[int, int, int], PBox] = {}

    def box(self, linear: Floats) -> PBox:
        return QuadraticForm.affine(0.0, linear).box(self.symbols, self._settings.dependence)

    def imbalance_box(self, t: int, flow_mw: Floats) -> PBox:
        """Eq. 34 for a fixed schedule that balances at the centre with these flows."""
        loss = QuadraticForm.sum_of_squares(dc_flows(self._case).loss_per_mw, flow_mw, self.flow_reach_mw[t])
        return (
            (loss + QuadraticForm.affine(-loss.centre, self.reach_mw[t]))
            .box(self.symbols, self._settings.dependence)
            .scaled(-1)
        )

    def drift(self, t: int, centre_mw: Floats, vertex_mw: Floats) -> Floats:
        """How far losses can move the units along their way to a vertex, given the flows at its ends.

        The flows are by branch, and may have an axis of individuals. At least half of what the units add is
        taken to arrive.
        """
        weights, apart_mw = dc_flows(self._case).loss_per_mw, self._flow_parts[0][t]
        sideways_mw = np.maximum(
            *(np.abs(2 * (apart_mw.T * weights) @ mw).sum(axis=0) for mw in (centre_mw, vertex_mw))
        )
        sideways_mw += np.abs((apart_mw.T * weights) @ apart_mw).sum()
        return (
            2
            * (sideways_mw + weights @ (vertex_mw - centre_mw) ** 2 / 4)
            / (self.total_reach_mw[t] or np.inf)
        )

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Samples by periods by symbols, all independent. Intervals are uniform, fuzzy numbers triangular."""
        shape = count, self._case.periods
        columns = [1 - 2 * wind_quantiles_mw(wind, rng.random(shape)) / wind.rated_mw for wind in self._winds]
        columns += [
            rng.uniform(-1, 1, shape) if load.kind == "interval" else rng.triangular(-1, 0, 1, shape)
            for load in self._settings.loads
        ]
        return np.stack(columns, axis=-1)

    @cached_property
    def net_load_boxes(self) -> list[PBox]:
        """Of each period's deviation from its central value."""
        return [self.box(reach_mw) for reach_mw in self.reach_mw]

    @cached_property
    def load_boxes(self) -> list[PBox]:
        return [
            self.box(reach_mw * self.is_load).scaled(1, mw)
            for reach_mw, mw in zip(self.reach_mw, self._case.load_mw, strict=True)
        ]

    @cached_property
    def reserve_boxes(self) -> list[PBox]:
        reserve, fixed_mw = self._case.reserve, self._case.per_period(self._case.reserve.requirement_mw)
        return [box.scaled(reserve.share, mw) for box, mw in zip(self.load_boxes, fixed_mw, strict=True)]

    @cached_property
    def reserve_mw(self) -> Floats:
        return np.array(
            [box.upper_quantile(self._settings.reserve_probability) for box in self.reserve_boxes]
        )

    def flow_box(self, t: int, k: int, direction: int) -> PBox:
        """Of what the inputs can add to a flow in one direction, beyond the schedule's dispatches."""
        if (t, k, direction) not in self._flow_boxes:
            reach_mw, drift_mw = self._flow_parts
            self._flow_boxes[t, k, direction] = self.box(direction * reach_mw[t, k]).scaled(1, drift_mw[t, k])
        return self._flow_boxes[t, k, direction]

    @cached_property
    def widest_flow_mw(self) -> Floats:
        """Periods by branches: the end of each flow box, in either direction."""
        reach_mw, drift_mw = self._flow_parts
        return np.abs(reach_mw).sum(axis=2) + drift_mw

    @cached_property
    def flow_margins_mw(self) -> Floats:
        """Directions by periods by branches: the tightening that equals the lower-probability limit."""
        margins_mw = np.array([self.widest_flow_mw] * 2)
        is_rated = np.isfinite(self._case.ratings_mva[0])
        for side, t, k in np.argwhere(
            (margins_mw > 0) & is_rated & (self._settings.line_probability < 1)
        ).tolist():
            margins_mw[side, t, k] = max(
                self.flow_box(t, k, SIGNS[side]).upper_quantile(self._settings.line_probability), 0.0
            )
        return margins_mw

    @cached_property
    def cost_points(self) -> tuple[Floats, Floats]:
        """Vertices by periods: a weight and a share of the way, such that the outputs there and at the
        centre give the mean of any quadratic cost over the net load's focal elements, by Simpson's rule.
        """
        places_mw = [[box.left, *[(box.left + box.right) / 2] * 4, box.right] for box in self.net_load_boxes]
        ways = np.reshape(places_mw, (len(places_mw), -1)) / self._safe_reach_mw[:, None]
        first, second = (
            np.array([np.mean(np.clip(sign * ways, 0, 1) ** power, axis=1) for sign in SIGNS])
            for power in (1, 2)
        )
        share = second / np.where(first > 0, first, 1)
        return first / np.where(share > 0, share, 1), share

    @cached_property
    def imbalance_cost(self) -> float:
        """Eq. 36 for a fixed schedule, without the change in the loss: the central mean over the horizon."""
        squares = sum(box.quadratic(0, 1).central_mean for box in self.net_load_boxes)
        return squares * self._settings.imbalance_cost_per_mw2h * self._case.horizon.period_h

    @cached_property
    def _safe_reach_mw(self) -> Floats:
        return np.where(self.total_reach_mw > 0, self.total_reach_mw, 1.0)

    @cached_property
    def _flow_parts(self) -> tuple[Floats, Floats]:
        """Where units follow, the vertices already carry the flows of inputs that move together."""
        together_mw = self.flow_reach_mw.sum(axis=2) * self._case.units_follow
        shares = self.reach_mw / self._safe_reach_mw[:, None]
        drift = DRIFT * (self._case.network.has_losses)
        return self.flow_reach_mw - together_mw[:, :, None] * shares[:, None], drift * np.abs(together_mw)


case_boxes = once_for_each(Boxes)
