"""What the parts of a case must meet together."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridfront.data import limits
from gridfront.data.commitment import require_committable, status_before_h
from gridfront.data.equipment import PLANT_SERIES, Plant, Store, Unit
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.uncertainty_rules import require_followable

if TYPE_CHECKING:
    from gridfront.data.case import Case

_USUAL_SCENARIOS = 50


def require_consistent(case: "Case") -> None:
    """Each rule relies on those before it. Working out a derived value raises the conflicts in its data."""
    _size_is_within_limits(case)
    _series_fill_the_horizon(case)
    _series_are_in_range(case)
    _names_are_distinct(case)
    _choices_fit_the_data(case)
    _network_fits(case)
    _units_can_run(case)
    require_followable(case)
    _ = case.reserve_mw


def all_series(case: "Case") -> Iterator[tuple[KeyPath, float | tuple[float, ...] | None]]:
    yield ("demand", "load_mw"), case.demand.load_mw
    yield ("demand", "profile"), case.demand.profile
    yield ("reserve", "requirement_mw"), case.reserve.requirement_mw
    for index, plant in enumerate(case.plants):
        yield from ((("plants", index, field), getattr(plant, field)) for field in PLANT_SERIES)
    for index, scenario in enumerate(case.uncertainty.scenarios):
        path = ("uncertainty", "scenarios", index)
        yield (*path, "load_mw"), scenario.load_mw
        yield from (((*path, "plants", k, "output_mw"), p.output_mw) for k, p in enumerate(scenario.plants))


def _size_is_within_limits(case: "Case") -> None:
    usual = _USUAL_SCENARIOS if case.has_scenarios else 1
    sizes = (
        case.elements,
        case.periods,
        len(case.uncertainty.scenarios) or case.uncertainty.count or usual,
    )
    if math.prod(sizes) > limits.CASE_SIZE:
        problem = "{:,} elements × {:,} periods × {:,} scenarios".format(*sizes)
        remedy = "Split the horizon, or use fewer scenarios"
        raise Conflict(("horizon", "periods"), f"{problem} exceed the limit of {limits.CASE_SIZE:,}", remedy)


def _series_fill_the_horizon(case: "Case") -> None:
    for path, values in all_series(case):
        if isinstance(values, tuple) and len(values) != case.periods:
            raise Conflict(
                path,
                f"has {len(values)} values, but the horizon has {case.periods} periods",
                "Give one value for each period, or change horizon.periods",
            )


def _series_are_in_range(case: "Case") -> None:
    if np.min(case.reserve.requirement_mw) < 0:
        raise Conflict(("reserve", "requirement_mw"), "is negative", "Give 0 or more")
    for index, plant in enumerate(case.plants):
        least_mw = case.per_period(plant.must_take_mw)
        if (wrong := (least_mw < 0) | (least_mw > case.per_period(plant.most_mw))).any():
            problem = f"does not fit in {case.period_name(int(wrong.argmax()) + 1)}"
            raise Conflict(("plants", index, "must_take_mw"), problem, "Give from 0 up to the forecast")


def _names_are_distinct(case: "Case") -> None:
    taken = {"hour"}
    groups: tuple[tuple[KeyPath, tuple[Unit | Plant | Store, ...]], ...] = (
        (("units",), case.units),
        (("plants",), case.plants),
        (("storage", "stores"), case.storage.stores),
    )
    for path, members in groups:
        for index, member in enumerate(members):
            if member.name.casefold() in taken:
                raise Conflict(
                    (*path, index, "name"),
                    f"{member.name!r} is already taken",
                    "Give every unit, plant and store a name of its own, other than 'hour'",
                )
            taken.add(member.name.casefold())


def _choices_fit_the_data(case: "Case") -> None:
    names = [unit.name for unit in case.units]
    if case.slack_unit is not None and case.slack_unit not in names:
        raise Conflict(
            "slack_unit", f"no unit is named {case.slack_unit!r}", choose_from(case.slack_unit, names)
        )
    if case.objectives and len(set(case.objectives)) < len(case.objectives):
        raise Conflict("objectives", "an objective is repeated", "Name each objective once")


def _network_fits(case: "Case") -> None:
    if case.demand.load_mw is None and not case.network.buses:
        raise Conflict(("demand", "load_mw"), "is missing", "Add it")
    for index, unit in enumerate(() if case.network.uses_grid else case.units):
        if np.isinf(unit.pmax_mw - unit.pmin_mw):
            raise Conflict(("units", index, "pmax_mw"), "only a grid takes open limits", "Give finite limits")
    if case.decides_commitment and case.network.kind == "ac":
        remedy = "Set network.model to dc, or commitment.enabled to false"
        raise Conflict(("network", "model"), "commitment on an AC grid is not modelled", remedy)
    _ = case.outages
    if case.losses:
        case.losses.require_fit(case.units)
    if case.network.uses_grid:
        _ = case.topology
        if case.demand.load_mw is not None and case.network.load_mw <= 0:
            problem = "cannot be shared out, as the buses have no load"
            raise Conflict(("demand", "load_mw"), problem, "Give the buses their loads")


def _units_can_run(case: "Case") -> None:
    # A grid without any cost still serves a power flow, and the other objectives.
    needs_cost = not case.network.buses or "cost" in case.available_objectives
    for index, unit in enumerate(case.units):
        if needs_cost and not unit.states("cost"):
            raise Conflict(
                ("units", index, "cost_lin_per_mwh"),
                "the unit has no cost coefficient",
                "Give its cost, or write 0 if it runs for free",
            )
        if case.decides_commitment:
            require_committable(unit, ("units", index))
        if unit.initial_mw is None or (case.decides_commitment and (status_before_h(unit) or 0) < 0):
            continue
        rise_mw, fall_mw = unit.pmin_mw - unit.initial_mw, unit.initial_mw - unit.pmax_mw
        for needed_mw, ramp in (rise_mw, unit.ramp_up_mw_per_h), (fall_mw, unit.ramp_down_mw_per_h):
            if ramp is not None and needed_mw > ramp * case.horizon.period_h + 1e-9:
                raise Conflict(
                    ("units", index, "initial_mw"),
                    f"from {unit.initial_mw:g} MW the unit cannot ramp to its limits in one period",
                    "Change initial_mw, or leave it out to free the first period",
                )
