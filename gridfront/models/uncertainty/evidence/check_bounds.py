"""The checker's own bounds on what the uncertain inputs can do. They share no formula with `boxes`.

A structure is an array of two rows: the lower ends of its equally likely slices, and the upper ends. Both
rows rise.
"""

from functools import cached_property, reduce

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.memo import once_for_each
from gridfront.data.records.case import Case
from gridfront.data.records.uncertainty import Dependence
from gridfront.data.records.weather import Wind
from gridfront.models.networks.dc.check import dc_loss_per_mw, detours
from gridfront.models.uncertainty.evidence.inputs import DRIFT, uncertain_inputs


def belief_at_most(structure: Floats, limit: float) -> float:
    """The share of the slices that lie wholly within the limit."""
    return float(np.mean(structure[1] <= limit))


class InputBounds:
    def __init__(self, case: Case) -> None:
        self._case, self._inputs, count = case, uncertain_inputs(case), case.uncertainty.focal_elements
        half_width = {"interval": np.ones(count), "fuzzy": np.linspace(1, 0, count, endpoint=False)}
        self._symbols = [_calm(wind, count) for wind in self._inputs.winds] + [
            np.array([-half_width[load.kind], half_width[load.kind][::-1]]) for load in case.uncertainty.loads
        ]
        self._loss_per_mw = dc_loss_per_mw(case)
        per_mw = np.array([detours(case).flows_to(bus) for bus in self._inputs.buses])
        # Periods by inputs by branches: what each input adds to each flow when its symbol is 1.
        self._whole_mw = self._inputs.reach_mw[:, :, None] * per_mw
        # Where units follow, the vertices' own flows hold the part in which all inputs move together.
        together_mw = self._whole_mw.sum(axis=1) * case.units_follow
        total_mw = self._inputs.total_reach_mw[:, None]
        shares = np.divide(
            self._inputs.reach_mw, total_mw, out=np.zeros(self._inputs.reach_mw.shape), where=total_mw > 0
        )
        self._apart_mw = self._whole_mw - shares[:, :, None] * together_mw[:, None]
        self._drift_mw = DRIFT * np.abs(together_mw) * (case.network.has_losses)
        self.most_added_flow_mw: Floats = np.abs(self._apart_mw).sum(axis=1) + self._drift_mw
        self._flows: dict[tuple[int, int, int], Floats] = {}

    @cached_property
    def net_load_mw(self) -> list[Floats]:
        """Each period's deviation from its central value."""
        return [self._polynomial(reach_mw) for reach_mw in self._inputs.reach_mw]

    @cached_property
    def reserve_mw(self) -> list[Floats]:
        case, loads_mw = self._case, self._inputs.reach_mw * self._inputs.is_load
        fixed_mw = case.reserve.share * case.load_mw + case.per_period(case.reserve.requirement_mw)
        return [
            mw + case.reserve.share * self._polynomial(own)
            for mw, own in zip(fixed_mw, loads_mw, strict=True)
        ]

    def added_flow_mw(self, t: int, branch: int, sign: int) -> Floats:
        if (t, branch, sign) not in self._flows:
            added_mw = self._polynomial(sign * self._apart_mw[t, :, branch])
            self._flows[t, branch, sign] = added_mw + self._drift_mw[t, branch]
        return self._flows[t, branch, sign]

    def shortage_mw(self, t: int, flow_mw: Floats) -> Floats:
        """Of a fixed schedule that balances at the centre with these flows: more net load, and more loss."""
        added_mw = self._whole_mw[t]
        slopes = self._inputs.reach_mw[t] + np.einsum("ik,k,k->i", added_mw, 2 * self._loss_per_mw, flow_mw)
        products = np.einsum("ik,k,jk->ij", added_mw, self._loss_per_mw, added_mw)
        crossed_mw = 2 * np.abs(np.triu(products, 1)).sum()
        return self._polynomial(slopes, np.diag(products)) + np.array([[-crossed_mw], [crossed_mw]])

    def drift(self, t: int, centre_mw: Floats, vertex_mw: Floats) -> float:
        """By what share of the way to a vertex the loss can move the units, if half their power arrives.

        The loss differs from its chord along the way, and through what the inputs do apart from each other.
        """
        weights, apart_mw = self._loss_per_mw, self._apart_mw[t]
        along_mw = np.sum(weights * ((vertex_mw - centre_mw) / 2) ** 2)
        first_mw = max(np.abs(apart_mw @ (2 * weights * mw)).sum() for mw in (centre_mw, vertex_mw))
        second_mw = np.abs(np.einsum("ik,k,jk->ij", apart_mw, weights, apart_mw)).sum()
        reach_mw = self._inputs.total_reach_mw[t]
        return float((along_mw + first_mw + second_mw) / (reach_mw / 2)) if reach_mw else 0.0

    def _polynomial(self, slopes: Floats, bends: Floats | None = None) -> Floats:
        """Σ slope ε + bend ε². A term that can fall as its symbol rises leaves a fixed dependence open."""
        bends, dependence = 0 * slopes if bends is None else bends, self._case.uncertainty.dependence
        if dependence in ("perfect", "opposite") and np.any(slopes < 2 * np.abs(bends)):
            dependence = "unknown"
        terms = map(image, self._symbols, slopes, bends)
        return reduce(lambda a, b: _sum(a, b, dependence), terms)


def image(structure: Floats, slope: float, bend: float) -> Floats:
    """Under slope x + bend x²."""
    turning = np.clip(-slope / bend / 2, *structure) if bend else structure[0]
    values = np.polyval([bend, slope, 0.0], np.vstack([structure, turning]))
    return np.sort([values.min(axis=0), values.max(axis=0)])


def _sum(a: Floats, b: Floats, dependence: Dependence) -> Floats:
    count = a.shape[1]
    if dependence == "independent":
        # Each run of `count` pairs becomes one slice, from its lowest end to its highest.
        lows, highs = np.sort((a[:, :, None] + b[:, None, :]).reshape(2, -1))
        return np.array([lows[::count], highs[count - 1 :: count]])
    if dependence == "unknown":
        # Fréchet's bounds: the best over the pairs of ranks that add up to each rank.
        lows = [np.max(a[0, : k + 1] + b[0, k::-1]) for k in range(count)]
        return np.array([lows, [np.min(a[1, k:] + b[1, k:][::-1]) for k in range(count)]])
    return np.sort(a + (b if dependence == "perfect" else b[:, ::-1]))


def _calm(wind: Wind, count: int) -> Floats:
    """The symbol of a wind: 1 at no output and -1 at its rating.

    Output is at most that of speed v with the probability F(v) + P(storm), and goes with the cube of v.
    """
    in_storm = np.exp(-np.power(wind.cut_out_m_per_s / wind.scale_m_per_s, wind.shape))
    faster = np.clip(np.arange(count + 1) / count + in_storm, 1e-300, 1)
    cubes = wind.scale_m_per_s**3 * np.abs(np.log(faster)) ** (3 / wind.shape)
    edges = np.interp(cubes, [wind.cut_in_m_per_s**3, wind.rated_m_per_s**3], [1, -1])
    return np.array([edges[:-1], edges[1:]])


input_bounds = once_for_each(InputBounds)
