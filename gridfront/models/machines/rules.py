"""What a machine must meet to start and stop."""

from itertools import pairwise

from gridfront.data.record import Conflict, KeyPath, lowest
from gridfront.models.machines.member import Machine
from gridfront.models.machines.timing import Reach


def require_committable(unit: Machine, reach: Reach, path: KeyPath) -> None:
    def refuse(field: str, problem: str, remedy: str) -> Conflict:
        return Conflict((*path, field), problem, remedy)

    for verb, limit_mw in ("start", unit.start_limit_mw), ("stop", unit.stop_limit_mw):
        if limit_mw is not None and limit_mw < reach.min_mw >= 0:
            problem = (
                f"{limit_mw:g} is below its minimum of {reach.min_mw:g} MW, so the unit can never {verb}"
            )
            raise refuse(f"{verb}_limit_mw", problem, "Raise it to the minimum output at least")
        if limit_mw is not None and abs(limit_mw) < -reach.max_mw:
            problem = f"the unit consumes at least {-reach.max_mw:g} MW, so it can never {verb}"
            raise refuse(f"{verb}_limit_mw", problem, "Give the most that it may consume in that period")
    steps = pairwise([(0.0, lowest(unit.start_cost)), *unit.cold_start_costs])
    if any(later[0] <= earlier[0] or later[1] < earlier[1] for earlier, later in steps):
        remedy = "List [hours off, cost] by rising hours, with no cost below start_cost or an earlier one"
        raise refuse("cold_start_costs", "the hours or the costs fall", remedy)
    status_h = unit.initial_status_h
    if status_h == 0:
        raise refuse(
            "initial_status_h", "0 is neither on nor off", "Give the hours on, or minus the hours off"
        )
    if status_h is not None and status_h < 0 and unit.initial_mw:
        raise refuse(
            "initial_mw", "is not 0, but the unit is off", "Leave it out, or change initial_status_h"
        )
    if status_h is not None and unit.must_run and 0 < -status_h < unit.min_down_h:
        raise refuse("must_run", "the unit's minimum down time keeps it off", "Change one of the two")


def require_nothing_per_start(unit: Machine, path: KeyPath) -> None:
    for field, curves in ("pollutants", unit.pollutants), ("heat_rate", [vars(unit).get("heat_rate")]):
        if any(curve and curve.per_start for curve in curves):
            problem = f"has an amount per_start, but {unit.name} never starts"
            raise Conflict((*path, field), problem, "Set commitment.enabled = true, or give it a start_cost")
