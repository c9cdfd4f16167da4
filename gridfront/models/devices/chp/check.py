"""Combined heat and power units in the checker. A point of a region is the number power + j heat."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Complexes, Floats
from gridfront.data.records.setting import Objective
from gridfront.models.devices.chp.record import TERMS, ChpUnit, ChpUnits
from gridfront.models.machines.check import MachineCheck
from gridfront.models.parts.findings import Excess, Violation


class ChpCheck(MachineCheck[ChpUnits]):
    def output_excesses(self) -> Iterator[Excess]:
        units, points = self.device, self.schedule.chp_mw + 1j * self.schedule.chp_heat_mw
        outside_mw = [_distance_mw(unit, own) for unit, own in zip(units.members, points.T, strict=True)]
        yield Excess("operating_region", units.names, np.where(self.on, np.column_stack(outside_mw), 0.0))
        yield Excess("output_while_off", units.names, np.where(self.on, 0.0, np.abs(points)))

    def rates_per_h(self, objective: Objective) -> Floats:
        p, h = self.schedule.chp_mw, self.schedule.chp_heat_mw
        terms = zip(TERMS, (1.0, p, p**2, h, h**2, p * h), strict=True)
        return np.sum([self.device.series(f"{objective}_{name}") * term for name, term in terms], axis=0)

    def breach(self, violation: Violation) -> str:
        if violation.constraint != "operating_region":
            return super().breach(violation)
        return f"{violation.element} leaves its operating region: {self._way_out(violation)}"

    def _way_out(self, violation: Violation) -> str:
        """The violation is the distance to the region. Readers want to know which way."""
        at = violation.period - 1, self.device.names.index(violation.element)
        mw, heat_mw = self.schedule.chp_mw[at], self.schedule.chp_heat_mw[at]
        over_mw = heat_mw - _edge_heats_mw(self.device.members[at[1]], np.full(1, mw))[0]
        if np.isnan(over_mw).all():
            return f"it cannot run at {mw:.6g} MW"
        least_mw = over_mw[np.nanargmin(np.abs(over_mw))]
        return f"at {mw:.6g} MW its heat is {abs(least_mw):.3g} MW too {'high' if least_mw > 0 else 'low'}"


def _edges(unit: ChpUnit) -> tuple[Complexes, Complexes]:
    """Their starts, and the way from there to their ends."""
    corners = np.array([complex(*corner) for corner in unit.region_mw])
    return corners, np.roll(corners, -1) - corners


def _edge_heats_mw(unit: ChpUnit, mw: Floats) -> Floats:
    """Powers by edges, and NaN where the edge does not span the power. It spans only its left end."""
    starts, ways = _edges(unit)
    spans = (starts.real <= mw[:, None]) != (np.roll(starts, -1).real <= mw[:, None])
    with np.errstate(all="ignore"):
        return np.where(spans, starts.imag + (mw[:, None] - starts.real) / ways.real * ways.imag, np.nan)


def _distance_mw(unit: ChpUnit, points: Complexes) -> Floats:
    """A point is inside if an odd number of edges passes below it."""
    starts, ways = _edges(unit)
    offsets = points[:, None] - starts
    shares = np.clip((offsets * ways.conj()).real / np.where(ways == 0, 1.0, np.abs(ways) ** 2), 0, 1)
    is_inside = (_edge_heats_mw(unit, points.real) < points.imag[:, None]).sum(axis=1) % 2 == 1
    return np.where(is_inside, 0.0, np.abs(offsets - shares * ways).min(axis=1))
