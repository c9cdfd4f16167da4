"""The Pyomo view of a case, and the way between its variables and a schedule."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from gridfront._arrays import Floats
from gridfront.data.case import Case, Objective
from gridfront.data.scenarios import Scenarios, case_scenarios, follower_case
from gridfront.data.schedule import AcState, Outcomes, Schedule, net_schedule
from gridfront.models.components.ac import set_deviation_state
from gridfront.models.components.commitment import set_restart_state, status_counts
from gridfront.models.components.committed_output import set_segment_state
from gridfront.models.components.evidence import add_evidence
from gridfront.models.components.network import add_network
from gridfront.models.components.objectives import add_objectives, set_total_state
from gridfront.models.components.pieces import set_piece_state
from gridfront.models.components.plants import add_plants
from gridfront.models.components.reserve import add_reserve, set_reserve_state
from gridfront.models.components.scenarios import add_scenarios
from gridfront.models.components.storage import add_storage, set_storage_state
from gridfront.models.components.thermal import add_thermal_units, set_zone_state


def dispatch_model(
    case: Case,
    objectives: Collection[Objective],
    *,
    relaxed: bool = False,
    lazy: bool = False,
    counts: Sequence[int] | None = None,
    scenarios: Scenarios | None = None,
) -> pyo.ConcreteModel:
    """Variables and constraints, and an expression named after each of the objectives.

    A lazy model may have `add_violated_constraints`, which completes it at the variables' values. With
    `counts` each unit stands for so many, and the model is for a MILP solver: its curves are in a
    form that only cuts can use, and a DC grid has no angles.
    """
    in_perspective, counts = counts is not None, counts or [1] * len(case.units)
    model = pyo.ConcreteModel()
    model.periods = pyo.RangeSet(case.periods)
    # Variables that follow from the others, each as the largest of its expressions.
    model.total_states = []
    add_thermal_units(model, case, counts)
    add_plants(model, case)
    add_storage(model, case)
    add_reserve(model, case)
    relaxed = relaxed or (in_perspective and case.network.is_dc)
    add_network(
        model,
        case,
        objectives,
        relaxed=relaxed,
        lazy=lazy or case.has_evidence,
        with_angles=not (in_perspective or case.has_evidence),
    )
    if case.has_evidence:
        add_evidence(model, case, relaxed=relaxed, lazy=lazy)
    scenarios = scenarios or (case_scenarios(case) if case.has_scenarios else None)
    if scenarios:
        add_scenarios(model, case, scenarios, objectives, relaxed=relaxed)
    add_objectives(model, case, objectives, counts, scenarios, in_perspective=in_perspective)
    return model


def balanced_blocks(model: pyo.ConcreteModel) -> list[pyo.Block]:
    """The model, and the block of each scenario or anchor."""
    return [
        model,
        *(
            block
            for name in ("scenario", "anchor")
            if model.component(name) is not None
            for block in model.component(name).values()
        ),
    ]


def read_schedule(model: pyo.ConcreteModel, case: Case) -> Schedule:
    """The schedule that the variables hold. Stores are read by their net output."""
    periods, network = case.periods, case.network
    store_mw = read_values(model.discharge_mw, periods) - read_values(model.charge_mw, periods)
    va_deg = np.degrees(_angles_rad(model, periods)) if network.uses_grid else None
    ac, on, unit_mw = None, None, read_values(model.unit_mw, periods)
    if network.kind == "ac":
        ac = AcState(*(read_values(part, periods) for part in (model.vm_pu, model.source_mvar, model.tap)))
    if case.decides_commitment:
        on = read_values(model.on, periods) > 0.5
        unit_mw = np.where(on, unit_mw, 0.0)
    schedule = net_schedule(unit_mw, read_values(model.plant_mw, periods), store_mw, va_deg, ac, on)
    if not case.units_follow:
        return schedule
    anchor_mw = np.array([read_values(block.own_mw, periods) for block in model.anchor.values()])
    return replace(schedule, anchor_mw=anchor_mw if on is None else anchor_mw * on)


def write_schedule(
    model: pyo.ConcreteModel, case: Case, schedule: Schedule, outcomes: Outcomes | None = None
) -> None:
    """Set every variable to the value that it has in the schedule, feasible or not."""
    _write(model.unit_mw, schedule.unit_mw)
    _write(model.plant_mw, schedule.plant_mw)
    _write(model.charge_mw, schedule.charge_mw)
    _write(model.discharge_mw, schedule.discharge_mw)
    if schedule.on is not None:
        for variable, values in zip(
            (model.on, model.start, model.stop), status_counts(case, schedule.on), strict=True
        ):
            _write(variable, values)
        set_restart_state(model)
        set_segment_state(model, case)
    set_storage_state(model, case)
    set_reserve_state(model)
    set_zone_state(model, case)
    _write_grid_state(model, case, schedule.va_deg, schedule.ac)
    if outcomes and case.has_scenarios:
        for s, block in model.scenario.items():
            _write(block.follower.unit_mw, outcomes.slack_mw[s])
            set_zone_state(block.follower, follower_case(case))
            _write_grid_state(block, case, *outcomes.grid_state(s))
    if schedule.anchor_mw is not None:
        for block, mw in zip(model.anchor.values(), schedule.anchor_mw, strict=True):
            _write(block.own_mw, mw)
    set_piece_state(model)
    set_total_state(model)


def _write_grid_state(model: pyo.Block, case: Case, va_deg: Floats | None, ac: AcState | None) -> None:
    if va_deg is not None and not hasattr(model, "angles_rad"):
        topology = case.topology
        _write(model.va_rad, np.radians(va_deg - va_deg[:, topology.reference_buses[topology.island]]))
    if ac is not None:
        _write(model.vm_pu, ac.vm_pu)
        _write(model.source_mvar, ac.source_mvar)
        _write(model.tap, ac.tap)
        set_deviation_state(model)


def _angles_rad(model: pyo.ConcreteModel, periods: int) -> Floats:
    return model.angles_rad() if hasattr(model, "angles_rad") else read_values(model.va_rad, periods)


def read_values(variable: Any, periods: int) -> Floats:
    return np.array([entry.value for entry in variable.values()], dtype=float).reshape(-1, periods).T


def _write(variable: Any, values: Floats) -> None:
    for entry, value in zip(variable.values(), values.T.ravel().tolist(), strict=True):
        entry.set_value(value, skip_validation=True)
