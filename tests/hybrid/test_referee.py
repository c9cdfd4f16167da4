"""Comparison tables and single figures. The tables are made up, and the figures are those that circulate."""

import json
from pathlib import Path

import pandas as pd
import pytest

import gridfront
from tests.builders import make_case, unit

pytestmark = pytest.mark.filterwarnings("ignore::gridfront.InputWarning")

# With A at 60 and B at 41.5 the loss is 1.5, and the cost 1,430.
CASE = make_case(
    100,
    [unit("A", pmax_mw=60, zones_mw=[[30, 40]]), unit("B", cost_lin_per_mwh=20)],
    network={"losses": {"b_per_mw": [[0, 0], [0, 0]], "b00_mw": 1.5}},
)


@pytest.fixture
def judge(tmp_path):
    def run(text, case=CASE, **options):
        (tmp_path / "table.txt").write_text(text, "utf-8")
        return gridfront.validate(case, tmp_path / "table.txt", **options)

    return run


LAYOUTS = {
    "single spaces": "Unit GA [3] PSO\nP1 (MW) 60.00 50.00\nP2 (MW) 41.50 51.50\n"
    "Total power (MW) 101.50 101.50\n"
    "Power loss (MW) 1.50 1.50\nTotal cost ($/h) 1,430.00 1,530.00\nTime (s) 3 NA",
    "wide gaps under a title": "Table 2. Best results of 30 runs\nOutput  GA [3]  PSO\n1  60  50\n"
    "2  41.5  51.5\n"
    "Fuel cost  1430.0*  1530.0\n* the best",
    "units by word": "Generator GA [3] PSO\nUnit 1 60 50\nUnit 2 41.5 51.5\nCost 1 430.0 1 530.0",
    "side by side": "Unit GA [3] PSO Unit GA [3] PSO\nP1 60 50 P2 41.5 51.5\nCost 1430.0 1530.0",
    "members' names": ",GA [3],PSO\nB,41.5,51.5\nA (MW),60,50\ncost,1430.0,1530.0",
    "decimal commas": "Unit;GA [3];PSO\nPG1;60;50\nPG2;41,5;51,5\nPL;1,5;1,5\nFC;1430,0;1530,0",
    "methods as rows": "Method P1 P2 Total Loss Cost ($/h)\nGA [3] 60 41.5 101.5 1.5 1430.0\n"
    "PSO 50 51.5 101.5 1.5 1530.0",
    "rows without a corner": "P1 P2 Cost\nGA [3] 60 41.5 1430.0\nPSO 50 51.5 1530.0",
    "per unit": "Method,P1,P2,Cost\nGA [3],0.600,0.415,1430.0\nPSO,0.500,0.515,1530.0",
    "limits beside the methods": "Unit,Pmin,Pmax,GA [3],PSO\nP1,0,60,60,50\nP2,0,100,41.5,51.5\n"
    "Cost,,,1430.0,1530.0",
    "a row of units": "Best results of 30 runs\nP1,P2,Cost,Method\nMW,MW,$/h,-\n"
    "60,41.5,1430.0,GA [3]\n50,51.5,1530.0,PSO",
    "parts with empty cells": "Unit,GA [3],PSO,Unit,GA [3],PSO\nP1,60,50,P2,41.5,51.5\nCost,1430.0,1530.0,,,",
    "remarks": "Unit,GA [3],PSO,Notes\nP1,60,50,at its limit\nP2,41.5,51.5,\nCost,1430.0,1530.0,best of 30",
    "a row of totals": "Method,P1,P2,Cost\nGA [3],60,41.5,1430.0\nPSO,50,51.5,1530.0\nTotal,110,93,2960.0",
    "no cost": "Method,P_1,P_2\nGA [3],60,41.5\nPSO,50,51.5",
    "markdown": "| Unit | GA [3] | PSO |\n|---|---|---|\n| P1 | 60 | 50 |\n| P2 | 41.5 | 51.5 |\n"
    "| Cost | 1430.0 | 1530.0 |",
    "latex": "\\begin{tabular}{lrr}\n\\hline\nUnit & GA~[3] & PSO \\\\\n$P_{1}$ & 60 & 50 \\\\\n"
    "$P_{2}$ & 41.5 & 51.5 \\\\\n"
    "Cost (\\$/h) & \\textbf{1430.0} & 1530.0 \\\\ \\hline\n\\end{tabular}",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_verdicts(judge, layout):
    found = [(p.method, p.verdict, p.misreported, p.repriced["cost"]) for p in judge(LAYOUTS[layout]).points]
    assert found == [
        ("GA [3]", "optimal", False, pytest.approx(1430)),
        ("PSO", "suboptimal", False, pytest.approx(1530)),
    ]


@pytest.mark.parametrize(
    ("row", "verdict", "words"),
    [
        ("60.00,41.00,101.00,1.50,1420.00", "impossible", "balance is short by 0.5 MW"),
        (
            "60.00,41.00,101.00,1.00,1420.00",
            "impossible",
            "loss is miscomputed: it states 1 MW, but its outputs cause 1.5",
        ),
        ("35.00,66.50,101.50,1.50,1680.00", "infeasible", "A runs 5 MW inside a prohibited zone"),
        ("61.00,40.50,101.50,1.50,1420.00", "impossible", "A runs 1 MW above its most output"),
        ("50.00,51.50,101.50,1.50,1400.00", "impossible", "real cost is 1,530 $, not 1,400"),
        ("50.00,51.50,101.50,1.50,1430.00", "suboptimal", "real cost is 1,530 $, not 1,430"),
        ("60.00,41.50,103.00,1.50,1430.00", "optimal", "add up to 101.5 MW, not to the stated 103"),
        ("60.00,41.492,101.50,1.50,1429.84", "impossible", "balance is short by 0.008 MW"),
        ("60.00,41.496,101.50,1.50,1429.92", "undecided", "rounding of its outputs can explain"),
    ],
)
def test_a_verdict_says_why(judge, row, verdict, words):
    (point,) = judge(f"method,P1,P2,total,loss,cost\nX,{row}").points
    assert point.verdict == verdict
    assert words in point.reason


def test_a_front_with_a_column_of_methods_keeps_its_objectives(judge):
    case = gridfront.load(Path(__file__).parents[2] / "examples" / "four_bus.m")
    (point,) = judge("algorithm,cost,loss,voltage_deviation\nGA,1.0,1.0,1.0", case, points=2).points
    assert list(point.values) == ["cost", "loss", "voltage_deviation"]


def test_methods_may_be_named_like_labels(judge):
    found = judge(
        "Best results of 30 runs\nMethod Best Mean Worst\nG2 1430.0 1440.0 1450.0\n"
        "Min-max 1450.0 1455.0 1460.0"
    )
    assert [(p.method, p.verdict) for p in found.points] == [("G2", "optimal"), ("Min-max", "suboptimal")]


def test_best_mean_and_worst(judge):
    text = (
        "Method Best Mean Worst Std Time (s)\nNew DE [2] 1430.0 1440.0 1460.0 2 1\n"
        "GA 1450.0 1445.0 - - 2\nSA NA 1420.0 NA NA 3\nEP NA NA NA NA 4"
    )
    validation = judge(text)
    assert [(p.method, p.verdict, p.misreported) for p in validation.points] == [
        ("New DE [2]", "optimal", False),
        ("GA", "suboptimal", True),
        ("SA", "impossible", False),
    ]
    assert validation.table()["worst"][0] == 1460
    assert any("were not judged: EP" in note for note in validation.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Unit GA PSO\nP1 60 50\nP2 41.5\nCost 1430 1530", "line 3: has 2 cells"),
        ("Unit,GA\nP1,60\nP2,41.5\nP3,0\nCost,1430", "has 3 figures for power"),
        ("Unit,GA,PSO\nP1,60,50\nP2,41.5,\nCost,1430,1530", "line 3, P2 of PSO: is missing"),
        (
            "Unit,GA,PSO\nP1,60,50\nP2,41.5,5l.5\nCost,1430,1530",
            "line 3, P2 of PSO: '5l.5' is not a finite number",
        ),
        ("Method,Load,Cost\nGA,120,1430", "is 120 MW, but that of test is 100 MW"),
        ("Method,Cost,Fuel cost\nGA,1430,1430", "these labels mean the same"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(judge, text, words):
    with pytest.raises(gridfront.InputError, match=words):
        judge(text)


@pytest.mark.parametrize(
    ("name", "variant", "claims"),
    [
        (
            "gaing6",
            None,
            {"15450": "optimal", "15449.89": "optimal", "15443.1": "tenth-b00", "15449.5": "impossible"},
        ),
        (
            "gaing15",
            None,
            {"32858": "suboptimal", "32704.45": "optimal", "32692.4": "cec2011", "32550": "impossible"},
        ),
        (
            "fuel10",
            "no-valve-points",
            {"624.5178": "suboptimal", "623.83": "optimal"},
        ),
        ("chp7", None, {"10094.20": "optimal", "10094.0": "impossible", "10092": "no-losses"}),
        ("chp48", None, {"115611.7369": "optimal"}),
        ("korea140", None, {"1657962.73": "undecided", "1559708": "no-ramps"}),
        ("korea140", "no-ramps", {"1559708": "undecided"}),
        ("hydro4", None, {"914000": "spill"}),
    ],
)
def test_published_figures(name, variant, claims):
    """Where the verdict is a variant's name, the figure is impossible, and fits that variant best."""
    validation = gridfront.validate(gridfront.load(name, variant=variant), {"cost": list(claims)})
    assert [point.fits[0] if point.fits else point.verdict for point in validation.points] == [
        *claims.values()
    ]
    assert all(point.verdict == "impossible" for point in validation.points if point.fits)
    assert any(note.startswith(f"The verdicts hold for the data of {name}") for note in validation.notes)


def test_a_schedule_outside_its_region_is_told_how_far(judge):
    text = (
        "Method P1 P2 P3 P4 H2 H3 H4 H5 Cost\n"
        "X 39.2114 60.1594 10 50.6289 92.87 40.0001 27.1304 60 11746.7751"
    )
    (point,) = judge(text, gridfront.load("chp5", variant="160-220")).points
    assert point.verdict == "impossible"
    assert "C2 leaves its operating region: at 60.1594 MW its heat is 0.467 MW too high" in point.reason
    assert point.repriced["cost"] == pytest.approx(11746.2099, abs=1e-4)


def test_a_stated_fuel_must_fit_the_output(judge):
    fuels = [{"unit": "F", "pmin_mw": mw, "pmax_mw": mw + 50, "cost_lin_per_mwh": 10} for mw in (0, 50)]
    case = make_case(60, [], multi_fuel_units=[{"name": "F"}], fuels=fuels)
    right, wrong = judge("Unit GA DE\nP1 60.00 60.00\nF1 2 1\nCost 600.00 600.00", case).points
    assert (right.verdict, wrong.verdict) == ("optimal", "infeasible")
    assert wrong.reason == "F runs 10 MW outside the range of its fuel."


def test_a_schedule_from_other_data_names_them():
    theirs = gridfront.solve(gridfront.load("gaing6", variant="cec2011"))
    figures = [*theirs.schedule().iloc[0, 1:], theirs.values[0, 0]]
    table = pd.DataFrame({"DE": figures}, index=[*(f"P{k}" for k in range(1, 7)), "Cost"]).round(4)
    (point,) = gridfront.validate("gaing6", table).points
    assert (point.method, point.verdict, point.fits) == ("DE", "impossible", ("cec2011",))


@pytest.mark.parametrize("first", ["2", "2 2", "# 2"])
def test_a_front_may_open_with_its_count(judge, first):
    found = judge(f"{first}\n700.0 0.2100\n620.0 0.3000\n", "eed6", points=4).points
    assert [(point.values["cost"], point.verdict) for point in found] == [
        (700, "suboptimal"),
        (620, "suboptimal"),
    ]


def test_the_excess_says_which_objective_it_is_in(judge):
    validation = judge("cost,emission\n700.0,0.2100\n605.9984,0.3000\n", "eed6", points=4)
    assert validation.table()["excess_in"].tolist() == ["cost", "emission"]
    assert "% in emission" in str(validation)


def test_names_stay_text_in_markdown_and_latex(judge, tmp_path):
    validation = judge("method,cost\n<b>a|b_c</b> \\input{x} 5%,1500.0")
    assert r"| &lt;b&gt;a\|b\_c&lt;/b&gt; \\input{x} 5% | suboptimal |" in validation.to_markdown()
    assert r"\textbackslash{}input\{x\} 5\% & suboptimal" in validation.to_latex()
    validation.save(tmp_path / "out")
    assert (tmp_path / "out" / "verdicts.tex").read_text() == validation.to_latex()


def test_a_claim_needs_no_file(command, tmp_path):
    finished = command(
        "validate", "chp5", "--variant", "160-220", "--claim", "cost=11,749.84", "--out", "out", "--json"
    )
    document = json.loads(finished.stdout)
    assert (finished.returncode, document["variant"], document["points"][0]["verdict"]) == (
        1,
        "160-220",
        "impossible",
    )
    assert "--claim cost=11,749.84" in (tmp_path / "out" / "report.html").read_text()
