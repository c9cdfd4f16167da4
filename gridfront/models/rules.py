"""What the parts of a case must meet together."""

import math

import numpy as np

from gridfront.data import limits
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.case import Case
from gridfront.data.records.member import ELECTRICITY, HEAT
from gridfront.data.records.setting import OBJECTIVES
from gridfront.data.schema import series_in
from gridfront.models.networks.record import network_of
from gridfront.models.uncertainty.rules import require_uncertainty_fits

_USUAL_SCENARIOS = 50


def require_consistent(case: Case) -> None:
    """Each rule relies on those before it. Working out a derived value raises the conflicts in its data."""
    # First without the forecasts, which take memory in proportion to the size.
    _series_fill_the_horizon(case)
    _size_is_within_limits(case, scenarios=1)
    _ = case.times
    for device in case.equipment:
        device.require_well_formed()
    _names_are_distinct(case)
    _buses_exist(case)
    for mechanism in case.mechanisms:
        mechanism.require_well_formed()
    _columns_are_distinct(case)
    _balances_are_supplied(case)
    _size_is_within_limits(case, _scenario_count(case))
    _choices_fit_the_data(case)
    for device in case.devices:
        device.require_consistent(case.available_objectives)
    _network_fits(case)
    require_uncertainty_fits(case)
    _ = case.reserve_mw


def _scenario_count(case: Case) -> int:
    usual = _USUAL_SCENARIOS if case.has_scenarios else 1
    given = len(case.uncertainty.scenarios)
    return min(given, case.uncertainty.reduce_to or given) or case.uncertainty.count or usual


def _size_is_within_limits(case: Case, scenarios: int) -> None:
    if case.periods > limits.PERIODS:
        path, _ = next(series_in(type(case), case))
        problem = f"has {case.periods:,} values, which is beyond the limit of {limits.PERIODS:,} periods"
        raise Conflict(path, problem, "Split the horizon, or use longer periods")
    sizes = case.elements, case.periods, scenarios
    if math.prod(sizes) > limits.CASE_SIZE:
        problem = "{:,} elements × {:,} periods × {:,} scenarios".format(*sizes)
        remedy = "Split the horizon, or use fewer scenarios"
        raise Conflict(("horizon", "periods"), f"{problem} exceed the limit of {limits.CASE_SIZE:,}", remedy)


def _series_fill_the_horizon(case: Case) -> None:
    for path, values in series_in(type(case), case):
        if len(values) != case.periods:
            raise Conflict(
                path,
                f"has {len(values)} values, but the horizon has {case.periods} periods",
                "Give one value for each period, or change horizon.periods",
            )


def _names_are_distinct(case: Case) -> None:
    taken = {"hour"}
    for path, member in (entry for device in case.equipment for entry in device.entries):
        if member.name.casefold() in taken:
            remedy = "Give every piece of equipment a name of its own, other than 'hour'"
            raise Conflict((*path, "name"), f"{member.name!r} is already taken", remedy)
        taken.add(member.name.casefold())


def _columns_are_distinct(case: Case) -> None:
    taken = {member.name.casefold() for device in case.equipment for _, member in device.entries}
    for device in case.devices:
        own = {member.name for _, member in device.entries}
        for port in (port for quantity in device.quantities for port in device.ports(quantity)):
            if port.name not in own and port.name.casefold() in taken:
                problem = f"the name {port.name!r} is needed for a column"
                raise Conflict(device.path or device.path_of(port.member), problem, "Rename what has it")


def _buses_exist(case: Case) -> None:
    known = list(case.network.positions)
    for k, bus in enumerate(case.buses):
        if bus.name in known:
            raise Conflict(("buses", k, "name"), f"{bus.name!r} is already taken", "Use each once")
        known.append(bus.name)
    names = {*known, HEAT}
    named: list[tuple[KeyPath, int | str | None]] = [
        (("loads", k, "bus"), load.bus) for k, load in enumerate(case.loads)
    ]
    for device in (device for device in case.equipment if device.members):
        ports = (
            port for quantity in device.quantities if quantity.carrier for port in device.ports(quantity)
        )
        named += [
            ((*device.path_of(port.member), *port.path), port.bus)
            for port in ports
            if isinstance(port.bus, str)
        ]
    for path, key in named:
        if isinstance(key, str) and key not in names:
            remedy = f"Declare it under [[buses]]. {choose_from(key, sorted(names))}"
            raise Conflict(path, f"there is no bus {key!r}", remedy)


