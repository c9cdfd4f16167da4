"""A linear case as arrays, and the way between its variables and a schedule. Pyomo is not needed for it."""

from typing import Any

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront._roles import Role
from gridfront.data.records.case import Case
from gridfront.data.records.device import Supply
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.models.networks.dc.flows import dc_flows
from gridfront.models.networks.dc.formulation.cycles import FLOWS, add_flows
from gridfront.models.networks.dc.formulation.injections import angles_rad, drawn_mw
from gridfront.models.networks.formulation import price_places
from gridfront.models.parts.linear_arrays import Affine, ArrayModel
from gridfront.models.parts.linear_block import linear_part, states_all_in_arrays


def is_linear(case: Case) -> bool:
    """Whether all of it can be stated in arrays."""
    network = case.network
    if network.kind not in ("none", "dc") or case.security.enabled or case.uncertainty_model != "none":
        return False
    is_stated = all(states_all_in_arrays(device) for device in case.devices)
    return is_stated and (not network.is_dc or bool(dc_flows(case).mw_per_rad.all()))


class CaseArrays:
    """`demand_slopes` is rows by periods and places: how more demand changes a row's body less its limit."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.model = model = ArrayModel(case.periods)
        self._parts = [linear_part(device) for device in case.devices if device.members]
        self._terms = {part.device: part.state(model) for part in self._parts}
        balances = self._add_balances(model)
        reserves = self._add_reserve(model)
        if case.emission_limit is not None:
            slopes, constant = self.total("emission")
            model.limit_total(slopes, case.emission_limit - constant, Role.EMISSION_LIMIT)
        self.demand_slopes = self._demand_slopes(balances, reserves)
        self._variables = model.named
        self._width = model.width

    def forget_rows(self) -> None:
        """Once they are in a program. On a year they take much memory."""
        del self._terms, self.model

    def quantity(self, name: str) -> Affine:
        supplies = {
            device.supply.name: terms.supply_mw for device, terms in self._terms.items() if device.supply
        }
        found: Affine = (self._variables | supplies)[name]
        return found

    def read(self, x: Floats) -> Schedule:
        case, quantities = self._case, dict[str, Any]()
        for part in self._parts:
            quantities |= part.read(lambda name: self._variables[name].at(x))
        schedule = case.schedule(quantities)
        if not case.network.is_dc:
            return schedule
        return schedule.changed({"va_deg": np.degrees(angles_rad(case, schedule.member_mw))})

    def variables(self, schedule: Schedule) -> Floats:
        """The values that they have in the schedule, feasible or not."""
        values = {name: own for part in self._parts for name, own in part.values(schedule).items()}
        if self._case.network.is_dc:
            values[FLOWS] = dc_flows(self._case).flows_mw(angles_rad(self._case, schedule.member_mw))
        x = np.zeros(self._width)
        for name, entries in self._variables.items():
            x[entries.variables[..., 0]] = values[name]
        x[0] = 0.0
        return x

    def total(self, objective: Objective) -> tuple[Floats, float]:
        """The slope of each column, and the constant."""
        return self.model.total(
            own for terms in self._terms.values() for own in terms.totals.get(objective, ())
        )

    def _add_balances(self, model: ArrayModel) -> Ints:
        """Gives the rows of those that have prices, as periods by places."""
        case, others = self._case, self._case.other_balances
        first, is_dc = price_places(case), case.network.is_dc
        places = case.topology.supply_bus.tolist() if is_dc else [0] * len(case.suppliers)
        supplies = list(zip(case.suppliers, places, strict=True))
        supplies += [(own, k) for k, name in enumerate(others, start=first) for own in others[name].supplies]
        load_mw = np.column_stack(
            [drawn_mw(case) if is_dc else case.load_mw, *(b.load_mw for b in others.values())]
        )
        parts = self._supply_parts(supplies, load_mw.shape[1])
        if is_dc:
            flow_mw, to_buses = add_flows(model, case)
            parts.append(
                (flow_mw, sparse.hstack([to_buses, sparse.csr_array((to_buses.shape[0], len(others)))]))
            )
        priced = [*range(first), *(first + list(others).index(name) for name in case.priced_balances)]
        return model.constrain_sums(parts, load_mw, load_mw, Role.GRID_BALANCE if is_dc else Role.BALANCE)[
            :, priced
        ]

    def _supply_parts(
        self, supplies: list[tuple[Supply, int]], places: int
    ) -> list[tuple[Affine, sparse.sparray]]:
        parts: list[tuple[Affine, sparse.sparray]] = []
        for device, terms in self._terms.items():
            ends = np.array([(own.k, place) for own, place in supplies if own.device is device]).T
            parts.append(
                (terms.supply_mw, sparse.csr_array((np.ones(ends.shape[1]), ends), (ends.shape[1], places)))
            )
        return parts

    def _add_reserve(self, model: ArrayModel) -> Ints | None:
        needed_mw = self._case.reserve_mw[:, None]
        if not needed_mw.any():
            return None
        offers = [terms.reserve_mw for terms in self._terms.values() if terms.reserve_mw is not None]
        parts = [(offer_mw, sparse.csr_array(np.ones((offer_mw.shape[1], 1)))) for offer_mw in offers]
        return model.constrain_sums(parts, needed_mw, needed_mw + np.inf, Role.RESERVE)

    def _demand_slopes(self, balances: Ints, reserves: Ints | None) -> sparse.csr_array:
        shape, columns = (self.model.height, balances.size), np.arange(balances.size)
        slopes = sparse.csr_array((-np.ones(balances.size), (balances.ravel(), columns)), shape)
        if reserves is None:
            return slopes
        shares = self._case.reserve.share * (columns % balances.shape[1] < price_places(self._case))
        return slopes - sparse.csr_array((shares, (np.repeat(reserves, balances.shape[1]), columns)), shape)
