"""A case as the plain arrays that compiled kernels take."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridfront._arrays import Floats, Ints, Mask
from gridfront.data.case import Case


class UnitArrays(NamedTuple):
    """Ramps are for one period and infinite where unlimited; `initial_mw` is NaN where not given.

    So is that of an idle unit. `zones_mw` is units by zones by the two edges, and is padded with empty zones.
    """

    pmin_mw: Floats
    pmax_mw: Floats
    rise_mw: Floats
    fall_mw: Floats
    initial_mw: Floats
    zones_mw: Floats


class Running(NamedTuple):
    """Periods by units by individuals: who is on, and its lowest and highest output. Empty if all are on."""

    on: Mask
    floor_mw: Floats
    ceiling_mw: Floats


ALL_ON = Running(np.zeros((0, 0, 0), dtype=bool), np.zeros((0, 0, 0)), np.zeros((0, 0, 0)))


# Periods by units by what each keeps free: above its minimum, below its maximum, of its rise and of its fall.
NO_MARGINS = np.zeros((0, 0, 4))


class StoreArrays(NamedTuple):
    max_charge_mw: Floats
    max_discharge_mw: Floats
    stored_mwh_per_mw: Floats
    drawn_mwh_per_mw: Floats
    min_mwh: Floats
    max_mwh: Floats
    initial_mwh: Floats
    cyclic: Mask
    one_cycle: Mask
    day_starts: Ints


class LossArrays(NamedTuple):
    """B is made symmetric, which leaves PᵀBP as it is. It is empty in a lossless case."""

    b_per_mw: Floats
    b0: Floats
    b00_mw: float


def unit_arrays(case: Case) -> UnitArrays:
    units, period_h = case.units, case.horizon.period_h
    zones_mw = np.zeros((len(units), max(len(u.zones_mw) for u in units), 2))
    for index, unit in enumerate(units):
        zones_mw[index, : len(unit.zones_mw)] = np.reshape(unit.zones_mw, (-1, 2))
    return UnitArrays(
        floats(u.pmin_mw for u in units),
        floats(u.pmax_mw for u in units),
        period_h * floats((u.ramp_up_mw_per_h for u in units), missing=np.inf),
        period_h * floats((u.ramp_down_mw_per_h for u in units), missing=np.inf),
        floats(
            None if timing.was_on is False else u.initial_mw
            for u, timing in zip(units, case.timings, strict=True)
        ),
        zones_mw,
    )


def store_arrays(case: Case) -> StoreArrays:
    stores, period_h = case.stores, case.horizon.period_h
    return StoreArrays(
        floats(s.max_charge_mw for s in stores),
        floats(s.max_discharge_mw for s in stores),
        floats(period_h * s.charge_efficiency for s in stores),
        floats(period_h / s.discharge_efficiency for s in stores),
        floats(s.soc_min * s.capacity_mwh for s in stores),
        floats(s.soc_max * s.capacity_mwh for s in stores),
        floats(s.soc_initial * s.capacity_mwh for s in stores),
        np.array([s.cyclic for s in stores], dtype=bool),
        np.array([s.one_cycle_per_day for s in stores], dtype=bool),
        np.append(np.unique(case.days, return_index=True)[1], case.periods),
    )


def loss_arrays(case: Case) -> LossArrays:
    count = len(case.units)
    if case.losses is None:
        return LossArrays(np.zeros((0, 0)), np.zeros(count), 0.0)
    b_per_mw = np.array(case.losses.b_per_mw)
    return LossArrays(
        (b_per_mw + b_per_mw.T) / 2, floats(case.losses.b0 or [0.0] * count), case.losses.b00_mw
    )


def floats(values: Iterable[float | None], missing: float = np.nan) -> Floats:
    return np.array([missing if value is None else value for value in values], dtype=float)
