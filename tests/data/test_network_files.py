import json
import math
from pathlib import Path

import numpy as np
import powerio
import pytest

import gridfront
from tests.pypower_peer import MATPOWER_DATA, voltage_difference

RAW = Path(__file__).parents[1] / "fixtures" / "five_bus.raw"

# Gaps in the bus numbers, two units at a bus, one out of service, one at a load bus, a PV bus without a unit,
# an isolated bus, a branch out of service, a shift without a tap, and every way to write "no limit".
ODD = """function net = odd
net.version = '2';
net.baseMVA = 100;   % it's 100% MVA
net.bus = [
  1  3  0   0  0 0  1 1 0 230 1 1.1 0.9;
  20 2  40 10  1 5  1 1 0 230 1 1.1 0.9
  7  1  60 20  0 0  1 1 0 230 1 1.1 0.9;
  30 2  30  5  0 0  1 1 0 230 1 1.1 0.9;
  9  4  11  0  0 0  1 1 0 230 1 1.1 0.9;
];
net.gen = [
  1  0  0 Inf -Inf 1.03 100 1 Inf   0;
  20 30 0  50  -50 1.01 100 1  60  10;
  20 99 0  50  -50 1.09 100 0  99   0;
  20 -5 0  50  -50 1.01 100 1  20 -20;
  7  10 4  10  -10 1.05 100 1  30   0;
];
net.branch = [
  1  20 0.01 0.10 0.02   0 0 0 0    0 1 -360 360;
  1  20 0.01 0.10 0.02  80 0 0 0    0 0    0   0;
  1  20 0.02 0.20 0.02 Inf 0 0 0    0 1    0   0;
  20  7 0.01 0.10 0     90 0 0 0    3 1  -30  30;
  7  30 0.01 0.10 0     90 0 0 0.97 0 1    0  20;
  1  30 0.01 0.10 0     90 0 0 0    0 1 -360  10;
];
net.gencost = [
  2 0 0 4  0 0.01 20 5   0 0;
  1 0 0 3 10 100  30 300 60 599.99;
  2 0 0 1  0 0     0 0   0 0;
  2 0 0 2 25 0     0 0   0 0;
  2 0 0 4 1e-3 0  30 0   0 0;
];
"""
SMALL_FILES = [path for path in sorted(MATPOWER_DATA.glob("case*.m")) if path.stat().st_size < 100_000]


