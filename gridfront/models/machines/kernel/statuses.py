"""Commitment decoding: wished-for statuses become ones that keep the minimum times and cover the demand.

The repairs follow section 3.2.3 of Zhai and Shi. Arrays are periods by units by individuals.
"""

from typing import Any, NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, Mask, floats
from gridfront._jit import kernel, subkernel
from gridfront.models.machines.record import Machines
from gridfront.models.machines.timing import start_cost_after
from gridfront.models.parts.kernel import ALL_ON

_SHORT_MW = 1e-7


class Limits(NamedTuple):
    """The widest of any period. Ramps are for one period, and infinite where unlimited."""

    pmin_mw: Floats
    pmax_mw: Floats
    rise_mw: Floats
    fall_mw: Floats


class CommitmentArrays(NamedTuple):
    """Those of `Timing`. `was_on` is -1 where it is open, and `priority` lists the cheapest units first.

    `may_start` is where a unit is `available` for as long as it would then have to run.
    """

    up: Ints
    down: Ints
    held: Ints
    was_on: Ints
    must_run: Mask
    before_mw: Floats
    start_mw: Floats
    stop_mw: Floats
    last_mw: Floats
    start_floor_mw: Floats
    stop_floor_mw: Floats
    priority: Ints
    available: Mask
    may_start: Mask


def commitment_arrays(machines: Machines[Any], priority: Ints) -> CommitmentArrays:
    timings = machines.timings
    counts = np.array(
        [(t.up, t.down, t.held, -1 if t.was_on is None else t.was_on) for t in timings], dtype=np.int64
    )
    up, down, held, was_on = counts.T.copy()
    periods = np.arange(machines.periods)[:, None]
    next_outage = np.minimum.accumulate(np.where(machines.available, np.inf, periods)[::-1])[::-1]
    return CommitmentArrays(
        up,
        down,
        held,
        was_on,
        np.array([unit.must_run for unit in machines.timed]),
        floats(t.before_mw for t in timings),
        floats(t.start_mw for t in timings),
        floats(t.stop_mw for t in timings),
        floats(t.last_mw for t in timings),
        floats(t.start_floor_mw for t in timings),
        floats(t.stop_floor_mw for t in timings),
        priority,
        np.ascontiguousarray(machines.available),
        np.ascontiguousarray(next_outage - periods >= np.where((periods == 0) & (was_on != 0), 1, up)),
    )


@kernel
def decode_statuses(on: Mask, needed_mw: Floats, units: Limits, rules: CommitmentArrays, sheds: bool) -> None:
    """Repairs `on` in place. `needed_mw` (periods, individuals) is the capacity that the units must offer.

    A feasible commitment is left as it is, unless it `sheds` the dearest units that it can do without.
    """
    periods, count, individuals = on.shape
    own, reach_mw = np.empty((periods, count), np.bool_), np.empty((periods, count))
    since = np.empty(count, np.int64)
    for k in range(individuals):
        for t in range(periods):
            for g in range(count):
                own[t, g] = on[t, g, k]
        _commit(own, reach_mw, since, needed_mw[:, k], units, rules, sheds)
        for t in range(periods):
            for g in range(count):
                on[t, g, k] = own[t, g]


@subkernel
def _commit(
    on: Mask,
    reach_mw: Floats,
    since: Ints,
    needed_mw: Floats,
    units: Limits,
    rules: CommitmentArrays,
    sheds: bool,
) -> None:
    """`since` is the period of each unit's last change, and `reach_mw` the most that it can offer.

    It is one function because passing these records to a helper for each unit would take most of the time.
    """
    periods, count = on.shape
    pmin_mw, pmax_mw, rise_mw = units.pmin_mw, units.pmax_mw, units.rise_mw
    (
        up,
        down,
        held,
        was_on,
        must_run,
        before_mw,
        start_mw,
        stop_mw,
        _,
        _,
        _,
        priority,
        available,
        may_start,
    ) = rules
    spare_mw, was, is_locked = np.empty(periods), np.empty(count, np.bool_), np.empty(count, np.bool_)

    def switch_on(first: int, last: int, g: int) -> None:
        for s in range(first, last + 1):
            ran = on[s - 1, g] if s > 0 else was_on[g] != 0
            earlier_mw = reach_mw[s - 1, g] if s > 0 else pmin_mw[g] + before_mw[g]
            ramped_mw = pmax_mw[g] if np.isnan(earlier_mw) else min(pmax_mw[g], earlier_mw + rise_mw[g])
            on[s, g], reach_mw[s, g] = True, ramped_mw if ran else pmin_mw[g] + start_mw[g]
            spare_mw[s] += reach_mw[s, g]

    for g in range(count):
        since[g] = -periods
    for t in range(periods):
        spare_mw[t] = -needed_mw[t]
        for g in range(count):
            was[g] = on[t - 1, g] if t > 0 else was_on[g] > 0
            is_locked[g] = must_run[g] or t < held[g] or t - since[g] < (up[g] if was[g] else down[g])
            on[t, g], reach_mw[t, g] = (was[g] or must_run[g]) if is_locked[g] else on[t, g], 0.0
            on[t, g] &= available[t, g] if was[g] else may_start[t, g]
            switch_on(t, t if on[t, g] else -1, g)
        for g in priority:
            if spare_mw[t] < -_SHORT_MW and not on[t, g] and t >= held[g] and pmax_mw[g] > 0:
                # A unit that has not been off for long enough never stops.
                first = max(since[g], 0) if is_locked[g] else t
                if not (available[first : t + 1, g].all() and (was[g] or is_locked[g] or may_start[t, g])):
                    continue
                switch_on(first, t, g)
                if is_locked[g]:
                    was[g], since[g] = True, -periods
        for g in priority[::-1]:
            if sheds and on[t, g] and 0 <= reach_mw[t, g] <= spare_mw[t] and not is_locked[g]:
                on[t, g], spare_mw[t], reach_mw[t, g] = False, spare_mw[t] - reach_mw[t, g], 0.0
            # A unit offers less in its last period, and stays on if that would leave the period short.
            if t > 0 and was[g] and not on[t, g]:
                lost_mw = max(reach_mw[t - 1, g] - pmin_mw[g] - stop_mw[g], 0.0)
                if lost_mw > 0 and available[t, g] and spare_mw[t - 1] - lost_mw < -_SHORT_MW:
                    switch_on(t, t, g)
                else:
                    spare_mw[t - 1] -= lost_mw
            if on[t, g] != was[g] and (t > 0 or was_on[g] >= 0):
                since[g] = t


