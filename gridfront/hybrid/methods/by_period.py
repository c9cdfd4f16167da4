"""A case without a grid as a multi-period problem: its items are the thermal units."""

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.data.case import Case
from gridfront.data.scenarios import case_scenarios
from gridfront.hybrid.task.options import Task
from gridfront.models.batch.arrays import loss_arrays, unit_arrays
from gridfront.models.batch.commitment import commitment_arrays, output_ceilings_mw
from gridfront.models.batch.following import slack_margins_mw
from gridfront.solvers.by_period.problem import MultiPeriodProblem


def multi_period_problem(task: Task, other_supply_mw: Floats, on: Mask | None = None) -> MultiPeriodProblem:
    """Plants and stores are held at `other_supply_mw`, their sum in each period, and the statuses at `on`.

    An idle unit stands at its minimum, as its ramps count from there. With scenarios this is only a guide:
    the slack keeps room for them, but is priced at the forecast.
    """
    case = task.case
    units, losses = unit_arrays(case), loss_arrays(case)
    lower, upper = np.tile(units.pmin_mw, (case.periods, 1)), np.tile(units.pmax_mw, (case.periods, 1))
    target = case.load_mw - other_supply_mw + losses.b00_mw
    if on is not None:
        upper, target = (
            output_ceilings_mw(on[..., None], units, commitment_arrays(case))[..., 0],
            target + ~on @ units.pmin_mw,
        )
    lower[0], upper[0] = (
        np.fmax(lower[0], units.initial_mw - units.fall_mw),
        np.fmin(upper[0], units.initial_mw + units.rise_mw),
    )
    if case.has_scenarios:
        margins_mw = slack_margins_mw(case, case_scenarios(case))
        lower, upper = lower + margins_mw[..., 0], upper - margins_mw[..., 1]
        rise_mw, fall_mw = margins_mw[..., 2:].max(axis=0).T
        units = units._replace(rise_mw=units.rise_mw - rise_mw, fall_mw=units.fall_mw - fall_mw)
    curves = np.array([_curves(case, name) for name in task.objectives])
    return MultiPeriodProblem(
        lower,
        upper,
        units.rise_mw,
        units.fall_mw,
        units.zones_mw,
        1 - losses.b0,
        losses.b_per_mw,
        target,
        curves,
    )


def _curves(case: Case, objective: str) -> Floats:
    """In the columns of `MultiPeriodProblem.curves`, for a whole period."""
    rows = [
        [*u.cost_terms, 0, 0, u.valve_amp_per_h * u.has_valve_points, u.valve_freq_rad_per_mw, u.pmin_mw]
        if objective == "cost"
        else [
            u.emission_const_per_h,
            u.emission_lin_per_mwh,
            u.emission_quad_per_mw2h,
            u.emission_exp_amp_per_h,
            u.emission_exp_rate_per_mw,
            0,
            0,
            0,
        ]
        for u in case.units
    ]
    hours = case.horizon.period_h
    return np.array(rows, dtype=float) * [hours, hours, hours, hours, 1, hours, 1, 1]
