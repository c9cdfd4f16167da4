import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridfront
from gridfront.report.results import store as storing
from tests.builders import make_case, store, unit

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def empty_pdfs():
    """Not here."""


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_stored_result_opens_whole(day_front, tmp_path):
    day_front.save(tmp_path)
    opened = gridfront.load_result(tmp_path)
    assert (opened.case, opened.options, opened.to_dict()) == (
        day_front.case,
        day_front.options,
        day_front.to_dict(),
    )
    assert opened.schedule(7).equals(day_front.schedule(7))
    assert pd.read_csv(tmp_path / "front.csv").to_numpy() == pytest.approx(day_front.front().to_numpy())
    assert gridfront.check(opened.case, tmp_path / "schedules" / "point_049.csv").feasible
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "front.png",
        "dispatch.png",
        "prices.png",
        "state_of_charge.png",
    }
    assert {"pyomo", "highspy", "gridfront"} <= set(
        json.loads((tmp_path / "result.json").read_text())["versions"]
    )


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("format-*/*")), ids=lambda path: path.name)
def test_files_of_every_format_version_still_open(folder):
    result = gridfront.load_result(folder)
    assert gridfront.load(folder / "case.toml") == result.case
    for index, point in enumerate(result.points):
        report = gridfront.check(result.case, result.schedule(index))
        assert report.feasible
        assert {name: report.values[name] for name in result.objectives} == pytest.approx(point.values)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("empty-battery", 1_500),
        ("daily-peak", 4_381_000),
        ("weighted-start", 365 * 500 + 100),
        ("minimum-series-valve", 699.61646),
        ("scenario-profile", 2_000),
        ("scenario-reserve", 750),
        ("idle-chp", 100 + 5 * 40 + 15 * 10 + 5 * 5),
    ],
)
def test_a_result_of_format_1_keeps_the_meaning_under_which_it_was_solved(name, cost):
    """Each of these cases, read from its own file, now has another cost or none."""
    stored = FIXTURES / "meanings-of-format-1" / f"{name}.json"
    result = gridfront.load_result(stored)
    report, again = (
        gridfront.check(result.case, result.schedule()),
        gridfront.solve(stored, objectives=["cost"]),
    )
    assert report.feasible
    costs = [own.values["cost"] for own in (result.points[0], report, again.points[0])]
    assert costs == pytest.approx([cost] * 3)


@pytest.mark.parametrize(
    "stored", sorted(FIXTURES.glob("format-*/two-units/*.json")), ids=lambda path: path.stem
)
def test_every_kind_of_stored_result_is_drawn_again(stored, command, tmp_path):
    shutil.copy(stored, tmp_path)
    assert command("report", ".").returncode == 0
    assert (tmp_path / stored.name).read_bytes() == stored.read_bytes()
    assert "two-units" in (tmp_path / "report.html").read_text("utf-8")
    assert next(tmp_path.rglob("*.pdf")).read_bytes().startswith(b"%PDF")


def test_a_new_result_replaces_the_old_and_leaves_other_files(day_front, tmp_path):
    day_front.save(tmp_path)
    (tmp_path / "schedules" / "mine.csv").write_text("keep")
    gridfront.solve("eed6", points=2).save(tmp_path)
    assert {path.name for path in (tmp_path / "schedules").iterdir()} == {
        "point_000.csv",
        "point_001.csv",
        "mine.csv",
    }
    assert not (tmp_path / "state_of_charge.png").exists()


def test_a_full_disk_leaves_the_earlier_result_whole(day_front, tmp_path, monkeypatch):
    gridfront.solve("eed6", points=2).save(tmp_path)
    before, write = contents(tmp_path), Path.write_bytes

    def write_all_but_json(path, content):
        if content.startswith(b"{"):
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_all_but_json)
    with pytest.raises(gridfront.InputError, match="No space left"):
        storing.save_outcome(day_front, tmp_path)
    assert contents(tmp_path) == before


def test_names_stay_text_in_tables_and_plots(tmp_path):
    names = ["=1+1", r"$\bad{$", "_under, score"]
    case = make_case([50, 60], [unit(name) for name in names], [store("@store")], name=r"$\worse$")
    result = gridfront.solve(case)
    result.save(tmp_path)
    assert (tmp_path / "compromise.csv").read_text().splitlines()[
        0
    ] == r"""hour,'=1+1,$\bad{$,"_under, score",'@store"""
    assert gridfront.check(case, tmp_path / "compromise.csv").feasible
    assert set(names) <= {
        text.get_text() for text in result.plot("dispatch").axes[0].get_legend().get_texts()
    }


@pytest.mark.parametrize(
    ("text", "words"), [("{", "not valid JSON"), ("[]", "not a whole"), ('{"format_version": 9}', "Upgrade")]
)
def test_a_damaged_or_newer_result_is_refused(tmp_path, text, words):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.load_result(tmp_path)
