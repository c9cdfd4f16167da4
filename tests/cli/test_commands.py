import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from gridfront.cli.app import app


def test_cases(process):
    assert "six-unit-storage" in process("cases").stdout
    assert "eed6" in [case["name"] for case in json.loads(process("cases", "--json").stdout)["cases"]]


def test_solve_then_check_keep_the_json_contract(process, tmp_path):
    solved = process("solve", "eed6", "--points", 5, "--json", "--out", "run")
    document = json.loads(solved.stdout)
    assert (solved.returncode, solved.stderr) == (0, "")
    assert {"format_version", "case", "status", "objectives", "compromise", "points"} <= set(document)
    assert (document["case"], document["objectives"], document["compromise"]) == (
        "eed6",
        ["cost", "emission"],
        2,
    )
    assert set(document["points"][0]) >= {"values", "lower_bound", "gap", "max_violation"}
    assert json.loads((tmp_path / "run" / "result.json").read_text()).items() >= document.items()

    passed = process("check", "eed6", "run/compromise.csv", "--json")
    assert (passed.returncode, json.loads(passed.stdout)["violations"]) == (0, [])
    failed = process(
        "check", "eed6", "run/compromise.csv", "--json", "--set", "demand.scale=1.01", "--out", "run"
    )
    (violation,) = json.loads(failed.stdout)["violations"]
    assert failed.returncode == 1
    assert violation.items() >= {"constraint": "balance", "element": "system", "period": 1}.items()
    assert violation["amount"] == pytest.approx(2.834)
    assert (tmp_path / "run" / "check.json").read_text() == failed.stdout


def test_unmet_demand_exits_1_and_leaves_an_earlier_result(command, tmp_path):
    first = CliRunner().invoke(app, ["solve", "eed6", "--points", "2", "--out", str(tmp_path / "run")])
    assert first.stdout.startswith("eed6: optimal, 2 checked schedules, proven gap")
    before = (tmp_path / "run" / "result.json").read_bytes()
    failed = command("solve", "six-unit-storage", "--set", "demand.scale=1.7", "--out", "run")
    assert failed.returncode == 1
    assert "Demand cannot be met in hour 8" in failed.stdout
    assert (tmp_path / "run" / "result.json").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing.toml"], "missing.toml"),
        (["solve", "eed6", "--set", "units.G1.pmin_mw=60"], "above pmax_mw"),
        (["solve", "eed6", "--set", "scale"], "KEY=VALUE"),
        (["solve", "eed6", "--limit", "emission"], "NAME=NUMBER"),
        (["solve", "eed6", "--points", "many"], "points: should be 'all' or a whole number"),
        (["solve", "eed6", "--out", "file/below"], "cannot be written"),
        (["check", "eed6", "missing.csv"], "cannot be read"),
    ],
)
def test_bad_input_exits_2(command, tmp_path, arguments, words):
    (tmp_path / "file").touch()
    finished = command(*arguments)
    assert (finished.returncode, finished.stdout) == (2, "")
    assert words in finished.stderr


def test_bad_input_is_one_json_object_too(command):
    (fault,) = json.loads(command("solve", "eed6", "--set", "demand.scale=nan", "--json").stdout)["faults"]
    assert fault["field"] == "demand.scale"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_the_json_stays_clean():
    screen, terminal = os.openpty()
    line = [sys.executable, "-m", "gridfront", "solve", "eed6", "--points", "3", "--json"]
    output = subprocess.check_output(line, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    assert json.loads(output)["status"] == "optimal"
    assert "━" in os.read(screen, 65536).decode(errors="ignore")
