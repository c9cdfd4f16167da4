import pandas as pd
import pytest

import gridfront
from tests.builders import load_case, unit


def reservoir(name="H", **more):
    sizes = {"volume_max": 100, "volume_initial": 50, "discharge_max_per_h": 20, "pmax_mw": 100}
    return {"name": name, "output_q_mw": 2} | sizes | more


def keys(*reservoirs, load_mw=(100, 60), **hydro):
    thermal = unit(cost_lin_per_mwh=0, cost_quad_per_mw2h=1, pmax_mw=200)
    return {"demand": {"load_mw": load_mw}, "units": [thermal], "hydro": {"reservoirs": reservoirs, **hydro}}


def cascade(*reservoirs, **more):
    return gridfront.Case.model_validate({"name": "test"} | keys(*reservoirs, **more))


@pytest.mark.parametrize("method", ["exact", "moead-de"])
@pytest.mark.parametrize(
    ("own", "hydro", "cost"),
    [
        # 24 of water give 48 MWh. Levelling the unit would take 22 in hour 1, of which 20 can pass.
        ({}, {}, 60**2 + 52**2),
        ({"discharge_zones_per_h": [[3, 6]]}, {}, 64**2 + 48**2),
        # With the final volume, all 24 must leave. Spill takes what the turbines cannot.
        ({"discharge_max_per_h": 10, "spill_max_per_h": float("inf")}, {}, 80**2 + 40**2),
        ({"output_v_mw": 0.1}, {"volume_at": "start"}, 55**2 + 49**2),
        # The output is 2 Q - 10. It is better to pass 4 for nothing than to give 5 for no output.
        ({"output_const_mw": -10}, {}, 72**2 + 60**2),
        ({"output_const_mw": -10}, {"clips_output": True}, 70**2 + 60**2),
    ],
)
def test_least_costs_by_hand(method, own, hydro, cost):
    result = gridfront.solve(
        cascade(reservoir(volume_final=26, **own), **hydro), method=method, evaluations=3000
    )
    assert result.status == "optimal"
    assert result.values[0, 0] == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize(
    ("delay_h", "volumes"),
    [(0, [60, 64, 64]), (1, [53, 63, 67]), ("90min", [53, 59.5, 66.5]), (9, [53, 56, 59])],
)
def test_water_travels_for_its_delay(delay_h, volumes):
    """The upper one releases 3 before the horizon, then 10 and 4. The lower one releases nothing."""
    upper = reservoir("U", downstream="L", delay_h=delay_h, earlier_release_per_h=3, spill_max_per_h=5)
    case = cascade(reservoir("L"), upper, load_mw=[50] * 3)
    table = {
        "hour": [1, 2, 3],
        "A": [34, 42, 50],
        "U.discharge": [8, 4, 0],
        "U.spill": [2, 0, 0],
        "L.discharge": 0,
    }
    assert gridfront.check(case, pd.DataFrame(table | {"L.volume": volumes})).feasible
    (wrong,) = gridfront.check(case, pd.DataFrame(table | {"L.volume": [0, *volumes[1:]]})).violations
    assert (wrong.constraint, wrong.amount) == ("water_balance", volumes[0])


def test_a_stated_output_must_follow_from_the_water():
    table = pd.DataFrame({"hour": [1, 2], "A": [70, 60], "H": [30, 0], "H.discharge": [10, 0]})
    report = gridfront.check(cascade(reservoir(volume_final=45)), table)
    assert [(v.constraint, v.amount) for v in report.violations] == [
        ("hydro_output", 10),
        ("volume_final", 5),
    ]


@pytest.mark.parametrize(
    ("reservoirs", "words"),
    [
        (
            [reservoir("U", downstream="L"), reservoir("L", downstream="U")],
            "a loop: water flows from U to L to U",
        ),
        ([reservoir(downstream="H")], "a loop"),
        ([reservoir(downstream="sea")], "no reservoir is named 'sea'"),
        (
            [reservoir(inflow_per_h=5, volume_final=61)],
            "H.volume_final: no inflow can fill H to 61: .* at most 60",
        ),
        ([reservoir(volume_final=9)], "cannot be drawn down to 9: it must end with at least 10"),
        ([reservoir(inflow_per_h=60)], "volume_max: .* overflows in hour 2"),
        ([reservoir(volume_min=30, discharge_min_per_h=15)], "volume_min: .* in hour 2"),
        # Only the first hour's release arrives in time.
        (
            [reservoir("U", downstream="L", delay_h=1), reservoir("L", volume_final=71)],
            "no inflow can fill L to 71: it can end with at most 70",
        ),
        (
            [reservoir("U", downstream="L", volume_final=45), reservoir("L", volume_final=56)],
            "no inflow can fill L to 56: it can end with at most 55",
        ),
    ],
)
def test_bad_cascades_are_refused_by_their_cause(tmp_path, reservoirs, words):
    with pytest.raises(gridfront.InputError, match=words):
        load_case(tmp_path, keys(*reservoirs))


def test_a_final_volume_that_can_just_be_reached_is_solved():
    assert gridfront.solve(cascade(reservoir(inflow_per_h=5, volume_final=60))).status == "optimal"
