"""The voltages that a grid would have without its loads, for the model and the kernel."""

import numpy as np
from scipy import sparse

from gridfront._arrays import Complexes, Floats
from gridfront.data.records.case import Case
from gridfront.models.networks.ac.two_port import branch_ends


def no_load_drops(case: Case, voltage: Complexes, taps: Floats) -> Complexes:
    """1 - V0 / V, as snapshots by buses. All snapshots are solved as one system."""
    from scipy.sparse.linalg import spsolve  # Slow to import.

    network, topology, (snapshots, buses) = case.network, case.topology, voltage.shape
    ends = [branch_ends(branch) for branch in network.branches]
    admittances = np.array(
        [[at_from.own, at_from.mutual, at_to.mutual, at_to.own] for at_from, at_to in ends]
    )
    entries = np.tile(admittances.T, (snapshots, 1, 1))
    entries[:, :, topology.tap_branches] /= taps[:, None] ** np.array([[2], [1], [1], [0]])
    places = np.array([topology.from_bus, topology.to_bus]) + buses * np.arange(snapshots)[:, None, None]
    shunts = np.tile(
        [complex(bus.shunt_mw, bus.shunt_mvar) / network.base_mva for bus in network.buses], snapshots
    )
    rows, columns = places[:, [0, 0, 1, 1]].ravel(), places[:, [0, 1, 0, 1]].ravel()
    matrix = sparse.csr_array((entries.ravel(), (rows, columns)), (voltage.size,) * 2) + sparse.diags_array(
        shunts
    )
    is_held = np.tile(np.isin(np.arange(buses), topology.regulated_buses), snapshots)
    unloaded, at_loads = np.nan_to_num(voltage.ravel()), matrix.tocsr()[~is_held]
    if at_loads.shape[0]:
        unloaded[~is_held] = spsolve(at_loads[:, ~is_held].tocsc(), -at_loads[:, is_held] @ unloaded[is_held])
    drops: Complexes = 1 - unloaded.reshape(voltage.shape) / voltage
    return drops
