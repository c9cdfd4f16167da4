"""The series and the totals of a schedule, as columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridfront._arrays import Floats
from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.data.records.setting import Objective
from gridfront.hybrid.task.outcome import FrontPoint, Outcome
from gridfront.models.accounts import accounted_objectives, items, readings, systems
from gridfront.models.files.schedule_table import time_columns
from gridfront.models.uncertainty.two_stage.inputs import second_stage
from gridfront.models.verify import Verifier
from gridfront.report.output.folder import Columns, csv_bytes, file_stem
from gridfront.report.output.tables import columns_of


def series_tables(case: Case, schedule: Schedule) -> dict[str, dict[str, list[Any]]]:
    """By name. With two stages, the rows of one scenario follow those of another."""
    each = [readings(system) for system in systems(case, schedule)]
    leading = {heading: cells * len(each) for heading, cells in time_columns(case).items()}
    if schedule.scenarios:
        leading = {"scenario": np.repeat(second_stage(case).names, case.periods).tolist()} | leading
    nothing = np.zeros(case.periods)
    tables = {}
    for name in dict.fromkeys(name for scenario in each for name in scenario):
        parts = [scenario.get(name, {}) for scenario in each]
        tables[name] = leading | {
            element: (np.concatenate([part.get(element, nothing) for part in parts]) + 0).tolist()
            for element in dict.fromkeys(element for part in parts for element in part)
        }
    return tables


def total_columns(case: Case, schedule: Schedule, values: Mapping[Objective, float]) -> Columns:
    rows = [
        (item.member, item.kind, item.carrier, *item.amounts.values())
        for item in items(case, schedule, dict(values))
    ]
    return columns_of(("member", "kind", "carrier", *accounted_objectives(case)), rows)


def table_files(case: Case, schedule: Schedule, values: Mapping[Objective, float]) -> dict[str, bytes]:
    files = {"totals.csv": csv_bytes(total_columns(case, schedule, values))}
    for name, columns in series_tables(case, schedule).items():
        # A pollutant's name is the user's own text.
        stem = (
            f"pollutant_{case.pollutants.index(name) + 1}_{file_stem(name)}"
            if name in case.pollutants
            else name
        )
        files[f"quantities/{stem}.csv"] = csv_bytes(columns)
    return files


def kind_rows(case: Case, schedule: Schedule, values: Mapping[Objective, float]) -> list[list[str]]:
    """A header, what each kind of reason adds from the dearest on, and the totals."""
    names = accounted_objectives(case)
    amounts: dict[str, Floats] = {}
    for item in items(case, schedule, dict(values)):
        amounts[item.kind] = amounts.get(item.kind, 0.0) + np.array(list(item.amounts.values()))
    ordered = dict(sorted(amounts.items(), key=lambda pair: -abs(pair[1][0])))
    ordered["total"] = sum(amounts.values(), np.zeros(len(names)))
    header = ["kind", *(f"{name} ({case.measure(name)})" for name in names)]
    return [header, *([kind, *(f"{amount:,.2f}" for amount in row)] for kind, row in ordered.items())]


def further_values(outcome: Outcome, point: FrontPoint) -> dict[Objective, float]:
    """The cost and the emission of a point, where they were no objectives of the solve."""
    available = outcome.case.available_objectives
    names = [name for name in ("cost", "emission") if name in available and name not in point.values]
    checked = Verifier(outcome.case).check(point.schedule).values if names else {}
    return {name: checked[name] for name in names}
