"""One drawn case: what gridfront claims of it, held against SCIP."""

import math
import re
from dataclasses import dataclass, field, replace
from unittest.mock import patch

import numpy as np
from pydantic import ValidationError
from pyomo.environ import Constraint

import gridfront
from benchmarks.sweep.cases import Dice, Features, draw_case, draw_features
from benchmarks.sweep.plant_cases import Plant
from benchmarks.sweep.restated import LAST_RESORTS, Restatement, draw_restatement
from benchmarks.sweep.scip_case import Extra, least
from benchmarks.sweep.scip_further import water_suffices
from benchmarks.sweep.typed import Typing, draw_typing
from gridfront.hybrid.methods.commitment.settings import SETTINGS as COMMITMENT
from gridfront.models.case import Case

# What the two solvers' tolerances may add up to, as a share of a value or of a typical one.
TOLERANCE = 1e-5
TYPICAL_PER_H = {"cost": 1000, "risk": 1000, "cvar": 1000, "emission": 50, "loss": 50, "voltage_deviation": 1}
TYPICAL_PER_H |= {"NOx": 50, "curtailment": 50}
# These do not grow with the horizon.
TYPICAL = {"peak_import": 50, "l_index": 1}
# Within the first step the least cost can jump to another local optimum. The second then decides.
STEPS_MW, PRICE_TOLERANCE = (0.02, 0.0002), 0.01
# A claim that is put to `validate` lies so far from the least value: five times the gap.
CLAIM_MARGIN = 5e-4


@dataclass
class Trial:
    """`compared` names the kinds of claim that SCIP could test, and `faults` those that it shows false."""

    seed: int
    features: Features
    typing: Typing
    restatement: Restatement
    case: dict = field(repr=False)
    options: dict = field(default_factory=dict)
    status: str = ""
    compared: set = field(default_factory=set)
    faults: list = field(default_factory=list)
    is_decided_by_scip: bool = False

    def slack(self, objective, value):
        typical = (
            TYPICAL.get(objective)
            or TYPICAL_PER_H[objective] * self.features.period_h * self.features.periods
        )
        return TOLERANCE * max(abs(value) if math.isfinite(value) else 0, typical)

    def typed(self, objective, value):
        """A value of the drawn case, as it is in the case that gridfront gets."""
        return (value + self._constant(objective)) * self.typing.factor(objective)

    def drawn(self, objective, value):
        return value / self.typing.factor(objective) - self._constant(objective)

    def _constant(self, objective):
        hours = self.features.period_h * self.features.periods
        return self.restatement.constant * hours * (objective in ("cost", "cvar"))

    def hold(self, claim, is_true, words):
        self.compared.add(claim)
        if not is_true:
            self.faults.append(f"{claim}: {words}")


def draw(seed, *, as_plant=False, **settled):
    """`settled` features replace the drawn ones."""
    dice = Dice(seed)
    features = replace(draw_features(dice), **settled)
    typing, restatement, case = draw_typing(dice), draw_restatement(seed, features), draw_case(dice, features)
    if as_plant:
        features = replace(features, plant=Plant(seed, features, case).added)
    return Trial(seed, features, typing, restatement, case), dice


def run_plant_trial(seed, seconds=3.0):
    """Of a case that has some of what a real plant has. The evidence model takes none of that."""
    dice, drawn = Dice(seed + 6 * 10**6), draw(seed)[0].features
    is_uncertain = drawn.uncertainty != "evidence" and dice.chance(0.5)
    equipment = drawn.equipment or dice.pick((), ("heat",), ("heat",), ("fuels",))
    settled = {"uncertainty": drawn.uncertainty if is_uncertain else None, "equipment": equipment}
    return run_trial(seed, seconds, as_plant=True, **settled)


def run_risk_trial(seed, seconds=3.0):
    """Few drawn cases ask for the risk on an AC grid, so this makes one that does."""
    uncertainty = Dice(seed).pick("scenarios", "sigma-points", "budget")
    return run_trial(
        seed, seconds, "risk", network="ac", commitment=False, uncertainty=uncertainty, periods=1
    )


def run_fleet_trial(seed, seconds=3.0):
    """No drawn case is large enough for the methods of a large fleet, so this lowers their threshold."""
    with patch.dict(vars(COMMITMENT), few_statuses=0):
        return run_trial(seed, seconds)


