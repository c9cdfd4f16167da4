"""Kirchhoff's laws and the limits of a grid, from the voltages and injections of a schedule."""

from collections.abc import Iterator

import numpy as np

from gridfront._arrays import Complexes, Floats
from gridfront.data.case import Case
from gridfront.data.schedule import AcState, Schedule
from gridfront.models.checks.findings import Excess


def branch_flows_mva(case: Case, schedule: Schedule) -> tuple[Complexes, Complexes]:
    """The power that enters each branch at its from end and at its to end, periods by branches."""
    assert schedule.va_deg is not None
    if schedule.ac is None:
        flow_mva = (dc_flow_pu(case, schedule.va_deg) * case.network.base_mva).astype(complex)
        return flow_mva, -flow_mva
    branches, topology = case.network.branches, case.topology
    voltage = schedule.ac.vm_pu * np.exp(1j * np.radians(schedule.va_deg))
    tap = np.tile([branch.tap for branch in branches], (case.periods, 1))
    tap[:, topology.tap_branches] = schedule.ac.tap
    # An ideal transformer passes power unchanged, so the from end can be worked out behind it.
    behind = voltage[:, topology.from_bus] / (tap * np.exp(1j * np.radians([b.shift_deg for b in branches])))
    far = voltage[:, topology.to_bus]
    series = (behind - far) / [complex(b.r_pu, b.x_pu) for b in branches]
    from_current = series + behind * [complex(b.g_from_pu, b.b_from_pu + b.b_pu / 2) for b in branches]
    to_current = far * [complex(b.g_to_pu, b.b_to_pu + b.b_pu / 2) for b in branches] - series
    return (
        case.network.base_mva * behind * from_current.conj(),
        case.network.base_mva * far * to_current.conj(),
    )


def dc_flow_pu(case: Case, va_deg: Floats) -> Floats:
    return _dc_angles_rad(case, va_deg) * dc_susceptances_pu(case)


def dc_susceptances_pu(case: Case) -> Floats:
    is_pglib, (near_pu, far_pu) = case.network.dc_convention == "pglib", _dc_voltages_pu(case)
    return (
        near_pu
        * far_pu
        * [
            -(1 / complex(b.r_pu, b.x_pu)).imag if is_pglib else 1 / (b.x_pu * b.tap)
            for b in case.network.branches
        ]
    )


def dc_losses_mw(case: Case, va_deg: Floats) -> Floats:
    """Periods by branches: g (V V' θ² + (V - V')²), from cos θ ≈ 1 - θ² / 2."""
    network, (near_pu, far_pu) = case.network, _dc_voltages_pu(case)
    conductance = [
        (network.kind == "dc-losses") * (1 / complex(b.r_pu, b.x_pu)).real for b in network.branches
    ]
    return (
        network.base_mva
        * (near_pu * far_pu * _dc_angles_rad(case, va_deg) ** 2 + (near_pu - far_pu) ** 2)
        * conductance
    )


def _dc_angles_rad(case: Case, va_deg: Floats) -> Floats:
    shift_deg = [0.0 if case.network.dc_convention == "pglib" else b.shift_deg for b in case.network.branches]
    return np.radians(_across_deg(case, va_deg) - shift_deg)


def _dc_voltages_pu(case: Case) -> tuple[Floats, Floats]:
    vm_pu = np.array(
        [bus.vm_pu if case.network.kind == "dc-losses" and bus.vm_pu else 1.0 for bus in case.network.buses]
    )
    return vm_pu[case.topology.from_bus], vm_pu[case.topology.to_bus]


