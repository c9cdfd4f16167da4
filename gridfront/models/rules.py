"""What the parts of a case must meet together."""

import math

import numpy as np

from gridfront.data import limits
from gridfront.data.errors import choose_from
from gridfront.data.record import Conflict
from gridfront.data.records.case import Case
from gridfront.data.records.device import HEAT
from gridfront.data.schema import series_in
from gridfront.models.uncertainty.rules import require_uncertainty_fits

_USUAL_SCENARIOS = 50


def require_consistent(case: Case) -> None:
    """Each rule relies on those before it. Working out a derived value raises the conflicts in its data."""
    # First without the forecasts, which take memory in proportion to the size.
    _size_is_within_limits(case, scenarios=1)
    _series_fill_the_horizon(case)
    _names_are_distinct(case)
    for device in case.all_devices:
        device.require_well_formed()
    _size_is_within_limits(case, _scenario_count(case))
    _choices_fit_the_data(case)
    for device in case.devices:
        device.require_consistent(case.available_objectives)
    _network_fits(case)
    require_uncertainty_fits(case)
    _ = case.reserve_mw


def _scenario_count(case: Case) -> int:
    usual = _USUAL_SCENARIOS if case.has_scenarios else 1
    return len(case.uncertainty.scenarios) or case.uncertainty.count or usual


def _size_is_within_limits(case: Case, scenarios: int) -> None:
    sizes = case.elements, case.periods, scenarios
    if math.prod(sizes) > limits.CASE_SIZE:
        problem = "{:,} elements × {:,} periods × {:,} scenarios".format(*sizes)
        remedy = "Split the horizon, or use fewer scenarios"
        raise Conflict(("horizon", "periods"), f"{problem} exceed the limit of {limits.CASE_SIZE:,}", remedy)


def _series_fill_the_horizon(case: Case) -> None:
    for path, values in series_in(type(case), case):
        if isinstance(values, tuple) and len(values) != case.periods:
            raise Conflict(
                path,
                f"has {len(values)} values, but the horizon has {case.periods} periods",
                "Give one value for each period, or change horizon.periods",
            )


def _names_are_distinct(case: Case) -> None:
    taken = {"hour"}
    for device in case.all_devices:
        for index, member in enumerate(device.listed):
            if member.name.casefold() in taken:
                remedy = "Give every piece of equipment a name of its own, other than 'hour'"
                raise Conflict((*device.path, index, "name"), f"{member.name!r} is already taken", remedy)
            taken.add(member.name.casefold())


def _choices_fit_the_data(case: Case) -> None:
    names = case.balancing.names
    if case.slack_unit is not None and case.slack_unit not in names:
        raise Conflict(
            "slack_unit", f"no unit is named {case.slack_unit!r}", choose_from(case.slack_unit, names)
        )
    if case.objectives and len(set(case.objectives)) < len(case.objectives):
        raise Conflict("objectives", "an objective is repeated", "Name each objective once")
    if np.min(case.reserve.requirement_mw) < 0:
        raise Conflict(("reserve", "requirement_mw"), "is negative", "Give 0 or more")
    if case.demand.load_mw is None and not case.network.buses:
        raise Conflict(("demand", "load_mw"), "is missing", "Add it")
    if case.demand.heat_mw is not None and HEAT not in case.other_balances:
        raise Conflict(("demand", "heat_mw"), "nothing supplies heat", "Add what does, or leave it out")
    if case.decides_commitment and case.network.kind == "ac":
        remedy = "Set network.model to dc, or commitment.enabled to false"
        raise Conflict(("network", "model"), "commitment on an AC grid is not modelled", remedy)


def _network_fits(case: Case) -> None:
    _ = case.outages
    if case.network.losses and case.network.losses.suppliers:
        _loss_suppliers_exist(case, case.network.losses.suppliers)
    if case.losses:
        supplies, places = [device.supply for device in case.devices if device.supply], case.loss_places
        least_mw = np.concatenate([case.balancing.min_mw, *(q.least.min(axis=0) for q in supplies[1:])])
        most_mw = np.concatenate([case.balancing.max_mw, *(q.most.max(axis=0) for q in supplies[1:])])
        case.losses.require_fit([case.suppliers[k].name for k in places], least_mw[places], most_mw[places])
    if case.network.uses_grid:
        _ = case.topology
        if case.demand.load_mw is not None and case.network.load_mw <= 0:
            problem = "cannot be shared out, as the buses have no load"
            raise Conflict(("demand", "load_mw"), problem, "Give the buses their loads")


def _loss_suppliers_exist(case: Case, names: tuple[str, ...]) -> None:
    path, known = ("network", "losses", "suppliers"), [member.name for member in case.suppliers]
    for k, name in enumerate(names):
        if name not in known:
            problem = f"nothing in service that supplies power is named {name!r}"
            raise Conflict((*path, k), problem, choose_from(name, known))
        if name in names[:k]:
            raise Conflict((*path, k), f"{name!r} is repeated", "Name each once")
    if case.has_losses_beyond_units and case.uncertainty_model != "none":
        remedy = "Give the coefficients of the thermal units alone, in their order"
        raise Conflict(path, "is not modelled under uncertainty", remedy)
