import numpy as np
import pytest
from pypower.api import runpf

import gridfront
from tests.builders import grid_case, line, unit
from tests.pypower_peer import MATPOWER_DATA, QUIET, read_ppc

PATH = MATPOWER_DATA / "case57.m"


@pytest.fixture(scope="module")
def case():
    return gridfront.load(PATH)


def test_two_buses_by_hand():
    # With V = cos d at the far end of a reactance x, P = sin d cos d / x arrives at unity power factor.
    load_mw = 100 * np.sin(0.2) * np.cos(0.2) / 0.1
    case = grid_case("ac", [{"id": 1}, {"id": 2, "load_mw": load_mw}], [line(1, 2)], [unit(bus=1)])
    flows = gridfront.power_flow(case)
    assert (flows.vm_pu[0, 1], flows.va_deg[0, 1]) == pytest.approx((np.cos(0.2), -np.degrees(0.2)))
    assert flows.injection_mva[0, 0] == pytest.approx(load_mw + 1j * 100 * np.sin(0.2) ** 2 / 0.1)


def test_individuals_with_their_own_injections_voltages_and_taps(case):
    rng, count = np.random.default_rng(0), 11
    ppc = read_ppc(PATH)
    unit_mw, unit_pu = ppc["gen"][:, 1] * rng.uniform(0.8, 1.2, (count, 7)), rng.uniform(1, 1.05, (count, 7))
    load_mw = ppc["bus"][:, 2] * rng.uniform(0.9, 1.1, (count, 57))
    # One of two parallel transformers, and two that share a bus.
    taps = {name: rng.uniform(0.95, 1.05, count) for name in ("4-18#2", "11-41", "11-43")}
    flows = gridfront.power_flow(case, unit_mw=unit_mw, unit_pu=unit_pu, load_mw=load_mw, taps=taps)
    rows = [[branch.name for branch in case.network.branches].index(name) for name in taps]
    for k in range(count):
        ppc["gen"][:, 1], ppc["gen"][:, 5], ppc["bus"][:, 2] = unit_mw[k], unit_pu[k], load_mw[k]
        ppc["branch"][rows, 8] = [tap[k] for tap in taps.values()]
        solved = runpf(ppc, QUIET)[0]
        assert flows.voltage_pu[k] == pytest.approx(
            solved["bus"][:, 7] * np.exp(1j * np.radians(solved["bus"][:, 8])), abs=1e-7
        )
        assert flows.injection_mva[k, 0].real + load_mw[k, 0] == pytest.approx(solved["gen"][0, 1])


def test_failures_leave_their_neighbours_bit_for_bit_alone(case):
    load_mw = case.bus_load_mva.real * np.random.default_rng(0).uniform(0.8, 1.2, (1001, 57))
    unit_pu = np.ones((1001, 7))
    healthy = gridfront.power_flow(case, load_mw=load_mw, unit_pu=unit_pu, threads=1)
    # No solution, not a number, and a zero pivot.
    load_mw[1] *= 50
    load_mw[2, 30] = np.nan
    unit_pu[3, 2] = 0
    flows = gridfront.power_flow(case, load_mw=load_mw, unit_pu=unit_pu, threads=2)
    assert np.flatnonzero(~flows.converged).tolist() == [1, 2, 3]
    assert np.isnan(flows.voltage_pu[1:4]).all()
    assert np.array_equal(flows.voltage_pu[flows.converged], healthy.voltage_pu[flows.converged])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"unit_mw": np.zeros((3, 6))}, "rows of 7 values"),
        ({"unit_mw": np.zeros((3, 7)), "load_mw": np.zeros((2, 57))}, "numbers of rows differ"),
        ({"taps": {"4-81": 1.0}}, "Did you mean 4-18"),
        ({"tolerance": 0}, "positive"),
    ],
)
def test_bad_arguments(case, arguments, words):
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.power_flow(case, **arguments)
