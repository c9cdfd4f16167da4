"""A case without a grid as a multi-period problem: its items are the thermal units."""

import numpy as np

from gridfront._arrays import Floats, Mask
from gridfront.hybrid.task.options import Task
from gridfront.models.devices.thermal.kernel.arrays import unit_arrays
from gridfront.models.devices.thermal.kernel.commitment import commitment_arrays, output_ceilings_mw
from gridfront.models.devices.thermal.kernel.curves import cost_curves, emission_curves
from gridfront.models.devices.thermal.record import ThermalUnits
from gridfront.models.networks.copper_plate.kernel import loss_arrays
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.models.uncertainty.scenarios.recourse import slack_margins_mw
from gridfront.solvers.by_period.problem import MultiPeriodProblem


def multi_period_problem(task: Task, other_supply_mw: Floats, on: Mask | None = None) -> MultiPeriodProblem:
    """All other devices are held at `other_supply_mw`, their sum in each period, and the statuses at `on`.

    An idle unit stands at its minimum, as its ramps count from there. With scenarios this is only a guide:
    the slack keeps room for them, but is priced at the forecast.
    """
    case, thermal = task.case, task.case.device(ThermalUnits)
    units, losses = unit_arrays(thermal), loss_arrays(case)
    lower, upper = np.tile(units.pmin_mw, (case.periods, 1)), np.tile(units.pmax_mw, (case.periods, 1))
    target = case.load_mw - other_supply_mw + losses.b00_mw
    if on is not None:
        upper, target = (
            output_ceilings_mw(on[..., None], units, commitment_arrays(thermal))[..., 0],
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
    curves = np.array([unit_curves(thermal, name) for name in task.objectives])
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


def unit_curves(thermal: ThermalUnits, objective: str) -> Floats:
    """The kernel's curves in the columns of `MultiPeriodProblem.curves`, for a whole period."""
    curves, hours = (cost_curves if objective == "cost" else emission_curves)(thermal), thermal.period_h
    has_valves = curves.valve[:, 1] > 0
    valve = curves.valve * np.column_stack([hours * has_valves, np.ones((len(has_valves), 2))])
    return np.hstack([hours * curves.terms, curves.exponential * [hours, 1], valve])