def _balances_are_supplied(case: Case) -> None:
    if not case.all_supplies or (not case.suppliers and case.load_mw.any()):
        raise Conflict(case.balancing.path, "is missing", "Add at least one")
    if case.demand.heat_mw is not None and HEAT not in case.other_balances:
        raise Conflict(("demand", "heat_mw"), "nothing supplies heat", "Add what does, or leave it out")
    for k, load in enumerate(case.loads):
        if (bus := case.own_bus(load.bus)) and not case.other_balances[bus].supplies:
            raise Conflict(("loads", k, "bus"), f"nothing supplies the bus {bus!r}", "Add what does")
    for supply in case.all_supplies:
        if case.own_bus(supply.bus) is None:
            if supply.quantity.carrier != ELECTRICITY and isinstance(supply.bus, str):
                problem = f"{supply.name} gives {supply.quantity.carrier}, but this bus is electric"
                raise Conflict(supply.path, problem, "Name another")
        elif supply.device is case.balancing and (
            (case.network.has_losses and case.network.uses_grid)
            or not case.has_whole_outcomes
            or case.reserve_mw.any()
        ):
            problem = "a unit off the electric network cannot go with these losses, reserve or uncertainty"
            remedy = 'Use [[reserves]] and recourse = "all", or give it as a market, a plant or a converter'
            raise Conflict(supply.path, problem, remedy)
    for forecast in (own for device in case.devices if device.has_own_buses for own in device.forecasts):
        is_uncertain = forecast.wind or forecast.deviation_mw is not None or case.uncertainty.error
        if is_uncertain and not forecast.is_scheduled and forecast not in case.forecasts.entries:
            raise Conflict(
                forecast.path, "only the electric network takes uncertain supply", "Make it curtailable"
            )


def _choices_fit_the_data(case: Case) -> None:
    names = case.balancing.names
    if case.slack_unit is not None and case.slack_unit not in names:
        raise Conflict(
            "slack_unit", f"no unit is named {case.slack_unit!r}", choose_from(case.slack_unit, names)
        )
    if case.objectives and len(set(case.objectives)) < len(case.objectives):
        raise Conflict("objectives", "an objective is repeated", "Name each objective once")
    for k, name in enumerate(case.objectives or ()):
        if name not in (*OBJECTIVES, *case.pollutants):
            known = [*OBJECTIVES, *case.pollutants]
            raise Conflict(("objectives", k), f"{name!r} is not known", choose_from(name, known))
    if np.min(case.reserve.requirement_mw) < 0:
        raise Conflict(("reserve", "requirement_mw"), "is negative", "Give 0 or more")
    if case.demand.load_mw is None and not (case.network.buses or case.loads or case.buses):
        raise Conflict(("demand", "load_mw"), "is missing", "Add it")
    if (case.emission_limit or 0) < 0 and "emission" not in case.available_objectives:
        problem = "is below zero, but nothing in the case emits"
        raise Conflict("emission_limit", problem, "Give emission rates, or leave it out")
    if case.horizon.is_weighted and case.network.has_losses:
        raise Conflict(
            "horizon", "weights are modelled only without losses", "Set network.model to dc or none"
        )


def _network_fits(case: Case) -> None:
    _ = case.outages
    if case.has_losses_beyond_units and case.uncertainty_model != "none" and not case.has_whole_outcomes:
        remedy = 'Give the coefficients of the thermal units alone, in their order, or set recourse = "all"'
        raise Conflict(("network", "losses", "suppliers"), "is not modelled under this uncertainty", remedy)
    network_of(case).require_fit()