def run_trial(seed, seconds=3.0, other=None, **settled):
    """`other` is an objective that must be asked for."""
    trial, dice = draw(seed, **settled)
    try:
        case = Case.model_validate(trial.restatement.restated(trial.typing.typed(trial.case), trial.typing))
    except ValidationError as error:
        if "hydro" not in trial.case or not re.search(
            "volume_(min|max|final)", str(error.errors()[0]["ctx"]["error"].path)
        ):
            raise
        trial.status, trial.is_decided_by_scip = "refused for its water", True
        trial.hold("infeasible", not water_suffices(trial.case), "SCIP can keep the reservoirs' limits")
        return trial
    plain = Case.model_validate(trial.case)
    known = plain.known_objectives if "as_plant" in settled else plain.available_objectives
    objectives, limits = _draw_question(trial, dice, known, seconds, other)
    trial.options = {
        "objectives": objectives,
        "limit": {name: trial.typed(name, limit) for name, limit in limits.items()},
        "method": dice.pick("exact", "exact", "hybrid", "hybrid", "hybrid", "nsga2"),
        "points": 4,
        "evaluations": 400,
        "time_limit": seconds,
    }
    result = gridfront.solve(case, **(_limit_as_extension(trial.options) if seed % 2 else trial.options))
    trial.status = result.status
    discarded = [note for note in result.notes if "beaten by a checked schedule" in note]
    trial.hold("own bounds", not discarded, discarded)
    if result.points:
        point = dice.pick(*result.points)
        cheapest = min(result.points, key=lambda other: other.values.get("cost", 0))
        _judge_point(trial, dice, case, point, limits, seconds, is_cheapest=point is cheapest)
    else:
        scip = least(trial.case, objectives[0], limits, seconds=seconds)
        trial.is_decided_by_scip = scip.high < math.inf or scip.low == math.inf
        if result.status == "infeasible" and trial.is_decided_by_scip:
            trial.hold("infeasible", scip.high == math.inf, f"SCIP has a schedule at {scip.high}")
        elif scip.high < math.inf:
            trial.status = f"unknown by {trial.options['method']}, though feasible"
    return trial


def _limit_as_extension(options):
    """The same question, with a limit on emission as a user's own constraint."""
    if "emission" not in options["limit"]:
        return options

    def capped(model):
        model.cap = Constraint(expr=model.emission <= options["limit"]["emission"])

    return options | {"limit": {}, "extend": capped}


def _draw_question(trial, dice, available, seconds, other):
    """Cost alone, another objective alone, cost under a limit, or a front."""
    others = [name for name in available if name != "cost"]
    kinds = *["cost"] * (0 if other else 3), "other", "limit", "limit", "front", "front"
    kind = dice.pick(*kinds) if others else "cost"
    if kind == "cost":
        return ["cost"], {}
    other = other or dice.pick(*others)
    if kind != "limit":
        return [other] if kind == "other" else dice.pick(
            ["cost", other], ["cost", other], [other, "cost"]
        ), {}
    lowest = least(trial.case, other, {}, seconds=seconds).high
    room = dice.pick(-0.02, 0.01, 0.05, 0.2) * max(abs(lowest), 1e3 * trial.slack(other, 0))
    return ["cost"], {other: lowest + room if math.isfinite(lowest) else 100.0}


def _judge_point(trial, dice, case, point, limits, seconds, *, is_cheapest):
    """SCIP has no last resort. That can only help, so bounds are judged even where it is used."""
    first = trial.options["objectives"][0]
    values = {name: trial.drawn(name, value) for name, value in point.values.items()}
    supplies_mw = dict(zip((own.name for own in case.all_supplies), _supplies_mw(case, point), strict=True))
    pays = any(mw.any() for name, mw in supplies_mw.items() if name.endswith(LAST_RESORTS))
    on = {
        name: own
        for status, device in case.switched.items()
        for name, own in zip(device.names, point.schedule.quantities[status].T, strict=True)
    }
    caps = limits or {name: value for name, value in values.items() if name != first}
    slack = trial.slack(first, values[first])
    # At the steep end of a front, the tolerance on a cap moves the value by far more than its own.
    eased, tightened = (
        {name: cap + sign * trial.slack(name, cap) / 10 for name, cap in caps.items()} for sign in (1, -1)
    )
    scip = least(trial.case, first, eased, seconds=seconds)
    if values[first] < scip.low - slack and not pays:
        # SCIP's presolve can cut off schedules of its own model. Only one that it finds overrules its bound.
        again = least(trial.case, first, eased, seconds=seconds, on=on, presolves_rows=False)
        if again.high < scip.low - slack:
            trial.compared.add("SCIP contradicted itself")
            scip = again
    trial.is_decided_by_scip = scip.high - scip.low <= slack or scip.low == math.inf
    if scip.low > -math.inf and not pays:
        trial.hold("value", values[first] >= scip.low - slack, f"{values} lies below SCIP's {scip}")
    if point.lower_bound is not None:
        bound = trial.drawn(first, point.lower_bound)
        rival = least(trial.case, first, tightened, seconds=seconds) if caps and bound > scip.high else scip
        if rival.high < math.inf:
            trial.hold("bound", bound <= rival.high + slack, f"{bound} lies above SCIP's {rival}")
        if rival.high < math.inf and trial.status == "optimal":
            is_close = (
                values[first]
                <= rival.high + 1e-4 * abs(point.values[first] / trial.typing.factor(first)) + slack
            )
            trial.hold("optimal", is_close, f"{values} lies above SCIP's {rival}")
    if pays:
        return
    if not limits and trial.seed % 3 == 0 and (first == "cost" or not trial.restatement.penalty):
        _judge_verdicts(trial, case, values, scip, seconds)
    if point.prices_per_mwh is not None and trial.is_decided_by_scip and values[first] <= scip.high + slack:
        caps = limits or {name: value for name, value in values.items() if name != "cost"}
        if caps and not limits and is_cheapest:
            # The cheap end of a front is priced as the least cost is, with no other objective held.
            free = least(trial.case, "cost", {}, seconds=seconds)
            caps = {} if values["cost"] <= free.low + trial.slack("cost", values["cost"]) else caps
        _judge_price(trial, dice, case, point, on, values["cost"], caps, seconds)


