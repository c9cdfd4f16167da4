import codecs
import shutil

import numpy as np
import pydantic
import pytest

import gridfront
from gridfront.data.builtin import builtin_files
from gridfront.data.overrides import parse_override

INLINE = """
[horizon]
periods = 2
[demand]
load_mw = [60, 80]
[[units]]
name = "A"
pmin_mw = 10
pmax_mw = 100
cost_lin_per_mwh = 2.5
"""


@pytest.fixture
def day(tmp_path):
    return shutil.copytree(builtin_files()["six-unit-storage"].parent, tmp_path / "day")


def refusal(source, overrides=None):
    with pytest.raises(gridfront.InputError) as caught:
        gridfront.load(source, overrides)
    return str(caught.value)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_inline_and_csv_tables_give_the_same_case(tmp_path):
    (tmp_path / "a.toml").write_text('name = "x"' + INLINE)
    (tmp_path / "u.csv").write_text("Name,pmin_MW,pmax mw,cost_lin_per_mwh,initial_mw\nA,10,100,2.5,\n")
    (tmp_path / "d.csv").write_text("hour,load\n1,60\n2,80\n")
    (tmp_path / "b.toml").write_text(
        'name = "x"\nunits = "u.csv"\nhorizon.periods = 2\ndemand.load_mw = {file = "d.csv", column = "load"}'
    )
    assert gridfront.load(tmp_path / "a.toml") == gridfront.load(tmp_path / "b.toml")


def test_cases_are_frozen():
    with pytest.raises(pydantic.ValidationError):
        gridfront.load("eed6").units[0].pmax_mw = 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("pmax_mw", "pmax_mv", ["units.A.pmax_mv", "unknown key", "Did you mean pmax_mw"]),
        ("pmin_mw = 10", "pmin_mw = 110", ["units.A.pmin_mw", "above pmax_mw", "Lower"]),
        ("[60, 80]", "[60]", ["demand.load_mw", "has 1 values", "2 periods"]),
        ("[60, 80]", "[60, nan]", ["demand.load_mw.2", "Replace it with a number"]),
        ("2.5", "inf", ["cost_lin_per_mwh", "Replace it with a number"]),
        ("2.5", "true", ["cost_lin_per_mwh", "Write a number"]),
        ("cost_lin_per_mwh = 2.5", "", ["no cost coefficient"]),
        ("[horizon]", "[horizon", ["not valid TOML", "line 2"]),
        ("[horizon]", "format_version = 99\n[horizon]", ["newer", "Upgrade"]),
        ("[horizon]", 'network.model = "losses"\n[horizon]', ["network.model", "needs loss coefficients"]),
        ("[horizon]", "network.losses.b_per_mw = [[0.02]]\n[horizon]", ["b_per_mw", "MVA base"]),
        ("[horizon]", 'slack_unit = "B"\n[horizon]', ["slack_unit", "Use one of: A"]),
        ("pmin_mw = 10", "pmin_mw = 10\ninitial_mw = 0\nramp_up_mw_per_h = 5", ["initial_mw", "cannot ramp"]),
        (
            "pmin_mw = 10",
            "pmin_mw = 10\nemission_exp_rate_per_mw = 8",
            ["emission_exp_rate_per_mw", "per MW"],
        ),
        ('"A"', '"hour"', ["name", "already taken"]),
    ],
)
def test_bad_toml_names_file_field_and_remedy(tmp_path, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text(INLINE.replace(old, new))
    message = refusal(path)
    assert all(word in message for word in ["mine.toml", *words]), message


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("units.csv", "G2,15,", "G2,999,", ["line 3", "pmin_mw", "above pmax_mw"]),
        ("units.csv", "G2,15,", "G2,abc,", ["line 3", "pmin_mw", "'abc'"]),
        ("units.csv", ",1.75,", ",,", ["line 3", "cost_lin_per_mwh", "is empty"]),
        ("units.csv", "ramp_up_mw_per_h", "ramp_up", ["units.csv: ramp_up: unknown key"]),
        ("units.csv", "G2,15,", "G2,", ["line 3", "9 cells"]),
        ("units.csv", "pmin_mw", "pmax_MW", ["appears twice"]),
        ("day.csv", "3,280,", "3,NaN,", ["line 4", "load_mw", "not a finite number"]),
        ("day.csv", "3,280,", "3,,", ["line 4", "empty"]),
        ("day.csv", "24,456,56.04\n", "", ["load_mw", "has 23 values"]),
        ("day.csv", "3,280,45.56\n", "", ["line 4", "4 follows 2"]),
        ("day.csv", "45.56", "-1", ["line 4", "wind_mw", "negative"]),
        ("losses.csv", "\nG6,", "\nG7,", ["does not match the units"]),
    ],
)
def test_bad_table_names_its_own_file_and_line(day, file, old, new, words):
    edit(day / file, old, new)
    message = refusal(day / "case.toml")
    assert all(word in message for word in [file, *words]), message


def test_all_faults_of_a_table_are_reported_together(day):
    edit(day / "units.csv", "G2,15,", "G2,x,")
    edit(day / "units.csv", "G5,15,", "G5,y,")
    assert len(refusal(day / "case.toml").splitlines()) == 2


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",-", ",\N{MINUS SIGN}").replace(",", " , ").encode(),
    ],
)
def test_tables_as_spreadsheets_save_them(day, save):
    for table in day.glob("*.csv"):
        table.write_bytes(save(table.read_text()))
    assert gridfront.load(day / "case.toml") == gridfront.load("six-unit-storage")


def test_a_number_that_could_be_a_thousand_is_refused(tmp_path):
    (tmp_path / "d.csv").write_text("hour;load\n1;1,234\n2;80\n")
    (tmp_path / "c.toml").write_text(INLINE.replace("[60, 80]", '{file = "d.csv", column = "load"}'))
    assert "thousands separator" in refusal(tmp_path / "c.toml")


def test_loss_matrix_follows_the_names_of_the_units(day):
    header, *rows = (day / "units.csv").read_text().splitlines()
    (day / "units.csv").write_text("\n".join([header, *rows[::-1]]))
    original, turned = (gridfront.load(s).losses.b_per_mw for s in ("six-unit-storage", day / "case.toml"))
    assert np.array_equal(np.flip(original), turned)


def test_overrides_reach_every_key():
    texts = ["demand.scale=0.5", "units.G2.pmax_mw=99", "storage.stores.1.cyclic=false", "network.model=none"]
    case = gridfront.load("six-unit-storage", dict(map(parse_override, texts)))
    assert (case.load_mw[0], case.units[1].pmax_mw, case.storage.stores[0].cyclic, case.losses) == (
        120,
        99,
        False,
        None,
    )
    assert gridfront.load("eed6", {"demand.load_mw": np.array([200, 250])}).periods == 2


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("demand.scal", 1, "Did you mean scale"),
        ("demnd.scale", 1, "Did you mean demand"),
        ("units.G9.pmax_mw", 1, "no entry 'G9'"),
        ("demand.scale", -1, "greater than or equal to 0"),
        ("name.x", 1, "has no parts"),
    ],
)
def test_bad_overrides(key, value, words):
    message = refusal("eed6", {key: value})
    assert "--set" in message
    assert words in message


def test_unknown_case_suggests_a_name():
    assert "Did you mean eed6" in refusal("eed7")
