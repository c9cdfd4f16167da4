"""Figures of a schedule that are reported, though they are no objectives."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.networks.check import network_check
from gridfront.models.parts.check import device_check
from gridfront.models.system.check import SystemCheck
from gridfront.models.uncertainty.scenarios.check import ScenarioCheck
from gridfront.models.uncertainty.scenarios.inputs import case_scenarios
from gridfront.models.uncertainty.two_stage.inputs import cases_of, second_stage
from gridfront.models.verify import Verifier


@dataclass(frozen=True)
class Measure:
    """Over the scenarios where they have weights, and otherwise at the forecast."""

    name: str
    mean: float
    deviation: float
    unit: str


def measures(case: Case, schedule: Schedule) -> list[Measure]:
    verifier = Verifier(case)
    schedule = verifier.completed(schedule)
    schedules, weights, outcomes = [schedule], np.ones(1), verifier.outcomes(schedule)
    cases: Iterable[Case] = repeat(case)
    if schedule.scenarios:
        cases, schedules, weights = (
            cases_of(case, schedule),
            list(schedule.scenarios),
            second_stage(case).weights,
        )
    elif outcomes and case.has_scenarios and (scenarios := case_scenarios(case)).total == "mean":
        replay = ScenarioCheck(SystemCheck(case, schedule), scenarios, outcomes)
        schedules, weights = [replay.schedule(s) for s in range(len(scenarios))], scenarios.weights
    each = [_figures(*pair) for pair in zip(cases, schedules, strict=False)]
    shared = [key for key in each[0] if all(key in figures for figures in each)]
    values = np.array([[figures[key] for key in shared] for figures in each])
    means = weights @ values
    deviations = np.sqrt(weights @ (values - means) ** 2)
    return [
        Measure(name, float(m), float(d), unit)
        for (name, unit), m, d in zip(shared, means, deviations, strict=True)
    ]


def _figures(case: Case, schedule: Schedule) -> dict[tuple[str, str], float]:
    figures: dict[tuple[str, str], float] = {}
    for device in [*case.equipment, *case.mechanisms]:
        for key, figure in device_check(case, device, schedule).measures().items():
            figures[key] = figures.get(key, 0.0) + figure
    if schedule.ac:
        network = network_check(case, schedule)
        figures["voltage_deviation", case.measure("voltage_deviation")] = network.total("voltage_deviation")
        figures["l_index", ""] = network.total("l_index")
        for t, vm_pu in enumerate(schedule.ac.vm_pu.tolist(), start=1):
            period = f".{t}" if case.periods > 1 else ""
            figures |= {
                (f"{bus.name}.vm_pu{period}", "p.u."): vm
                for bus, vm in zip(case.network.buses, vm_pu, strict=True)
            }
    return figures