@pytest.fixture
def write(tmp_path):
    def write(text, name="odd.m"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def refusal(path, overrides=None):
    with pytest.raises(gridfront.InputError) as caught:
        gridfront.load(path, overrides)
    assert path.name in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("path", SMALL_FILES, ids=lambda path: path.stem)
def test_matpowers_own_files_give_pypowers_voltages(path):
    assert voltage_difference(path, {"network.open_dc_lines": True}) <= 1e-6


@pytest.mark.parametrize(("name", "load_mw"), [("case33bw", 3.715), ("case141", 14.0525 * 0.85)])
def test_code_after_the_matrices_is_applied(name, load_mw):
    assert gridfront.load(MATPOWER_DATA / f"{name}.m").load_mw == pytest.approx([load_mw])


def test_an_odd_file_is_read_as_matpower_reads_it(write):
    case = gridfront.load(write(ODD))
    assert (case.network.model_name, case.default_objectives) == ("ac", ("cost",))
    assert [bus.id for bus in case.network.buses] == [1, 20, 7, 30]
    assert case.notices == ("Isolated buses are left out, with any load on them: 9.",)
    units = {unit.name: unit for unit in case.units}
    assert list(units) == ["G1", "G2", "G4", "G5"]
    assert (units["G1"].pmax_mw, units["G1"].cost_terms, units["G4"].pmin_mw) == (
        math.inf,
        (5, 20, 0.01),
        -20,
    )
    assert (units["G2"].cost_points, units["G5"].cost_terms) == (
        ((10, 100), (30, 300), (60, 599.99)),
        (0, 30, 0, 1e-3),
    )
    limits = {
        b.name: (b.rating_mva, b.angle_min_deg, b.angle_max_deg, b.tap, b.shift_deg)
        for b in case.network.branches
    }
    free = (math.inf, -math.inf, math.inf, 1, 0)
    assert limits == {
        "1-20": free,
        "1-20#3": free,
        "20-7": (90, -30, 30, 1, 3),
        "7-30": (90, 0, 20, 0.97, 0),
        "1-30": (90, -math.inf, 10, 1, 0),
    }
    assert voltage_difference(write(ODD.replace("net", "mpc"))) < 1e-9


@pytest.mark.parametrize("kind", ["ac", "dc"])
def test_an_odd_file_solves_and_is_stored_whole(write, tmp_path, kind):
    result = gridfront.solve(
        gridfront.load(write(ODD.replace(" 0  20;", " -9 20;")), {"network.model": kind}), method="exact"
    )
    result.save(tmp_path)
    opened = gridfront.load_result(tmp_path)
    assert result.points[0].gap < 0.01
    assert "Isolated buses" in str(result)
    assert (opened.case, opened.to_dict()) == (result.case, result.to_dict())
    assert gridfront.check(opened.case, tmp_path / "compromise.csv").feasible
    assert {"line_loading.png", "prices.csv"} <= {path.name for path in tmp_path.iterdir()}
    assert (tmp_path / "voltages.png").exists() == (kind == "ac")


@pytest.mark.parametrize(
    ("code", "load_mw"),
    [
        ("net.bus(3, 3) = 5;", 75),
        ("define_constants; k = 2^-1, net.bus(:, [PD QD]) = ...\n net.bus(:, [PD, QD]) .* k;", 65),
        ("if 0\n net = whatever(net);\nend", 130),
        ("on = 1;\nif on\n net.bus(:, 3) = -2^2 + 14;\nend", 40),
        ("%{\nnet.bus(3, 3) = 5;\n%}\nnet.bus_name = {'a;]'; 'it''s % b'};", 130),
    ],
)
def test_arithmetic_is_applied(write, code, load_mw):
    assert gridfront.load(write(ODD + code)).load_mw == [load_mw]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("net = scale_load(2, net);", "cannot apply"),
        ("net.bus(net.bus(:, 2) == 1, 3) = 0;", "cannot apply"),
        ("net.gen(2, :) = [];", "cannot apply"),
        ("net.bus(6, 3) = 1;", "cannot apply"),
        ("for k = 1:3", "cannot apply"),
        ("x = net.bus * net.bus;", "cannot apply"),
        ("x = __import__('os');", "cannot apply"),
        ("x = [1 - 2];", "other than numbers"),
        ("net.A = [1 2 3];", "net.A is not modelled"),
        ("net.reserves.req = 5;", "net.reserves is not modelled"),
    ],
)
def test_other_code_is_refused_with_its_line(write, code, words):
    assert f"line {len(ODD.splitlines()) + 1}: " in (message := refusal(write(ODD + code)))
    assert words in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("  7  1  60 20", "  7  1  60", "line 7: this row of net.bus has 12 values"),
        ("  7  1  60 20", "  7  1  NaN 20", "buses, 7.load_mw"),
        ("1  60  10", "1  6  10", "G2.pmin_mw: 10 is above pmax_mw"),
        ("7  30 0.01 0.10", "7  30 0 0", "7-30.x_pu: a branch without impedance"),
        ("7  30 0.01", "7  31 0.01", "31"),
        ("  9  4  11", "  9  1  11", "no unit is connected to the island of buses 9"),
        ("10 100  30 300", "30 100  10 300", "the outputs do not rise"),
        ("2 0 0 2 25", "2 0 0 9 25", "gencost"),
        ("net.gen = [", "net.gem = [", "net.gem is not modelled"),
        ("1e-3 0  30 0   0 0;\n];", "1e-3 0  30", "cannot apply"),
    ],
)
def test_faults_in_the_matrices(write, old, new, words):
    assert old in ODD
    assert words in refusal(write(ODD.replace(old, new)))


