"""The reserve products of a case, and who may offer to them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridfront._arrays import Floats, Ints
from gridfront.data.errors import some
from gridfront.data.record import Conflict, KeyPath
from gridfront.data.records.device import UP, Key, Port, Quantity
from gridfront.data.records.mechanism import Chosen, Mechanism, Selection
from gridfront.data.records.schedule import Quantities, Schedule
from gridfront.data.records.setting import Objective
from gridfront.data.tables.columns import ColumnReader
from gridfront.models.devices.reserve.product import Product, Terms
from gridfront.models.devices.reserve.zone import Zone

# The product that stands for the section `reserve`.
_SPINNING = "spinning"


@dataclass(frozen=True, eq=False)
class Offer:
    """For each MW of it, the member's level moves by `level_per_mw` in its `way`. Arrays are by periods."""

    member: Chosen
    product: int
    way: int
    level_per_mw: Floats
    cost_per_mw_h: Floats
    max_mw: Floats


@dataclass(frozen=True, eq=False)
class Need:
    """A requirement: `fixed_mw`, and its shares of the `plants` and of the largest of the `units`."""

    fixed_mw: Floats
    plants: Selection
    units: Selection
    sustain_h: Floats
    most_mw: float


class Reserves(Mechanism[Product]):
    """A schedule has a column of `offer_mw` for each of the `offers`. NaN leaves an offer open."""

    path = ("reserves",)
    keys = (Key(path, tuple[Product, ...], (), "the reserve products"),)

    @cached_property
    def holds_spinning_reserve(self) -> bool:
        """It shares the headroom with any other upward product."""
        reserve, uncertainty = self.case.reserve, self.case.uncertainty
        has_budget = uncertainty.model == "budget" or (
            uncertainty.model is None and uncertainty.budget is not None
        )
        is_asked = bool(reserve.share or reserve.requirement_mw or has_budget)
        return is_asked and any(product.way == UP for product in self.listed)

    @cached_property
    def members(self) -> tuple[Product, ...]:
        if not self.holds_spinning_reserve:
            return self.listed
        reserve = self.case.reserve
        keys = reserve.model_dump(include={"requirement_mw", "within_ramps", "sustain_h"})
        return *self.listed, Product.model_construct(name=_SPINNING, load_share=reserve.share, **keys)

    def is_spinning(self, p: int) -> bool:
        return p == len(self.listed)

    def path_of(self, k: int) -> KeyPath:
        return ("reserve",) if self.is_spinning(k) else (*self.path, k)

    @cached_property
    def zones(self) -> list[Zone]:
        return [Zone(self.case, product.zone, self.path_of(p)) for p, product in enumerate(self.members)]

    @cached_property
    def offers(self) -> list[Offer]:
        return [offer for p in range(len(self.members)) for offer in self._offers_to(p)]

    @cached_property
    def product_of(self) -> Ints:
        return np.array([offer.product for offer in self.offers], dtype=np.int64)

    def _offers_to(self, p: int) -> Iterator[Offer]:
        product, per_period = self.members[p], self.case.per_period
        terms = {own.member: own for own in product.offers}
        for member in self._offering(p):
            gain, own = self.zones[p].gain(member), terms.get(member.name) or Terms(member=member.name)
            counts = gain != 0
            yield Offer(
                member,
                p,
                product.way * int(np.sign(gain.sum())),
                counts / np.where(counts, np.abs(gain), 1.0),
                per_period(product.cost_per_mw_h if own.cost_per_mw_h is None else own.cost_per_mw_h),
                np.where(counts, np.inf if own.max_mw is None else own.max_mw, 0.0),
            )

    def _offering(self, p: int) -> list[Chosen]:
        product, path = self.members[p], self.path_of(p)
        if self.is_spinning(p):
            return [own for own in self.candidates.values() if own.device.spins(own.k)]
        named = []
        for field, names in ("members", product.members), ("offers", [own.member for own in product.offers]):
            for member in self.named((*path, field), names):
                if bar := self._bar(member, p):
                    problem = f"{member.name} cannot offer, as {bar}"
                    raise Conflict((*path, field, names.index(member.name)), problem, "Leave it out")
                named.append(member)
        others = self.of_carriers((*path, "carriers"), product.carriers)
        if not (product.members or product.carriers):
            others = [own for own in self.candidates.values() if own.device.offers_unasked(own.k)]
        if not (offering := Selection([*named, *(own for own in others if not self._bar(own, p))]).members):
            field = "zone" if product.zone else "carriers" if product.carriers else "members"
            problem = f"nothing {'in this zone ' * bool(product.zone)}can offer to {product.name}"
            raise Conflict((*path, field), problem, "Name members that can move, or give other buses")
        return offering

    def _bar(self, member: Chosen, p: int) -> str | None:
        gain = self.zones[p].gain(member)
        if bar := member.device.bar_to_offers(member.k):
            return bar
        if not gain.any():
            return (
                "it changes no electric supply in the zone" if member.device.supply else "it gives no power"
            )
        return "its effect on the zone changes its sign" if gain.min() < 0 < gain.max() else None

    @cached_property
    def needs(self) -> list[Need]:
        return [self._need(p) for p in range(len(self.members))]

    def _need(self, p: int) -> Need:
        case, product = self.case, self.members[p]
        fixed_mw = case.per_period(product.requirement_mw)
        fixed_mw += product.load_share * self.zones[p].load_mw if product.load_share else 0.0
        plants = self._in_zone(p, "renewable_share", "plant", "is_renewable")
        units = self._in_zone(p, "largest_unit_share", "unit", "generates")
        most_mw = max(float(fixed_mw.max()), 0.0)
        if plants:
            most_mw += product.renewable_share * plants.columns(lambda own: own.level.most).sum(axis=1).max()
        if units:
            least_mw, highest_mw = (
                units.columns(lambda own: own.level.least),
                units.columns(lambda own: own.level.most),
            )
            if np.isinf(highest_mw - least_mw).any():
                raise Conflict(
                    (*self.path, p, "largest_unit_share"), "a unit has no limit", "Give finite limits"
                )
            most_mw += (product.largest_unit_share * highest_mw.clip(min=0) + highest_mw - least_mw).max()
        one_period_h = self.period_h * case.per_period(case.horizon.storage_weight)
        sustain_h = one_period_h if product.sustain_h is None else case.per_period(product.sustain_h)
        return Need(fixed_mw, plants, units, sustain_h[:, None], float(most_mw))

    def _in_zone(self, p: int, share: str, kind: str, flag: str) -> Selection:
        if not getattr(self.members[p], share):
            return Selection(())
        each = (own for own in self.candidates.values() if getattr(own.device, flag))
        if not (found := Selection(own for own in each if self.zones[p].gain(own).any())):
            raise Conflict((*self.path, p, share), f"the zone has no {kind}", "Leave it out")
        return found

    def following_mw(self, p: int, quantities: Quantities, offer_mw: Floats) -> tuple[Floats, Floats]:
        """What the plants add to a requirement, and what the largest loss does. A third axis is kept."""
        product, need, nothing = self.members[p], self.needs[p], offer_mw[:, :0].sum(axis=1)
        plant_mw = sum(
            (own.sum(axis=1) for own in need.plants.parts(lambda own: quantities[own.level.name])), nothing
        )
        places, largest_mw = {own.member: n for n, own in enumerate(self.offers) if own.product == p}, nothing
        for unit in need.units.members:
            device, k = unit
            size_mw = quantities[device.level.name][:, k]
            if product.largest_unit_by == "capacity":
                on = quantities[device.status][:, k] if device.status else np.ones(size_mw.shape)
                size_mw = (device.level.most[:, k] * on.T).T
            own_mw = offer_mw[:, places[unit]] if unit in places else 0.0
            largest_mw = np.maximum(largest_mw, product.largest_unit_share * size_mw + own_mw)
        return product.renewable_share * plant_mw, largest_mw

    @cached_property
    def offer_names(self) -> list[str]:
        return [f"{own.member.name}.{self.names[own.product]}" for own in self.offers]

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        """No offer need exceed its requirement. With room to spare, that limit never takes the price."""
        ends_mw = [np.minimum(own.max_mw, 1.01 * self.needs[own.product].most_mw) for own in self.offers]
        most_mw = np.reshape(ends_mw, (-1, self.periods)).T
        ports = tuple(
            Port(name, None, own.product) for name, own in zip(self.offer_names, self.offers, strict=True)
        )
        return (Quantity("offer_mw", "MW", np.zeros(most_mw.shape), most_mw, ports=ports),)

    @property
    def supplies_a_bus(self) -> bool:
        return False

    @cached_property
    def offer_costs(self) -> Floats:
        """Periods by offers, for one MW."""
        return (
            self.hours("cost") * np.reshape([own.cost_per_mw_h for own in self.offers], (-1, self.periods)).T
        )

    @property
    def reached(self) -> Mapping[Chosen, KeyPath]:
        sized = (own for need in self.needs for own in need.units.members)
        return dict.fromkeys([*(own.member for own in self.offers), *sized], self.path)

    @cached_property
    def requirements(self) -> Mapping[str, Mapping[str, float]]:
        return {
            f"{product.name}.reserve": dict.fromkeys(
                zone.places if product.load_share else (), product.load_share
            )
            for product, zone in zip(self.members, self.zones, strict=True)
        }

    @property
    def most_required_mw(self) -> float:
        return max(need.most_mw for need in self.needs)

    @property
    def is_about_outcomes(self) -> bool:
        return True

    @property
    def reads_forecasts(self) -> bool:
        return any(own.member.device.forecasts or own.member.device.is_last_resort for own in self.offers)

    def firm_reserve_mw(self, way: int) -> Floats | float:
        indirect = {own.product for own in self.offers if not self._feeds_the_network(own.member)}
        return sum(
            need.fixed_mw.clip(min=0)
            for p, (product, need) in enumerate(zip(self.members, self.needs, strict=True))
            if product.way == way and product.within_ramps and product.shortfall_cost_per_mw_h is None
            if p not in indirect
        )

    def _feeds_the_network(self, member: Chosen) -> bool:
        device = member.device
        return device.level is device.supply and self.case.own_bus(device.members[member.k].bus) is None

    def counts_in(self, objective: Objective) -> bool:
        return objective == "cost"

    def require_well_formed(self) -> None:
        self.require_distinct_names()
        if self.holds_spinning_reserve and _SPINNING in self.names[:-1]:
            path = *self.path, self.names.index(_SPINNING), "name"
            raise Conflict(path, "is needed for what [reserve] asks for", "Choose another")

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        _ = self.requirements

    def warnings(self) -> list[str]:
        slow = [product.name for product in self.listed if (product.response_h or 0) > 4]
        text = f'The response time of {some(slow)} is over 4 hours. For minutes, write response_h = "10min".'
        return [text] if slow else []

    def columns(self, schedule: Schedule) -> dict[str, list[Any]]:
        return dict(zip(self.offer_names, schedule.offer_mw.T.tolist(), strict=True))

    def read(self, table: ColumnReader) -> Quantities:
        """A product that has no column is left open. Of any other, a member without one offers nothing."""
        named = list(zip(self.offer_names, self.product_of.tolist(), strict=True))
        given = {p for name, p in named if table.table.find(name) is not None}
        defaults = {p: np.full(self.periods, 0.0 if p in given else np.nan) for _, p in named}
        return {"offer_mw": table.side_by_side([table.take(name, defaults[p]) for name, p in named])}

    def completed(self, quantities: Quantities) -> Quantities:
        return (
            {} if "offer_mw" in quantities else {"offer_mw": np.full(self.quantities[0].most.shape, np.nan)}
        )