def _supplies_mw(case, point):
    return [point.schedule.quantities[own.quantity.name][:, own.k] for own in case.all_supplies]


def _judge_verdicts(trial, case, values, scip, seconds):
    """One claim is the point's own, one is clearly worse, and one lies clearly below SCIP's bound."""
    first = trial.options["objectives"][0]
    size = abs(trial.typed(first, values[first]) / trial.typing.factor(first))
    margin = CLAIM_MARGIN * size + 3 * trial.slack(first, values[first])
    claims = [(values[first], {"impossible"}), (values[first] + margin, {"impossible", "optimal"})]
    if len(values) == 1 and values[first] <= scip.low + trial.slack(first, values[first]) / 10:
        claims[0][1].add("suboptimal")
    if math.isfinite(scip.low) and values[first] >= scip.low - margin / 2:
        claims.append((scip.low - margin, {"optimal", "suboptimal"}))
    figures = {name: [trial.typed(name, value)] * len(claims) for name, value in values.items()}
    figures[first] = [trial.typed(first, value) for value, _ in claims]
    # All the digits, so that no figure passes for a rounded one.
    figures = {name: [f"{figure:.17e}" for figure in own] for name, own in figures.items()}
    validation = gridfront.validate(case, figures, points=3, time_limit=seconds)
    for (value, false_verdicts), judged in zip(claims, validation.points, strict=True):
        if judged.verdict != "undecided":
            words = f"{value} is called {judged.verdict}, beside {values} and SCIP's {scip}"
            trial.hold("verdict", judged.verdict not in false_verdicts, words)


def _judge_price(trial, dice, case, point, on, cost, caps, seconds):
    """One price must lie between the least cost's slopes to either side, with the statuses held."""
    period, place = (dice.pick(*range(count)) for count in point.prices_per_mwh.shape)
    price = point.prices_per_mwh[period, place] / trial.typing.money
    bus = place + 1 if "buses" in trial.case["network"] else None
    bus = bus if place < len(case.places) else case.price_names[place]
    for step_mw in STEPS_MW:
        verdict = _price_verdict(trial, on, price, cost, caps, seconds, Extra(period, bus, step_mw))
        if verdict is None or verdict[0]:
            break
    if verdict is not None:
        trial.hold("price", *verdict)


def _price_verdict(trial, on, price, cost, caps, seconds, step):
    """Whether it is right, and the words if not. None if SCIP cannot tell."""
    below, at, above = (
        least(trial.case, "cost", caps, seconds=seconds, on=on, extra=replace(step, mw=mw))
        for mw in (-step.mw, 0, step.mw)
    )
    if at.high == math.inf or abs(at.high - cost) > trial.slack("cost", cost):
        return None
    with np.errstate(invalid="ignore"):
        slopes = np.array(
            [at.low - below.high, at.high - below.low, above.low - at.high, above.high - at.low]
        )
    slopes /= step.mw * trial.features.period_h
    if np.isnan(price):
        return below.high == above.high == math.inf or bool(caps), f"none, between {slopes}"
    room = PRICE_TOLERANCE * max(abs(price), 10)
    words = f"{price} in period {step.period} at {step.bus} is not between {slopes}"
    return (slopes.min() - room <= price <= slopes.max() + room, words) if np.isfinite(slopes).any() else None