def test_dc_lines_are_read_unless_opened():
    path = MATPOWER_DATA / "case_RTS_GMLC.m"
    (line,) = gridfront.load(path).dc_lines
    assert (line.from_bus, line.to_bus, line.min_mw, line.max_mw) == (113, 316, -100, 100)
    assert "113-316" in gridfront.load(path, {"network.open_dc_lines": True}).notices[0]


def test_a_case_file_amends_and_adds_to_a_network_file(write):
    write(ODD)
    write("name,emission_lin_per_mwh,ramp_up_mw_per_h\nG1,0.9,\nG2,0.4,15\n", "units.csv")
    text = """
        units = "units.csv"
        demand.profile = [1, 0.5]
        plants = [{name = "sun", bus = 30, forecast_mw = 5}]
        [network]
        file = "odd.m"
        buses = [{id = 7, var_max_mvar = 5}]
        branches = [{name = "7-30", tap_min = 0.9, tap_max = 1.1}]
    """
    case = gridfront.load(write(text, "day.toml"), {"network.buses.30.load_mw": 50, "demand.scale": 2})
    assert (case.load_mw.tolist(), case.bus_load_mva[1, 3]) == ([300, 150], 50 + 5j)
    assert [(u.emission_lin_per_mwh, u.ramp_up_mw_per_h, u.pmin_mw) for u in case.units[:2]] == [
        (0.9, None, 0),
        (0.4, 15, 10),
    ]
    assert (case.topology.var_sources.names[-1], case.topology.tap_branches.tolist()) == ("bus7", [3])
    assert "plants.sun.bus: there is no bus 9" in refusal(
        write(text.replace("bus = 30", "bus = 9"), "day.toml")
    )
    assert "branches.7-30.tap_mn: unknown key" in refusal(
        write(text.replace("tap_min", "tap_mn"), "day.toml")
    )


def test_psse_voltages_satisfy_powerios_own_admittance_matrix():
    case = gridfront.load(RAW)
    assert [unit.name for unit in case.units] == ["G1", "G3"]
    assert any("switched shunts are held" in notice for notice in case.notices)
    voltage = gridfront.power_flow(case).voltage_pu[0]
    injection_mva = 100 * voltage * np.conj(powerio.parse(RAW).value.calc_admittance_matrix() @ voltage)
    assert injection_mva[2:] == pytest.approx([-60 - 20j, -40 - 10j, -15 - 4j, 0], abs=1e-6)
    assert (injection_mva[1].real, *np.abs(voltage[:2])) == pytest.approx((60, 1.02, 1.01))


def test_psse_and_matpower_forms_of_a_grid_agree(write):
    original = MATPOWER_DATA / "case14.m"
    raw = write(powerio.emit(powerio.parse(original), "psse").text, "case14.raw")
    assert gridfront.power_flow(raw).voltage_pu == pytest.approx(
        gridfront.power_flow(original).voltage_pu, abs=1e-6
    )


def test_psse_needs_costs_for_cost_but_not_for_loss():
    with pytest.raises(gridfront.InputError, match="Give the units their costs"):
        gridfront.solve(RAW)
    assert gridfront.solve(RAW, objectives=["loss"], method="exact").points[0].gap < 0.05
    priced = gridfront.load(RAW, {"units.G1.cost_lin_per_mwh": 10, "units.G3.cost_lin_per_mwh": 20})
    assert json.dumps(gridfront.solve(priced, method="exact").to_dict())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("15.0, 4.0, 0.0", "15.0, 4.0, 3.0", "voltage-dependent load"),
        ("1.01, 0, 100.0", "1.01, 4, 100.0", "remote voltage control"),
        ("'T2', 1,", "'T2', 3,", "open winding"),
        ("0 / END OF FACTS", "'F', 3, 0, 1, 0, 0, 1.0\n0 / END OF FACTS", "FACTS"),
        ("0, 100.0, 33", "0, 100.0, 29", "revision"),
    ],
)
def test_psse_elements_that_are_not_modelled(write, old, new, words):
    assert words in refusal(write(RAW.read_text().replace(old, new), "grid.raw"))


def test_a_psse_file_cut_short_is_refused(write):
    assert "ends before" in refusal(write(RAW.read_text().partition("0 / END OF BRANCH")[0], "grid.raw"))
