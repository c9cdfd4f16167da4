"""Renewable plants in the checker. Expected costs are quadratures of their distribution functions."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.record import in_period
from gridfront.data.records.case import Case
from gridfront.data.records.setting import Objective
from gridfront.data.records.weather import Hydro, Solar, Source, Wind
from gridfront.models.devices.renewable.histogram import plant_histograms
from gridfront.models.devices.renewable.record import Plant, RenewablePlants
from gridfront.models.parts.check import Check, added_up, ramp_excesses
from gridfront.models.parts.findings import Excess, Readings, by_name

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Panels end at these probabilities, so that a narrow distribution is resolved as well as a wide one.
_LEVELS = np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6, 1 - 1e-12])


class RenewableCheck(Check[RenewablePlants]):
    def excesses(self) -> Iterator[Excess]:
        plants, mw = self.device, self.schedule.plant_mw
        yield Excess("forecast", plants.names, np.maximum(mw - plants.most_mw, plants.must_take_mw - mw))
        yield from ramp_excesses(plants, mw) if any(plant.has_ramps for plant in plants.members) else ()

    @property
    def _curtailed_mw(self) -> Floats:
        return (self.device.most_mw - self.level_mw) * self.device.has_forecast

    def readings(self) -> Readings:
        return {"curtailed_mw": by_name(self.device.names, self._curtailed_mw)}

    def amounts(self, objective: Objective) -> Floats:
        return added_up(self.itemised(objective))

    def itemised(self, objective: Objective) -> dict[str, Floats]:
        plants, mw, hours = self.device, self.level_mw, self.device.hours(objective)
        if objective == "curtailment":
            return {"curtailment": hours * self._curtailed_mw}
        rates = {"running": plants.series(f"{objective}_lin_per_mwh") * mw}
        if objective == "cost":
            rates["curtailment"] = plants.series("curtailment_cost_per_mwh") * (plants.most_mw - mw)
            expected = rates["expected imbalance"] = np.zeros(mw.shape)
            for w in np.flatnonzero(~plants.has_forecast):
                expected[:, w] = _expected_cost_per_h(self.case, plants.members[w], mw[:, w])
        return {reason: hours * rate for reason, rate in rates.items()}

    def cost_surprises(self, samples: int, rng: np.random.Generator) -> Floats | None:
        """Periods are independent."""
        if not any(plant.sources for plant in self.device.members):
            return None
        costs = np.zeros((self.device.periods, samples))
        for plant, scheduled_mw in zip(self.device.members, self.schedule.plant_mw.T, strict=True):
            for t, mw in enumerate(scheduled_mw):
                costs[t] += (direct := in_period(plant.cost_lin_per_mwh, t)) * mw
                if plant.sources:
                    drawn_mw = [source.sample_mw(samples, rng) for source in plant.sources]
                    short_mw = mw - np.sum(drawn_mw, axis=0)
                    costs[t] += np.maximum(
                        in_period(plant.reserve_cost_per_mwh, t) * short_mw,
                        -in_period(plant.penalty_cost_per_mwh, t) * short_mw,
                    )
                    for source, own_mw in zip(plant.sources, drawn_mw, strict=True):
                        if source.cost_lin_per_mwh is not None:
                            costs[t] += (source.cost_lin_per_mwh - direct) * own_mw
        return self.case.hours("cost") @ costs - self.total("cost")


def _expected_cost_per_h(case: Case, plant: Plant, scheduled_mw: Floats) -> Floats:
    """In each period, beyond the direct cost of the schedule."""
    means_mw = _means_mw(plant)
    if histogram := plant_histograms(case).get(plant.name):
        deficit_mw = scheduled_mw[:, None] - histogram.centres_mw
        short_mw, spare_mw = (np.maximum(sign * deficit_mw, 0) @ histogram.frequencies for sign in (1, -1))
    else:
        short_mw = np.array([_expected_shortfall_mw(plant.sources, mw) for mw in scheduled_mw])
        spare_mw = short_mw + sum(means_mw) - scheduled_mw
    rates: Floats = short_mw * plant.reserve_cost_per_mwh + spare_mw * plant.penalty_cost_per_mwh
    for source, mean_mw in zip(plant.sources, means_mw, strict=True):
        if source.cost_lin_per_mwh is not None:
            rates += mean_mw * (source.cost_lin_per_mwh - case.per_period(plant.cost_lin_per_mwh))
    return rates


@once_for_each
def _means_mw(plant: Plant) -> list[float]:
    return [source.rated_mw - _expected_shortfall_mw((source,), source.rated_mw) for source in plant.sources]


def _expected_shortfall_mw(sources: tuple[Source, ...], mw: float) -> float:
    """E max(P - X, 0) is the integral of F_X up to P. For X + Y the integrand is F_X(u) F_Y(P - u)."""
    if len(sources) == 3:
        # Hydro comes last, and is averaged over by its quantiles.
        levels, weights = _quadrature(
            np.concatenate(
                [
                    [0, 1],
                    _LEVELS,
                    _distribution(sources[2], np.array([0, sources[2].rated_mw * (1 - 1e-12), mw])),
                ]
            )
        )
        return float(
            weights @ [_expected_shortfall_mw(sources[:2], mw - w) for w in _quantiles_mw(sources[2], levels)]
        )
    if mw <= 0:
        return 0.0
    ends_mw = [_panel_ends_mw(sources[0]), *(mw - _panel_ends_mw(other) for other in sources[1:])]
    at_mw, weights = _quadrature(np.clip(np.append(np.concatenate(ends_mw), [0, mw]), 0, mw))
    integrand = _distribution(sources[0], at_mw)
    return float(weights @ (integrand * _distribution(sources[1], mw - at_mw) if sources[1:] else integrand))


def _quadrature(ends: Floats) -> tuple[Floats, Floats]:
    ends = np.unique(ends)
    halves = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel()


def _panel_ends_mw(source: Source) -> Floats:
    knee = (
        [source.rated_mw * source.knee_w_per_m2 / source.standard_w_per_m2]
        if isinstance(source, Solar)
        else []
    )
    return np.concatenate([_quantiles_mw(source, _LEVELS), knee, [source.rated_mw]])


def _distribution(source: Source, mw: Floats) -> Floats:
    """P(W ≤ mw), for mw of zero or more."""
    share = mw / source.rated_mw
    with np.errstate(divide="ignore", over="ignore"):
        if isinstance(source, Wind):
            speed = source.cut_in_m_per_s + share * (source.rated_m_per_s - source.cut_in_m_per_s)
            faster, storm = (
                np.exp(-((v / source.scale_m_per_s) ** source.shape)) for v in (speed, source.cut_out_m_per_s)
            )
            below = 1 - faster + storm
        elif isinstance(source, Solar):
            linear = share * source.standard_w_per_m2
            irradiance = np.where(
                linear < source.knee_w_per_m2, np.sqrt(linear * source.knee_w_per_m2), linear
            )
            below = ndtr((np.log(irradiance) - source.log_mean) / source.log_deviation)
        else:
            assert isinstance(source, Hydro)
            flow = mw / source.mw_per_m3_per_s
            below = -np.expm1(-np.exp((flow - source.location_m3_per_s) / source.scale_m3_per_s))
    return np.where(share >= 1, 1.0, below)


def _quantiles_mw(source: Source, levels: Floats) -> Floats:
    """The power at these quantiles of the weather, leaving a turbine's cut-out aside."""
    hazard = -np.log1p(-np.minimum(levels, 1 - 1e-16))
    if isinstance(source, Wind):
        speed = source.scale_m_per_s * hazard ** (1 / source.shape)
        share = (speed - source.cut_in_m_per_s) / (source.rated_m_per_s - source.cut_in_m_per_s)
    elif isinstance(source, Solar):
        irradiance = np.exp(source.log_mean + source.log_deviation * ndtri(levels))
        share = np.minimum(irradiance, irradiance**2 / source.knee_w_per_m2) / source.standard_w_per_m2
    else:
        assert isinstance(source, Hydro)
        flow = source.location_m3_per_s + source.scale_m3_per_s * np.log(np.maximum(hazard, 1e-300))
        share = flow * source.mw_per_m3_per_s / source.rated_mw
    return source.rated_mw * np.clip(share, 0, 1)
