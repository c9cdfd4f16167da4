"""What if: sweeps, and overrides that multiply."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import gridfront
from gridfront.cli.app import app
from gridfront.data.overrides import parse_values

pytestmark = pytest.mark.usefixtures("thread_as_worker")

CASE = """
demand.load_mw = [4, 8]
units = [
  { name = "coal", pmin_mw = 0, pmax_mw = 10, cost_lin_per_mwh = 10, emission_lin_per_mwh = 1 },
  { name = "gas", pmin_mw = 0, pmax_mw = 10, cost_lin_per_mwh = 30, emission_lin_per_mwh = 0.5 },
]
variants.dear = { description = "dear coal", set.units.coal.cost_lin_per_mwh = 20 }
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def swept(path, *words):
    finished = CliRunner().invoke(app, ["sweep", str(path), "--json", *words], catch_exceptions=False)
    return json.loads(finished.stdout)["runs"]


def test_a_grid_of_values_and_variants(path):
    runs = swept(
        path, "--vary", "variant=base,dear", "--vary", "demand.load_mw*=1,2,3", "--objectives", "cost"
    )
    assert runs[4]["set"] == {"variant": "dear", "demand.load_mw*": 2}
    costs = [run["values"] and run["values"]["cost"] for run in runs]
    assert costs == [pytest.approx(cost) for cost in (120, 180 + 180, None, 240, 360 + 180, None)]
    assert (runs[2]["status"], runs[0]["values"]["emission"]) == ("infeasible", pytest.approx(12))


def test_fronts_are_overlaid_and_a_second_run_solves_nothing(path, tmp_path, monkeypatch):
    vary, out = {"units.gas.cost_lin_per_mwh": [30, 50]}, tmp_path / "out"
    first = gridfront.sweep(gridfront.load(path), vary, points=3, out=out)
    assert [line.get_ydata().max() for line in first.plot().axes[0].lines] == pytest.approx(
        [360, 600], rel=1e-3
    )
    assert len(pd.read_csv(out / "sweep.csv")) == 6
    monkeypatch.setattr("gridfront.api.stored_solves.solve_reference", None)
    assert gridfront.sweep(gridfront.load(path), vary, points=3, out=out).table().equals(first.table())


def test_words_as_values_are_plotted(path):
    sweep = gridfront.sweep(path, {"variant": ["base", "dear"]}, objectives=["cost"])
    assert [label.get_text() for label in sweep.plot().axes[0].get_xticklabels()] == ["base", "dear"]


def test_commas_within_a_value():
    assert parse_values("demand.load_mw=[1,2],[3,4]") == ("demand.load_mw", [[1, 2], [3, 4]])
    assert parse_values("a=.5, dc ,true") == ("a", [0.5, "dc", True])


def test_an_override_multiplies_a_number_a_series_or_a_default(path):
    case = gridfront.load(path, {"units.*.cost_lin_per_mwh*": 2, "demand.load_mw*": 0.5, "demand.scale*": 3})
    assert [unit.cost_lin_per_mwh for unit in case.units] == [20, 60]
    assert case.load_mw.tolist() == [6, 12]


def test_a_multiplied_series_keeps_its_dates(tmp_path):
    (tmp_path / "day.csv").write_text(
        "time,load\n2025-01-01 00:00,1\n2025-01-01 01:00,2\n2025-01-01 02:00,3\n"
    )
    (tmp_path / "case.toml").write_text(CASE.replace("[4, 8]", '{ file = "day.csv", column = "load" }'))
    case = gridfront.load(tmp_path, {"demand.load_mw*": 2, "horizon.start": "2025-01-01 01:00"})
    assert case.load_mw.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("key", "factor", "words"),
    [
        ("units.coal.name*", 2, "neither a number nor a series"),
        ("units.coal.ramp_up_mw_per_h*", 2, "no value to multiply"),
        ("units.coal.pmax*", 2, "pmax_mw"),
        ("unit.coal.pmax_mw*", 2, "units"),
        ("demand.scale*", "much", "no number"),
    ],
)
def test_what_cannot_be_multiplied(path, key, factor, words):
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.load(path, {key: factor})
