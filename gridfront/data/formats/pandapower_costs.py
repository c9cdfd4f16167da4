"""The cost tables of a pandapower network, as its manual defines them.

A cost is a function of the element's own power. For a load, a store or a DC line that is what it takes.
"""

from itertools import pairwise
from typing import Any

from gridfront.data.errors import bad_input, some

_Values = dict[str, Any]

_TAKERS = "load", "storage", "dcline"
_TERMS = {
    "p": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "q": ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"),
}
_KEYS = "cost_const_per_h", "cost_lin_per_mwh", "cost_quad_per_mw2h"


class Costs:
    """Takes the tables out of the network."""

    def __init__(self, source: str, net: Any) -> None:
        self._source = source
        self._polynomials, self._steps = net.poly_cost, net.pwl_cost
        net.poly_cost, net.pwl_cost = net.poly_cost[:0], net.pwl_cost[:0]
        self._misread: list[str] = []

    @property
    def notices(self) -> list[str]:
        if self._polynomials.empty and self._steps.empty:
            return ["The network has no costs. As in pandapower, each MWh generated costs 1."]
        text = "These costs are taken as pandapower's manual defines them, which its own solver does not do"
        return [f"{text}: {some(list(dict.fromkeys(self._misread)))}."] if self._misread else []

    def fields(self, kind: str, index: int) -> _Values:
        """Those of the unit that stands for an element."""
        if self._polynomials.empty and self._steps.empty:
            return dict(zip(_KEYS, (0.0, 1.0, 0.0), strict=True))
        terms, points = self._curve(kind, index, "p")
        fields: _Values = {"cost_points": points} if points else dict(zip(_KEYS, terms, strict=True))
        terms, points = self._curve(kind, index, "q")
        if points:
            problem = "a piecewise cost of reactive power is not modelled"
            raise bad_input(self._source, f"{kind}{index}", problem, "Give a polynomial")
        return fields | ({"reactive_cost_terms": terms} if any(terms) else {})

    def _curve(self, kind: str, index: int, power: str) -> tuple[list[float], list[list[float]]]:
        """By what the element gives: the three terms of a polynomial, or else points."""
        name, sign = f"{kind}{index}", -1.0 if kind in _TAKERS else 1.0
        polynomials, steps = (
            table[(table["et"] == kind) & (table["element"] == index)]
            for table in (self._polynomials, self._steps)
        )
        rows = [row for row in polynomials[list(_TERMS[power])].to_numpy(float).tolist() if any(row)]
        curves = steps["points"][steps["power_type"] == power].tolist()
        if len(rows) + len(curves) > 1:
            raise bad_input(
                self._source, name, "has more than one cost", "Keep one, in poly_cost or pwl_cost"
            )
        if curves and len(curves[0]) > 1:
            self._misread += [name] * (sign < 0)
            return [], sorted([sign * mw + 0.0, cost] for mw, cost in self._points(name, curves[0]))
        # One step is a straight line through zero, which needs no limits.
        const, lin, quad = (0.0, float(curves[0][0][2]), 0.0) if curves else next(iter(rows), (0.0, 0.0, 0.0))
        # Its solver turns the sign of all three terms, and drops the constant beside any piecewise cost.
        if (sign < 0 and (const or quad)) or (const and len(self._steps)):
            self._misread.append(name)
        return [const, sign * lin + 0.0, quad], []

    def _points(self, name: str, steps: list[list[float]]) -> list[tuple[float, float]]:
        """A step is its lower power, its upper power and its slope."""
        if any(step[1] != later[0] for step, later in pairwise(steps)):
            raise bad_input(
                self._source, name, "has a gap in its pwl_cost", "Start each step where the last ends"
            )
        points = [(float(steps[0][0]), float(steps[0][0] * steps[0][2]))]
        for low_mw, high_mw, slope in steps:
            if high_mw != low_mw:
                points.append((float(high_mw), points[-1][1] + float((high_mw - low_mw) * slope)))
        return points
