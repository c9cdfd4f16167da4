import pytest

import gridfront

CASE = """
units = [
  { name = "A", pmin_mw = 0, pmax_mw = 100, cost_lin_per_mwh = 10, initial_mw = 5 },
  { name = "B", pmin_mw = 0, pmax_mw = 100, cost_lin_per_mwh = 20 },
]
demand.load_mw = 50

[variants.dear]
description = "fuel costs 30"
set."units.*.cost_lin_per_mwh" = 30

[variants.busy]
description = "more load, at dearer fuel"
includes = ["dear"]
set.demand.load_mw = 150
unset = ["units.*.initial_mw"]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def test_a_variant_applies_what_it_includes_and_then_the_overrides(path):
    case = gridfront.load(path, {"units.B.cost_lin_per_mwh": 40}, variant="busy")
    assert [(unit.cost_lin_per_mwh, unit.initial_mw) for unit in case.units] == [(30, None), (40, None)]
    assert (case.demand.load_mw, case.title) == (150, "case (busy)")
    assert gridfront.load(path).units[0].initial_mw == 5


def test_a_stored_result_keeps_its_variant(path, tmp_path):
    gridfront.solve(gridfront.load(path, variant="busy")).save(tmp_path / "out")
    assert gridfront.load(tmp_path / "out" / "result.json") == gridfront.load(path, variant="busy")


@pytest.mark.parametrize(
    ("more", "variant", "words"),
    [
        ("", "bussy", "--variant: there is no variant 'bussy'.*busy"),
        (
            '[variants.x]\ndescription = "d"\nincludes = ["x"]',
            "x",
            "variants.x.includes: 'x' includes itself",
        ),
        (
            '[variants.x]\ndescription = "d"\nset.demand.lod_mw = 1',
            "x",
            "variants.x.set, demand.lod_mw: unknown key",
        ),
        ('[variants.x]\ndescription = "d"\nunset = ["demand.scale"]', "x", "demand.scale is not set"),
        ("[variants.x]\nset.demand.load_mw = 1", None, "variants.x.description: is missing"),
    ],
)
def test_faults_name_the_variant(path, more, variant, words):
    path.write_text(CASE + more)
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.load(path, variant=variant)
