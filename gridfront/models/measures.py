"""Figures of a schedule that are reported, though they are no objectives."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from gridfront.data.records.case import Case
from gridfront.data.records.schedule import Schedule
from gridfront.models.networks.check import network_check
from gridfront.models.system.check import SystemCheck, device_check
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
    for device in case.all_devices:
        figures |= device_check(case, device, schedule).measures()
    if schedule.ac:
        deviation = network_check(case, schedule).rate("voltage_deviation").sum() * case.horizon.period_h
        figures["voltage_deviation", case.measure("voltage_deviation")] = float(deviation)
        figures["l_index", ""] = max(_l_index(case, schedule, t) for t in range(case.periods))
        for t, vm_pu in enumerate(schedule.ac.vm_pu.tolist(), start=1):
            period = f".{t}" if case.periods > 1 else ""
            figures |= {
                (f"{bus.name}.vm_pu{period}", "p.u."): vm
                for bus, vm in zip(case.network.buses, vm_pu, strict=True)
            }
    return figures


def _l_index(case: Case, schedule: Schedule, t: int) -> float:
    """Kessel and Glavitsch (1986): the largest |1 - V0 / V|, with V0 a load bus's voltage at no load."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    from gridfront.models.networks.ac.kernel.admittance import branch_arrays

    assert schedule.ac is not None and schedule.va_deg is not None
    branches, buses, running = (
        branch_arrays(case),
        case.network.buses,
        case.topology.var_sources.running(schedule.on),
    )
    held = np.flatnonzero(case.topology.holds_voltage(running[t : t + 1]))
    tap, ends = branches.tap.copy(), np.array([branches.from_bus, branches.to_bus])
    tap[case.topology.tap_branches] = schedule.ac.tap[t]
    entries = (
        branches.at(tap, slice(None)).T.ravel(),
        (ends[[0, 0, 1, 1]].ravel(), ends[[0, 1, 0, 1]].ravel()),
    )
    shunts = sparse.diags_array(
        [complex(bus.shunt_mw, bus.shunt_mvar) / case.network.base_mva for bus in buses]
    )
    loads = np.setdiff1d(np.arange(len(buses)), held)
    if not len(loads):
        return 0.0
    admittance = (sparse.csr_array(entries, shape=shunts.shape) + shunts).tocsr()[loads]
    voltage = schedule.ac.vm_pu[t] * np.exp(1j * np.radians(schedule.va_deg[t]))
    unloaded = spsolve(admittance[:, loads].tocsc(), -admittance[:, held] @ voltage[held])
    return float(np.abs(1 - unloaded / voltage[loads]).max())
