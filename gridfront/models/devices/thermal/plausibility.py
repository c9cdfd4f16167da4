"""Input that is allowed, but may not mean what its author thinks. Papers disagree on a, b and c."""

import math
from collections.abc import Collection, Sequence

from gridfront.data.errors import some
from gridfront.models.devices.thermal.unit import SteadyUnit

# At full output the square term of a published curve is seldom more than a few times the others.
_STEEP = 10.0
_ADVICE = (
    "A curve is const + lin P + quad P², with P in MW and not in per unit. "
    'If the coefficients are right, set confirmed = ["{}"].'
)


def curve_warnings(units: Sequence[SteadyUnit], confirmed: Collection[str]) -> list[str]:
    units = [unit for unit in units if math.isfinite(unit.pmax_mw - unit.pmin_mw) and unit.pmax_mw > 0]
    suspects = (
        (
            "cost",
            _has_odd_cost,
            "cost_quad_per_mw2h looks swapped with another coefficient, or in another unit",
        ),
        ("cost", _has_falling_cost, "the cost falls as the output rises"),
        ("emission", _has_steep_emission, "emission_quad_per_mw2h looks swapped, or in another unit"),
        ("emission", _has_negative_emission, "the emission is negative at full output"),
    )
    return [
        f"For {some(names)}, {suspicion}. {_ADVICE.format(curve)}"
        for curve, applies, suspicion in suspects
        if curve not in confirmed and (names := [unit.name for unit in units if applies(unit)])
    ]


def _has_odd_cost(unit: SteadyUnit) -> bool:
    const, lin, quad = unit.cost_terms[:3]
    took_a_zero = quad == 0 < const < lin / 100 * min(unit.pmax_mw / 10, 1) and not unit.cost_points
    is_steep = quad > lin / 5 and quad * unit.pmax_mw > _STEEP * lin + abs(const) / unit.pmax_mw
    return lin > 0 and (took_a_zero or is_steep)


def _has_steep_emission(unit: SteadyUnit) -> bool:
    """Published curves often have a negative linear term, and a least value within or near the range."""
    lin, quad = abs(unit.emission_lin_per_mwh), unit.emission_quad_per_mw2h
    others = lin * unit.pmax_mw + abs(unit.emission_const_per_h)
    return lin > 0 and quad * unit.pmax_mw**2 > _STEEP * others


def _has_falling_cost(unit: SteadyUnit) -> bool:
    is_plain = not (unit.cost_points or unit.cost_higher_terms)
    return (
        is_plain
        and unit.cost_lin_per_mwh < 0
        and unit.cost_lin_per_mwh + unit.cost_quad_per_mw2h * unit.pmax_mw < 0
    )


def _has_negative_emission(unit: SteadyUnit) -> bool:
    mw = unit.pmax_mw
    curve = unit.emission_const_per_h + unit.emission_lin_per_mwh * mw + unit.emission_quad_per_mw2h * mw**2
    return curve + unit.emission_exp_amp_per_h * math.exp(unit.emission_exp_rate_per_mw * mw) < 0