def grid_excesses(case: Case, schedule: Schedule) -> Iterator[Excess]:
    assert schedule.va_deg is not None
    network = case.network
    buses, branches = [bus.name for bus in network.buses], [branch.name for branch in network.branches]
    with np.errstate(all="ignore"):
        flows = branch_flows_mva(case, schedule)
        mismatch_mva = _mismatch_mva(case, schedule, *flows)
        overload = np.maximum(*map(np.abs, flows)) - [branch.rating_mva for branch in network.branches]
    yield Excess("balance", buses, np.abs(mismatch_mva.real))
    yield Excess("flow_limit", branches, overload, "MVA" if schedule.ac else "MW")

    across_deg = _across_deg(case, schedule.va_deg)
    low, high = np.array([(b.angle_min_deg, b.angle_max_deg) for b in network.branches]).reshape(-1, 2).T
    if schedule.ac:
        across_deg = across_deg - 360 * np.round((across_deg - np.clip(0, low, high)) / 360)
        yield Excess("reactive_balance", buses, np.abs(mismatch_mva.imag), "MVAr")
        yield from _ac_limits(case, schedule.ac)
        yield from _capability_excesses(case, schedule.unit_mw, schedule.ac.source_mvar)
    yield Excess("angle_limit", branches, np.maximum(low - across_deg, across_deg - high), "degrees")


def _mismatch_mva(case: Case, schedule: Schedule, at_from: Complexes, at_to: Complexes) -> Complexes:
    topology = case.topology
    square = schedule.ac.vm_pu**2 if schedule.ac else 1.0
    mismatch = -case.bus_load_mva - square * np.array(
        [complex(b.shunt_mw, -b.shunt_mvar) for b in case.network.buses]
    )
    np.add.at(mismatch.T, topology.unit_bus, np.transpose(schedule.unit_mw))
    np.add.at(mismatch.T, topology.plant_bus, np.transpose(schedule.plant_mw))
    np.add.at(mismatch.T, topology.store_bus, np.transpose(schedule.store_mw))
    if schedule.ac:
        np.add.at(mismatch.T, topology.var_sources.bus, np.transpose(1j * schedule.ac.source_mvar))
    elif schedule.va_deg is not None and case.network.kind == "dc-losses":
        drawn_at = topology.reference_buses[topology.island[topology.from_bus]]
        np.subtract.at(mismatch.T, drawn_at, np.transpose(dc_losses_mw(case, schedule.va_deg)))
    np.subtract.at(mismatch.T, topology.from_bus, np.transpose(at_from))
    np.subtract.at(mismatch.T, topology.to_bus, np.transpose(at_to))
    return mismatch


def _ac_limits(case: Case, state: AcState) -> Iterator[Excess]:
    buses, sources = case.network.buses, case.topology.var_sources
    names = [bus.name for bus in buses]
    yield Excess("vmin", names, np.array([bus.vmin_pu for bus in buses]) - state.vm_pu, "p.u.")
    yield Excess("vmax", names, state.vm_pu - [bus.vmax_pu for bus in buses], "p.u.")
    yield Excess("qmin", sources.names, sources.min_mvar - state.source_mvar, "MVAr")
    yield Excess("qmax", sources.names, state.source_mvar - sources.max_mvar, "MVAr")
    tapped = [case.network.branches[index] for index in case.topology.tap_branches]
    low, high = (
        np.array([(branch.tap_min, branch.tap_max) for branch in tapped], dtype=float).reshape(-1, 2).T
    )
    yield Excess("tap_limit", [b.name for b in tapped], np.maximum(low - state.tap, state.tap - high), "p.u.")


def _capability_excesses(case: Case, unit_mw: Floats, source_mvar: Floats) -> Iterator[Excess]:
    for g, unit in enumerate(case.units):
        if unit.capability_curve:
            (left_mw, *left), (right_mw, *right) = unit.capability_curve
            mw, mvar = unit_mw[:, g, None], source_mvar[:, g]
            low, high = (((right_mw - mw) * left + (mw - left_mw) * right) / (right_mw - left_mw)).T
            yield Excess(
                "capability_curve", [unit.name], np.maximum(low - mvar, mvar - high)[:, None], "MVAr"
            )


def _across_deg(case: Case, va_deg: Floats) -> Floats:
    return va_deg[:, case.topology.from_bus] - va_deg[:, case.topology.to_bus]
