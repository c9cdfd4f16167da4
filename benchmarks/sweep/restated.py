"""Changes to a typed case that must not change its answer, or that change it in a known way."""

import copy
from dataclasses import dataclass

from benchmarks.sweep.cases import Dice

LISTS = "units", "plants", "markets", "chp_units", "boilers", "multi_fuel_units"
# How the names of their columns end.
LAST_RESORTS = ".shed", "unserved", "emergency"
# The dearest price of a drawn case is about 60, in the case's own money.
PENALTIES = 1e5, 1e7, 1e9, 1e10, 1e11, 1e12


@dataclass(frozen=True)
class Restatement:
    """`penalty` is the price of a supply of last resort, and `constant` a cost for each hour."""

    penalty: float | None
    last_resort: str
    constant: float
    is_reversed: bool

    def restated(self, case, typing):
        """Of a case that is already typed."""
        case = copy.deepcopy(case)
        on_grid = {"bus": 1} if "buses" in case["network"] else {}
        if self.constant:
            fixed = {"name": "rent", "pmin_mw": 0.0, "pmax_mw": 0.0}
            self._add_unit(
                case, fixed | on_grid | {"cost_const_per_h": self.constant * typing.factor("cost")}
            )
        if self.penalty:
            self._add_last_resort(case, min(self.penalty * typing.money, 1e12), 300.0 * typing.power, on_grid)
        if self.is_reversed:
            self._reverse(case)
        return case

    def _add_last_resort(self, case, price, most_mw, on_grid):
        """A unit would bring reserve, and so make the case cheaper without being paid."""
        is_uncertain = case["uncertainty"].get("model") != "none"
        has_reserve = "reserve" in case or "reserves" in case or is_uncertain
        if self.last_resort == "shedding" and not is_uncertain:
            case["demand"]["shed_cost_per_mwh"] = price
        elif self.last_resort == "unit" and not has_reserve:
            unserved = {"name": "unserved", "pmin_mw": 0.0, "pmax_mw": most_mw, "cost_lin_per_mwh": price}
            self._add_unit(case, unserved | on_grid)
        else:
            emergency = {"name": "emergency", "max_import_mw": most_mw, "buy_per_mwh": price}
            case["markets"].append(emergency | on_grid)

    @staticmethod
    def _add_unit(case, unit):
        unit |= {"qmin_mvar": 0.0, "qmax_mvar": 0.0}
        case["units"].append(unit | ({"must_run": True} if case["commitment"].get("enabled") else {}))
        losses = case["network"].get("losses")
        if losses and "suppliers" not in losses:
            rows = [[*row, 0.0] for row in losses["b_per_mw"]]
            losses |= {"b_per_mw": [*rows, [0.0] * len(rows[0])], "b0": [*losses["b0"], 0.0]}

    @staticmethod
    def _reverse(case):
        """Samples are drawn plant by plant, so uncertain plants keep their order."""
        for key in LISTS:
            if key in case and (key != "plants" or case["uncertainty"].get("model") == "none"):
                case[key].reverse()
        losses = case["network"].get("losses")
        if losses and "suppliers" not in losses:
            losses |= {"b_per_mw": [row[::-1] for row in losses["b_per_mw"][::-1]], "b0": losses["b0"][::-1]}


def draw_restatement(seed, features):
    """Dice of its own leave the case as it is. A further unit on an AC grid would hold a voltage."""
    dice = Dice(seed + 4 * 10**6)
    is_ac = features.network == "ac"
    return Restatement(
        dice.pick(*PENALTIES) if dice.chance(0.5) else None,
        dice.pick("shedding", "market", *["unit"] * (not is_ac)),
        dice.pick(0, 0, 0, -2000.0, 1e4) * (not is_ac),
        dice.chance(0.3),
    )
