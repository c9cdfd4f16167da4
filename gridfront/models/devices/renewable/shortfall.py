"""The expected shortfall S(P) = E max(P - W, 0) of a schedule P against the available power W.

S is convex: its slope is the distribution function of W. The expected surplus is S(P) - P + E W.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy import special

from gridfront._arrays import Floats
from gridfront.data.records.weather import Hydro, Solar, Source, Wind

# The error of the lattice falls with the square of its step, and is about 1e-9 of the rating.
_CELLS = 2**15


class Shortfall:
    """S for a sum of independent sources, as a convex quadratic spline on a fine lattice.

    Each source's closed form gives the masses on the lattice that reproduce it, and these are convolved.
    """

    curvature = 1

    def __init__(self, sources: Sequence[Source]) -> None:
        self.rated_mw = sum(source.rated_mw for source in sources)
        self._step_mw = self.rated_mw / _CELLS
        lattice_mw = np.arange(-1, _CELLS + 2, dtype=np.float64) * self._step_mw
        masses = [np.diff(_closed_form(source, lattice_mw), 2) / self._step_mw for source in sources]
        spectrum = reduce(np.multiply, (np.fft.rfft(mass, 4 * _CELLS) for mass in masses))
        cell_slopes = np.maximum.accumulate(np.fft.irfft(spectrum)[:_CELLS].cumsum())
        # The slope runs straight between the middles of the cells, and level beyond the outer ones.
        self._slopes = np.concatenate([cell_slopes[:1], cell_slopes, cell_slopes[-1:]])
        rises = self._step_mw * (self._slopes[:-1] + self._slopes[1:]) / 2
        self._values = np.concatenate([[0.0], rises.cumsum()]) - self._step_mw / 2 * self._slopes[0]
        self.mean_mw = sum(map(mean_mw, sources))

    def derivatives(self, mw: Floats) -> tuple[Floats, Floats, Floats]:
        """S and its first two derivatives, from 0 to the rating."""
        place = mw / self._step_mw + 0.5
        cell = np.fmin(np.fmax(place, 0), _CELLS).astype(np.int64)
        slope, beyond_mw = self._slopes[cell], (place - cell) * self._step_mw
        density = (self._slopes[cell + 1] - slope) / self._step_mw
        return (
            self._values[cell] + beyond_mw * (slope + density * beyond_mw / 2),
            slope + density * beyond_mw,
            density,
        )

    def __call__(self, arguments: Sequence[float], *_: object) -> tuple[float, list[float], list[float]]:
        """The form in which Pyomo calls an external function."""
        value, slope, density = (
            float(part[0]) for part in self.derivatives(np.array(arguments[:1], dtype=float))
        )
        return value, [slope], [density]


def mean_mw(source: Source) -> float:
    return float(source.rated_mw - _closed_form(source, np.array([source.rated_mw]))[0])


def _closed_form(source: Source, mw: Floats) -> Floats:
    forms: dict[type, Callable[..., Floats]] = {Wind: _wind, Solar: _solar, Hydro: _hydro}
    with np.errstate(divide="ignore", over="ignore"):
        within = forms[type(source)](source, np.clip(mw, 0, source.rated_mw))
    return within + np.maximum(mw - source.rated_mw, 0)


def _wind(wind: Wind, mw: Floats) -> Floats:
    """P(W ≤ w) = 1 + P(v > cut-out) - exp(-(v(w) / scale)^shape), whose integral is an incomplete gamma."""
    k, scale = wind.shape, wind.scale_m_per_s
    speed_per_mw = (wind.rated_m_per_s - wind.cut_in_m_per_s) / wind.rated_mw
    below, at = (
        special.gammainc(1 / k, ((wind.cut_in_m_per_s + speed_per_mw * w) / scale) ** k) for w in (0, mw)
    )
    storm = np.exp(-((wind.cut_out_m_per_s / scale) ** k))
    return (1 + storm) * mw - scale * special.gamma(1 + 1 / k) * (at - below) / speed_per_mw


def _solar(solar: Solar, mw: Floats) -> Floats:
    """P P(G < g) - E[W; G < g] for the irradiance g that gives P, by the lognormal's partial moments."""
    mu, sigma, knee, mw_per_w = (
        solar.log_mean,
        solar.log_deviation,
        solar.knee_w_per_m2,
        solar.rated_mw / solar.standard_w_per_m2,
    )

    def moment(order: int, up_to: Floats) -> Floats:
        return np.exp(order * mu + (order * sigma) ** 2 / 2) * special.ndtr(
            (np.log(up_to) - mu) / sigma - order * sigma
        )

    irradiance = np.maximum(mw / mw_per_w, np.sqrt(mw / mw_per_w * knee))
    low = np.minimum(irradiance, knee)
    return mw * moment(0, irradiance) - mw_per_w * (
        moment(2, low) / knee + moment(1, irradiance) - moment(1, low)
    )


def _hydro(hydro: Hydro, mw: Floats) -> Floats:
    """The integral of 1 - exp(-e^z) is z + E1(e^z), which tends to minus Euler's constant on the left."""
    scale_mw = hydro.mw_per_m3_per_s * hydro.scale_m3_per_s
    start, at = (
        np.maximum(w / scale_mw - hydro.location_m3_per_s / hydro.scale_m3_per_s, -40.0) for w in (0, mw)
    )
    return scale_mw * (at + special.exp1(np.exp(at)) - start - special.exp1(np.exp(start)))
