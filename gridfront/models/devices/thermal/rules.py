"""What a unit must meet in its case. `g` is its position."""

import math
from itertools import groupby

from gridfront._arrays import Mask
from gridfront.data.record import Conflict
from gridfront.data.records.setting import Setting
from gridfront.models.devices.thermal.unit import SteadyUnit, Unit
from gridfront.models.machines.timing import Timing


def require_cost(unit: SteadyUnit, g: int) -> None:
    if not unit.has_cost:
        remedy = "Give its cost, or write 0 if it runs for free"
        raise Conflict(("units", g, "cost_lin_per_mwh"), "the unit has no cost coefficient", remedy)


def require_can_run(unit: SteadyUnit, g: int, case: Setting, *, is_committed: bool, is_steady: bool) -> None:
    if math.isinf(unit.pmax_mw - unit.pmin_mw) and not case.network.uses_grid:
        raise Conflict(("units", g, "pmax_mw"), "only a grid takes open limits", "Give finite limits")
    if is_committed and math.isinf(unit.pmax_mw - unit.pmin_mw):
        raise Conflict(("units", g, "pmax_mw"), "commitment needs finite limits", "Give pmin_mw and pmax_mw")
    if unit.initial_mw is None or not is_steady or (is_committed and (unit.status_before_h or 0) < 0):
        return
    rise_mw, fall_mw = unit.pmin_mw - unit.initial_mw, unit.initial_mw - unit.pmax_mw
    for needed_mw, ramp in (rise_mw, unit.ramp_up_mw_per_h), (fall_mw, unit.ramp_down_mw_per_h):
        if ramp is not None and needed_mw > ramp * case.horizon.period_h + 1e-9:
            raise Conflict(
                ("units", g, "initial_mw"),
                f"from {unit.initial_mw:g} MW the unit cannot ramp to its limits in one period",
                "Change initial_mw, or leave it out to free the first period",
            )


def require_outages_fit(unit: SteadyUnit, g: int, timing: Timing, available: Mask) -> None:
    """A committed unit stops for an outage by its usual rules."""
    path = "units", g, "available"
    if timing.was_on and not available[: timing.held].all():
        problem = f"the unit is out before it can stop, which is after period {timing.held}"
        raise Conflict(path, problem, "Let it be off at the start, by initial_status_h")
    spells = [(is_on, len(list(own))) for is_on, own in groupby(available.tolist())]
    for k, (is_on, periods) in enumerate(spells[:-1] if unit.must_run else ()):
        is_change = k > 0 or timing.was_on == (not is_on)
        if is_change and periods < (timing.up if is_on else timing.down):
            problem = f"a must-run unit cannot be {'on' if is_on else 'out'} for less than its minimum time"
            raise Conflict(path, problem, "Shorten min_up_h or min_down_h, or leave must_run out")


def require_steady(unit: Unit, g: int, what: str) -> None:
    for field in unit.varying_fields:
        raise Conflict(("units", g, field), f"cannot vary for {what}", "Give one number")


def require_follows(unit: SteadyUnit, g: int, *, is_committed: bool, within_box: bool) -> None:
    remedy = "Name another slack_unit"
    if is_committed and not (unit.must_run and (unit.status_before_h or 1) > 0):
        problem = "the slack unit follows the forecast errors, so it must be on throughout"
        raise Conflict(("units", g, "must_run"), problem, f"Make it must-run and on at the start. {remedy}")
    if math.isinf(unit.pmax_mw - unit.pmin_mw):
        raise Conflict(
            ("units", g, "pmax_mw"), "a slack unit that follows errors needs limits", "Give finite ones"
        )
    if within_box and not unit.is_convex:
        problem = "with this slack unit the worst case may lie inside the box, as its curves are not convex"
        raise Conflict(
            ("units", g, "name"), problem, f"{remedy}, or set uncertainty.method to latin-hypercube"
        )


def require_quadratic(unit: SteadyUnit, g: int) -> None:
    is_plain = unit.is_convex and not (unit.cost_points or unit.cost_higher_terms)
    if not is_plain or math.isinf(unit.pmax_mw - unit.pmin_mw):
        problem = "evidence needs finite limits and convex quadratic costs"
        raise Conflict(("units", g, "name"), problem, "Give the unit those")
