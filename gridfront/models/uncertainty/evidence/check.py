"""A schedule under the evidence model: its vertices, its lower probabilities and its mean cost."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Outcomes, Schedule
from gridfront.models.networks.check import network_check
from gridfront.models.networks.dc.check import dc_flow_pu
from gridfront.models.parts.findings import Excess
from gridfront.models.system.check import Judgement, OutcomesCheck, SystemCheck
from gridfront.models.uncertainty.evidence.check_bounds import belief_at_most, image, input_bounds
from gridfront.models.uncertainty.evidence.inputs import DRIFT, SIGNS, uncertain_inputs

_TOLERANCE_MW = 1e-6


class EvidenceCheck(OutcomesCheck):
    """`outcomes` gives the angles at the vertices, which are tested here.

    `unit_mw` and `flows_mw` are for the centre and then, where units follow, the low and the high vertex.
    """

    def __init__(self, centre: SystemCheck, outcomes: Outcomes | None) -> None:
        case, schedule = self.case, self.schedule = centre.case, centre.schedule
        self.centre, self._inputs, self._bounds = centre, uncertain_inputs(case), input_bounds(case)
        output, self._dispatches = case.balancing.output, [schedule]
        self.on = (
            np.ones(schedule.quantities[output].shape, dtype=bool) if schedule.on is None else schedule.on
        )
        for side, unit_mw in enumerate(() if schedule.vertex_mw is None else schedule.vertex_mw):
            assert outcomes is not None
            member_mw = case.forecasts.in_outcome(schedule.member_mw, self._inputs.vertices[side].forecast_mw)
            self._dispatches.append(
                schedule.with_supply(member_mw).changed({output: unit_mw, **outcomes.grid_state(side)})
            )
        self.unit_mw = np.array([own.quantities[output] for own in self._dispatches])
        self.flows_mw = np.array(
            [case.network.base_mva * dc_flow_pu(case, np.asarray(own.va_deg)) for own in self._dispatches]
        )

    @classmethod
    def judge(cls, case: Case, schedule: Schedule, outcomes: Outcomes | None) -> Judgement:
        centre = SystemCheck(case, schedule)
        check = cls(centre, outcomes)
        return Judgement(chain(centre.numbered_excesses(), check.excesses()), lambda _: float(check.cost()))

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        """The low vertex is scenario 1, and the high one 2."""
        yield from self._vertex_excesses
        yield from ((0, excess) for excess in self._probability_excesses())

    @property
    def total_violation(self) -> float:
        """The sum of eq. 48 of Zhai and Shi over all periods and constraints."""
        return float(sum(np.maximum(excess.amounts, 0).sum() for excess in self._probability_excesses()))

    def cost(self) -> float:
        """Where units follow, each focal element of the net load is averaged over by Simpson's rule."""
        case, at_centre = self.case, self.centre.total("cost")
        if not case.units_follow:
            squares = sum(image(mw, 0, 1).mean() for mw in self._bounds.net_load_mw)
            return (
                at_centre + float(squares) * case.uncertainty.imbalance_cost_per_mw2h * case.horizon.period_h
            )
        left, right = np.transpose([self.ways(t) for t in range(case.periods)], (1, 2, 0))
        extra = self.extra_fuel(left) + 4 * self.extra_fuel((left + right) / 2) + self.extra_fuel(right)
        return at_centre + float(extra.mean(axis=0).sum()) / 6

    def ways(self, t: int, drift: float = 0.0) -> Floats:
        """The two ends of each focal element of the net load, as places from -1, the low vertex, to 1."""
        ways = self._bounds.net_load_mw[t] / (self._inputs.total_reach_mw[t] or 1.0)
        return np.clip(ways + np.array([[-drift], [drift]]), -1, 1)

    def outputs_mw(self, ways: Floats) -> Floats:
        """For rows by periods of places."""
        centre_mw, low_mw, high_mw = self.unit_mw
        return centre_mw + np.abs(ways)[..., None] * (
            np.where(ways[..., None] < 0, low_mw, high_mw) - centre_mw
        )

    def extra_fuel(self, ways: Floats) -> Floats:
        mw, centre_mw, rate = self.outputs_mw(ways), self.unit_mw[0], self.centre.balancing.rate_per_h
        rates = [
            (rate("cost", g, mw[..., g]) - rate("cost", g, centre_mw[:, g])) * on
            for g, on in enumerate(self.on.T)
        ]
        return self.case.horizon.period_h * np.sum(rates, axis=0)

    def drift(self, t: int) -> float:
        return max(
            self._bounds.drift(t, self.flows_mw[0, t], vertex_mw) for vertex_mw in self.flows_mw[1:, t]
        )

    @cached_property
    def _vertex_excesses(self) -> list[tuple[int, Excess]]:
        units, found = self.case.balancing, []
        for s, own in enumerate(self._dispatches[1:], start=1):
            found += [(s, Excess("pmin", units.names, self.on * units.min_mw - self.unit_mw[s]))]
            found += [(s, Excess("pmax", units.names, self.unit_mw[s] - self.on * units.max_mw))]
            found += [
                (s, excess) for excess in network_check(self._inputs.vertices[s - 1].case, own).excesses()
            ]
        return found

    def _probability_excesses(self) -> Iterator[Excess]:
        case, settings, bounds = self.case, self.case.uncertainty, self._bounds
        spare_mw = self.on @ case.balancing.max_mw - self.unit_mw.sum(axis=2).max(axis=0) + _TOLERANCE_MW
        held = np.array(list(map(belief_at_most, bounds.reserve_mw, spare_mw)))
        yield Excess(
            "reserve_probability", ["system"], settings.reserve_probability - held[:, None], "probability"
        )
        yield Excess(
            "balance_probability",
            ["system"],
            settings.balance_probability - self._balanced()[:, None],
            "probability",
        )
        rating_mw = case.ratings_mva[0] + _TOLERANCE_MW
        names = [branch.name for branch in case.network.branches]
        for sign in SIGNS:
            room_mw = rating_mw - (sign * self.flows_mw).max(axis=0)
            within = np.ones(room_mw.shape)
            for t, k in np.argwhere(~(room_mw >= bounds.most_added_flow_mw)).tolist():
                within[t, k] = belief_at_most(bounds.added_flow_mw(t, k, sign), room_mw[t, k])
            yield Excess("line_probability", names, settings.line_probability - within, "probability")

    def _balanced(self) -> Floats:
        """The lower probability of each period's balance. Vertices that hold make it certain."""
        case, tolerance_mw = self.case, self.case.uncertainty.balance_tolerance_mw + _TOLERANCE_MW
        if not case.units_follow:
            shortages_mw = [self._bounds.shortage_mw(t, mw) for t, mw in enumerate(self.flows_mw[0])]
            beliefs = [
                belief_at_most(mw, tolerance_mw) - np.mean(mw[0] < -tolerance_mw) for mw in shortages_mw
            ]
            return np.maximum(beliefs, 0.0)
        misses_mw = [e.amounts.sum(axis=1) for _, e in self._vertex_excesses if e.constraint == "balance"]
        return (
            1.0
            * (np.max(misses_mw, axis=0) <= tolerance_mw)
            * [self.drift(t) <= DRIFT for t in range(case.periods)]
        )
