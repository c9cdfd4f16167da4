import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("pymoo_algorithm", "hypervolume ratio      0.9"),
        ("ask_and_tell", "8 runs of 1,000 evaluations each\n"),
        ("extra_constraint", "optimal"),
        ("own_pyomo_model", "21.0    13.0"),
        ("hybrid_solve", "17,963.83"),
        ("scipy_and_polish", "lower bound: 42,971.8"),
        ("fuel_quota", "with the quota: feasible"),
        ("region", "region: optimal, 10 checked"),
    ],
)
@pytest.mark.usefixtures("thread_as_worker")
def test_the_examples_run(script, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script, *["5"] * (script == "region")])
    runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
    assert words in capsys.readouterr().out
