"""The quotas of a case."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from gridfront._arrays import Floats
from gridfront.data.errors import choose_from
from gridfront.data.record import Changes, Conflict, KeyPath, Name, Number, Several, require_order
from gridfront.data.records.device import Key
from gridfront.data.records.mechanism import Chosen, Draws, Mechanism, Selection
from gridfront.data.records.member import Entry
from gridfront.data.records.setting import OBJECTIVES, Objective
from gridfront.data.records.spans import SpanKind, Spans

_UNITS = {"energy": "MWh", "fuel": "MWh", "starts": "starts", "hours_on": "h"}

_NO_STATUS = "is on throughout", "Give it a key of commitment, such as start_cost"
_LACKS = {
    "energy": ("gives no energy", "Leave it out"),
    "fuel": ("has no heat_rate", "Give it one, or limit its energy"),
    "starts": _NO_STATUS,
    "hours_on": _NO_STATUS,
    "emission": (
        "has no emission",
        "Give its coefficients. That of a fuel counts where the fuel is supplied",
    ),
}


class Quota(Entry):
    members: Several[Name] = ()
    carriers: Several[Name] = ()
    of: Name = "energy"
    max: Number | None = None
    min: Number | None = None
    per: SpanKind = "horizon"
    used_so_far: Number | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.max is None and self.min is None:
            raise Conflict("max", "is missing", "Give max, min or both")
        if self.max is not None and self.min is not None:
            require_order(self, "min", "max")
        if self.of == "energy" and not (self.members or self.carriers):
            raise Conflict("members", "is missing", "Name the equipment, or give carriers")
        return self


@dataclass(frozen=True, eq=False)
class Allowance:
    """A quota in its case. `least` and `most` are by spans. Fuel counts as the energy of what draws it."""

    name: str
    of: str
    unit: str
    selection: Selection
    spans: Spans
    least: Floats
    most: Floats


class Quotas(Mechanism[Quota]):
    path = ("quotas",)
    keys = (
        Key(path, tuple[Quota, ...], (), "limits on energy, fuel, emission, starts or hours over a span"),
    )

    @cached_property
    def allowances(self) -> list[Allowance]:
        return [self._allowance(quota, (*self.path, k)) for k, quota in enumerate(self.members)]

    def _allowance(self, quota: Quota, path: KeyPath) -> Allowance:
        spans, selection = Spans(self.case, quota.per, (*path, "per")), self._selection(quota, path)
        before, after = spans.outside_shares
        used = np.eye(1, len(spans))[0] * (quota.used_so_far or 0.0)
        # What is not known of the time before the horizon is taken to have had its share of a minimum.
        shares = 1 - after - before * (quota.used_so_far is None)
        least = np.full(len(spans), -np.inf) if quota.min is None else quota.min * shares - used
        most = (np.inf if quota.max is None else quota.max) - used
        repeats, unit = self._repeats(spans, path), _UNITS.get(quota.of, self.case.labels.emission)
        of = "energy" if quota.of == "fuel" else quota.of
        return Allowance(
            quota.name, of, unit, selection, spans, repeats * np.minimum(least, most), repeats * most
        )

    def cut_short(self, periods: int, *, is_paced: bool) -> Changes:
        """The least of a day, a week or a month is shared out by time already."""
        changes: dict[KeyPath, float | None] = {}
        for k, (quota, allowance) in enumerate(zip(self.members, self.allowances, strict=True)):
            share, used = allowance.spans.share_within(periods), quota.used_so_far or 0.0
            rounded = math.ceil if quota.of == "starts" else float
            most = quota.max
            if is_paced and share < 1 and most is not None and most > used:
                most = min(used + rounded(share * (most - used)), most)
            least = quota.min
            if least is not None and quota.per == "horizon":
                least = min(used + share * (least - used) * is_paced, least)
            if least is None or most is None or least <= most:
                changes |= {(*self.path, k, "min"): least, (*self.path, k, "max"): most}
        return changes

    def _repeats(self, spans: Spans, path: KeyPath) -> Floats:
        """How many spans each stands for."""
        repeats = self.case.repeats("emission")
        if spans.kind == "horizon" or (repeats == 1).all():
            return np.ones(len(spans))
        each = repeats[spans.firsts]
        if spans.outside_shares.any() or (repeats != each[spans.of_period]).any() or not each.all():
            problem = f"the weights leave open which {spans.kind}s the periods stand for"
            remedy = f'Give whole {spans.kind}s, each with one weight above 0, or set per = "horizon"'
            raise Conflict((*path, "per"), problem, remedy)
        return each

    def _selection(self, quota: Quota, path: KeyPath) -> Selection:
        pollutants = [
            name for device in self.equipment for name in device.further_objectives if name not in OBJECTIVES
        ]
        if quota.of not in (known := [*_LACKS, *dict.fromkeys(pollutants)]):
            raise Conflict(
                (*path, "of"), f"nothing in the case has {quota.of!r}", choose_from(quota.of, known)
            )
        lack, remedy = _LACKS.get(quota.of, (f"has no {quota.of}", "Add it to its pollutants"))
        named = self.named((*path, "members"), quota.members)
        for member in (member for member in named if not self._counted(member, quota.of)):
            raise Conflict(
                (*path, "members", quota.members.index(member.name)), f"{member.name} {lack}", remedy
            )
        asked = [*named, *self.of_carriers((*path, "carriers"), quota.carriers)]
        each = asked if quota.members or quota.carriers else self.candidates.values()
        if not (counted := [own for member in each for own in self._counted(member, quota.of)]):
            raise Conflict((*path, "of"), f"each of its members is out of service, or {lack}", remedy)
        return Selection(counted)

    def _counted(self, member: Chosen, of: str) -> list[Chosen]:
        """What stands for the member, if it has that amount."""
        device, k = member
        if of == "fuel":
            fuel = self.candidates.get(f"{member.name}.fuel")
            return [fuel] if fuel and isinstance(fuel.device, Draws) else []
        if of == "energy":
            return [member] * device.delivers(k)
        return [member] * (device.may_stop(k) if of in _UNITS else device.emits(k, of))

    @property
    def reached(self) -> Mapping[Chosen, KeyPath]:
        each = enumerate(self.allowances)
        return {member: (*self.path, k, "members") for k, own in each for member in own.selection.members}

    @property
    def raised(self) -> Collection[str]:
        return [
            name for own in self.allowances if np.isfinite(own.least).any() for name in own.selection.names
        ]

    def counts_in(self, objective: Objective) -> bool:
        return False

    def require_well_formed(self) -> None:
        self.require_distinct_names()

    def require_consistent(self, objectives: Collection[Objective]) -> None:
        _ = self.allowances

    @property
    def final_condition(self) -> str:
        return "the quotas are to be kept"
