import json

import pytest

import gridfront
from gridfront.data.paper import find_paper, papers
from gridfront.hybrid.task.options import Options, plan
from gridfront.studies.reproduction import reproduce


@pytest.mark.parametrize("paper", papers(), ids=lambda paper: paper.name)
def test_every_experiment_can_be_planned(paper):
    assert find_paper(paper.name.partition("-")[0]) == find_paper(paper.case) == paper
    for experiment in paper.experiments:
        variants = [{key: value} for key, values in experiment.vary.items() for value in values] or [{}]
        for variant in variants:
            case = gridfront.load(experiment.case or paper.case, experiment.set | variant)
            task = plan(
                case, Options(method=experiment.method, pick=experiment.pick, ranking=experiment.ranking)
            )
            assert all(f.of in task.objectives for f in experiment.figures if f.kind in ("least", "picked"))
        assert {len(figure.printed) for figure in experiment.figures} <= {0, len(variants)}


def test_printed_ours_and_exact_stand_side_by_side(command, tmp_path):
    document = json.loads(command("reproduce", "storage", "--json", "--out", "paper").stdout)
    first = document["figures"][0]
    assert (first["printed"], first["exact"]) == (50_803.78, pytest.approx(48_115.05, abs=0.01))
    assert all(
        line["ours"] >= line["lower_bound"]
        for line in document["figures"]
        if line["ours"] and line["lower_bound"]
    )
    assert document["limits"]
    assert "50,803.78" in (tmp_path / "paper" / "reproduction.tex").read_text()


def test_the_fixed_form_misses_only_the_balance():
    paper = find_paper("evidence")
    enhanced = paper.experiments[2].model_copy(
        update={"vary": {"plants.wind.uncertain_wind.rated_mw": (28,)}}
    )
    (line,) = reproduce(paper.model_copy(update={"experiments": (enhanced,)}), is_full=False).lines
    assert (line.printed, line.ours, line.exact) == (19.45, pytest.approx(24 * 0.9), None)
