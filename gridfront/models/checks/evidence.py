"""A schedule under the evidence model: its anchors, its lower probabilities and the box of its cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.case import Case
from gridfront.data.schedule import Outcomes, Schedule
from gridfront.data.uncertainty import Dependence
from gridfront.models.checks.findings import Excess
from gridfront.models.checks.generation import fuel_per_h, total_cost
from gridfront.models.checks.grid import dc_flow_pu, grid_excesses
from gridfront.models.evidence.inputs import DRIFT, SIGNS, case_inputs
from gridfront.models.evidence.pbox import PBox, total

_TOLERANCE_MW = 1e-6


class Assessment:
    """`outcomes` gives the angles at the anchors, which are tested here."""

    def __init__(self, case: Case, schedule: Schedule, outcomes: Outcomes | None) -> None:
        self._case, self._schedule, self._inputs = case, schedule, case_inputs(case)
        self._on = np.ones(schedule.unit_mw.shape, dtype=bool) if schedule.on is None else schedule.on
        self.dispatches = [schedule]
        is_scheduled = np.array([plant.is_scheduled for plant in case.plants], dtype=bool)
        for side, unit_mw in enumerate(() if schedule.anchor_mw is None else schedule.anchor_mw):
            assert outcomes is not None
            plant_mw = np.where(is_scheduled, schedule.plant_mw, self._inputs.anchor_cases[side].forecast_mw)
            self.dispatches.append(
                replace(schedule, unit_mw=unit_mw, plant_mw=plant_mw, va_deg=outcomes.grid_state(side)[0])
            )
        self.flows_mw = np.array(
            [case.network.base_mva * dc_flow_pu(case, np.asarray(own.va_deg)) for own in self.dispatches]
        )

    def excesses(self) -> Iterator[tuple[int, Excess]]:
        """The low anchor is scenario 1, and the high one 2."""
        yield from self._anchor_excesses()
        yield from ((0, excess) for excess in self._probability_excesses())

    @property
    def total_violation(self) -> float:
        """The sum of eq. 48 over all periods and constraints."""
        return float(sum(np.maximum(excess.amounts, 0).sum() for excess in self._probability_excesses()))

    def cost(self) -> float:
        """Where units follow, each focal element of the net load is averaged over by Simpson's rule."""
        at_centre = total_cost(self._case, self._schedule)
        if not self._case.units_follow:
            return at_centre + self._inputs.imbalance_cost
        left, right = np.transpose([self._ways(t, 0.0) for t in range(self._case.periods)], (1, 2, 0))
        extra = self.extra_fuel(left) + 4 * self.extra_fuel((left + right) / 2) + self.extra_fuel(right)
        return at_centre + float(extra.mean(axis=0).sum()) / 6

    def cost_box(self) -> PBox:
        case, settings = self._case, self._case.uncertainty
        if case.units_follow:
            boxes = [self._fuel_box(t) for t in range(case.periods)]
        else:
            price = settings.imbalance_cost_per_mw2h * case.horizon.period_h
            boxes = [
                self._inputs.imbalance_box(t, mw).quadratic(0, price) for t, mw in enumerate(self.flows_mw[0])
            ]
        across: Dependence = "independent" if settings.dependence == "independent" else "unknown"
        return total(boxes, across).scaled(1, total_cost(case, self._schedule))

    def outputs_mw(self, ways: Floats) -> Floats:
        """For rows by periods of places from -1, the low anchor, to 1."""
        centre_mw, low_mw, high_mw = (own.unit_mw for own in self.dispatches)
        return centre_mw + np.abs(ways)[..., None] * (
            np.where(ways[..., None] < 0, low_mw, high_mw) - centre_mw
        )

    def extra_fuel(self, ways: Floats) -> Floats:
        mw, centre_mw = self.outputs_mw(ways), self._schedule.unit_mw
        rates = [
            (fuel_per_h(u, mw[..., g]) - fuel_per_h(u, centre_mw[:, g])) * self._on[:, g]
            for g, u in enumerate(self._case.units)
        ]
        return self._case.horizon.period_h * np.sum(rates, axis=0)

    def _anchor_excesses(self) -> Iterator[tuple[int, Excess]]:
        units, names = self._case.units, [unit.name for unit in self._case.units]
        for s, own in enumerate(self.dispatches[1:], start=1):
            yield s, Excess("pmin", names, self._on * [unit.pmin_mw for unit in units] - own.unit_mw)
            yield s, Excess("pmax", names, own.unit_mw - self._on * [unit.pmax_mw for unit in units])
            yield from ((s, excess) for excess in grid_excesses(self._inputs.anchor_cases[s - 1], own))

    def _probability_excesses(self) -> Iterator[Excess]:
        case, settings, inputs = self._case, self._case.uncertainty, self._inputs
        capacity_mw = self._on @ np.array([unit.pmax_mw for unit in case.units])
        spare_mw = (
            capacity_mw - np.max([own.unit_mw.sum(axis=1) for own in self.dispatches], axis=0) + _TOLERANCE_MW
        )
        held = np.array(
            [box.surely_at_most(mw) for box, mw in zip(inputs.reserve_boxes, spare_mw, strict=True)]
        )
        yield Excess(
            "reserve_probability", ["system"], settings.reserve_probability - held[:, None], "probability"
        )
        yield Excess(
            "balance_probability",
            ["system"],
            settings.balance_probability - self._balanced()[:, None],
            "probability",
        )

        rating_mw = np.array([branch.rating_mva for branch in case.network.branches]) + _TOLERANCE_MW
        for sign in SIGNS:
            room_mw = rating_mw - (sign * self.flows_mw).max(axis=0)
            within = np.ones(room_mw.shape)
            for t, k in np.argwhere(~(room_mw >= inputs.widest_flow_mw)).tolist():
                within[t, k] = inputs.flow_box(t, k, sign).surely_at_most(
                    np.nan_to_num(room_mw[t, k], nan=-np.inf)
                )
            yield Excess(
                "line_probability",
                [b.name for b in case.network.branches],
                settings.line_probability - within,
                "probability",
            )

    def _balanced(self) -> Floats:
        """The lower probability of each period's balance. Anchors that hold make it certain."""
        case, tolerance_mw = self._case, self._case.uncertainty.balance_tolerance_mw + _TOLERANCE_MW
        if not case.units_follow:
            return np.array(
                [
                    self._inputs.imbalance_box(t, mw).surely_between(-tolerance_mw, tolerance_mw)
                    for t, mw in enumerate(self.flows_mw[0])
                ]
            )
        misses_mw = [e.amounts.sum(axis=1) for _, e in self._anchor_excesses() if e.constraint == "balance"]
        return (
            1.0
            * (np.max(misses_mw, axis=0) <= tolerance_mw)
            * [self._drift(t) <= DRIFT for t in range(case.periods)]
        )

    def _drift(self, t: int) -> float:
        return max(
            float(self._inputs.drift(t, self.flows_mw[0, t], anchor_mw)) for anchor_mw in self.flows_mw[1:, t]
        )

    def _ways(self, t: int, drift: float) -> Floats:
        box = self._inputs.net_load_boxes[t].scaled(1 / (self._inputs.total_reach_mw[t] or 1.0))
        return np.clip([box.left - drift, box.right + drift], -1, 1)

    def _fuel_box(self, t: int) -> PBox:
        """Towards each anchor the cost is a parabola, so a slice's extremes are at its ends or the vertex."""
        left, right = self._ways(t, self._drift(t))
        places = [left, right, np.clip(0, left, right)]
        for sign in SIGNS:
            half, whole = self.extra_fuel(np.full((2, self._case.periods), sign) * [[0.5], [1.0]])[:, t]
            places.append(np.clip(sign * (whole - 4 * half) / (4 * whole - 8 * half or 1.0), left, right))
        costs = self.extra_fuel(np.repeat(np.array(places)[..., None], self._case.periods, axis=2))[..., t]
        return PBox.of_focal_elements(costs.min(axis=0), costs.max(axis=0))