def capacities_mw(on: Mask, units: Limits, rules: CommitmentArrays) -> Floats:
    """The most of output plus reserve, above the minimum."""
    span_mw = (units.pmax_mw - units.pmin_mw)[:, None]
    above_mw = np.where(earlier_statuses(on, rules), span_mw, rules.start_mw[:, None])
    np.minimum(above_mw[:-1], rules.stop_mw[:, None], out=above_mw[:-1], where=~on[1:])
    above_mw *= on
    return above_mw


def output_ceilings_mw(on: Mask, units: Limits, rules: CommitmentArrays) -> Floats:
    """The highest outputs from which the units can still ramp down to their stops."""
    above_mw = capacities_mw(on, units, rules)
    for t in range(len(on) - 2, -1, -1):
        next_mw = np.where(on[t + 1], above_mw[t + 1] + units.fall_mw[:, None], rules.last_mw[:, None])
        np.minimum(above_mw[t], next_mw, out=above_mw[t])
    return units.pmin_mw[:, None] + above_mw


def output_floors_mw(on: Mask, units: Limits, rules: CommitmentArrays) -> Floats:
    """The lowest outputs from which the units can still ramp up to their stops. Empty if none needs to."""
    if not (rules.start_floor_mw.any() or rules.stop_floor_mw.any()):
        return ALL_ON.floor_mw
    above_mw = ~earlier_statuses(on, rules) * rules.start_floor_mw[:, None]
    for t in range(len(on) - 2, -1, -1):
        next_mw = np.where(on[t + 1], above_mw[t + 1] - units.rise_mw[:, None], rules.stop_floor_mw[:, None])
        np.maximum(above_mw[t], next_mw, out=above_mw[t])
    return units.pmin_mw[:, None] + above_mw


def earlier_statuses(on: Mask, rules: CommitmentArrays) -> Mask:
    was_on = rules.was_on[:, None]
    return np.concatenate([np.where(was_on < 0, on[0], was_on > 0)[None], on[:-1]])


class TransitionCosts:
    def __init__(self, machines: Machines[Any], rules: CommitmentArrays) -> None:
        off_h = np.arange(machines.periods) * machines.period_h
        # By unit: a start so many periods after a stop, and the first start in each period.
        self._restart = np.array([[start_cost_after(unit, h) for h in off_h] for unit in machines.timed])
        self._first = np.array(
            [
                [start_cost_after(unit, h - (unit.status_before_h or -np.inf)) for h in off_h]
                for unit in machines.timed
            ]
        )
        self._start, self._stop = (machines.series(field).T.copy() for field in ("start_cost", "stop_cost"))
        self._rules, self._repeats = rules, machines.case.repeats("cost")

    def totals(self, on: Mask) -> Floats:
        costs = self._restart, self._first, self._start, self._stop
        return _transition_costs(on, earlier_statuses(on, self._rules), *costs, self._repeats)


@kernel
def _transition_costs(
    on: Mask, was_on: Mask, restart: Floats, first: Floats, start: Floats, stop: Floats, repeats: Floats
) -> Floats:
    periods, count, individuals = on.shape
    total, stopped = np.zeros(individuals), np.full((count, individuals), -1)
    for t in range(periods):
        for g in range(count):
            for k in range(individuals):
                if on[t, g, k] and not was_on[t, g, k]:
                    rested = first[g, t] if stopped[g, k] < 0 else restart[g, t - stopped[g, k]]
                    total[k] += repeats[t] * max(rested, start[g, t])
                elif was_on[t, g, k] and not on[t, g, k]:
                    total[k] += repeats[t] * stop[g, t]
                    stopped[g, k] = t
    return total
