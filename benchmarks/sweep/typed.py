"""Types a drawn case as a user might: in other sizes, in other money, and with times as text."""

import re
from dataclasses import dataclass

# From about 0.1 kW to about 10 GW.
POWER_SCALES = (1e-6, 1e-4, 1e-2, 1, 1, 100)
MONEY_SCALES = (1e-3, 1, 1, 1e3)


@dataclass(frozen=True)
class Typing:
    """Powers and money are multiplied by these, and lengths of time are written in this way."""

    power: float
    money: float
    time: str

    def factor(self, objective):
        return {
            "cost": self.money,
            "risk": self.money,
            "cvar": self.money,
            "voltage_deviation": 1 / self.power,
            "l_index": 1 / self.power,
        }.get(objective, 1) * self.power

    def typed(self, value, key=""):
        if key == "b00_mw" and isinstance(value, dict):
            return {bus: mw * self.power for bus, mw in value.items()}
        if key == "quotas":
            return list(map(self._typed_quota, value))
        if key == "wear_costs":
            return [[depth, cost * self.factor("cost")] for depth, cost in value]
        if isinstance(value, dict):
            return {name: self.typed(part, name) for name, part in value.items()}
        if key == "cold_start_costs":
            return [[self._hours(hours), cost * self.factor("cost")] for hours, cost in value]
        if key == "cost_points":
            return [[mw * self.power, cost * self.factor("cost")] for mw, cost in value]
        if isinstance(value, list):
            return [self.typed(part, key) for part in value]
        if isinstance(value, bool | str):
            return value
        return self._hours(value) if key.endswith("_h") and "_per_" not in key else value * self._scale(key)

    def _typed_quota(self, quota):
        scale = 1 if quota["of"] in ("starts", "hours_on") else self.power
        return quota | {key: quota[key] * scale for key in ("min", "max", "used_so_far") if key in quota}

    def _hours(self, hours):
        return {"text": f"{round(3600 * hours)}s", "rounded": round(hours, 8), "exact": hours}[self.time]

    def _scale(self, key):
        """The unit in a key's name says how it scales."""
        if key.startswith(("volume", "discharge_m", "discharge_z", "inflow", "spill", "earlier_release")):
            return 1
        is_money = "cost" in key or key in (
            "valve_amp_per_h",
            "buy_per_mwh",
            "sell_per_mwh",
            "emission_price",
        )
        if key == "cost_higher_terms":
            exponent = -2
        elif key.endswith("cost_per_mw"):
            exponent = 0
        elif key in ("points", "per_start", "start_emission"):
            exponent = 1
        elif key.endswith(("_per_mw2h", "_per_mw")):
            exponent = -1
        elif key.endswith("_per_mwh"):
            exponent = 0
        else:
            exponent = int(bool(re.search("_(mw|mwh|mvar|mva|per_h|cost|curve)$", key)))
        return (self.money if is_money else 1) * (self.power**exponent if exponent else 1)


def draw_typing(dice):
    return Typing(dice.pick(*POWER_SCALES), dice.pick(*MONEY_SCALES), dice.pick("text", "rounded", "exact"))
