"""Tables as people and spreadsheets save them."""

import re
import warnings

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridfront
from gridfront.data import limits
from gridfront.data.overrides import parse_override
from gridfront.data.tables.numerals import half_last_digit, plain_numeral
from gridfront.data.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::gridfront.InputWarning")

CLEAN = "name,pmin_mw,pmax_mw,cost_lin_per_mwh,cost_const_per_h\nSüd,0,100.5,20.25,-3\nG2,10,1200,31,0.125\n"
CASE = 'units = "units.csv"\ndemand.load_mw = 50\n'


def load(folder, content, name="units.csv"):
    (folder / "case.toml").write_text(CASE.replace("units.csv", name))
    if content is not None:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return gridfront.load(folder / "case.toml")


@given(
    delimiter=st.sampled_from([",", ";", "\t", " ", "   ", " , "]),
    commas=st.booleans(),
    minus=st.sampled_from(["-", "\N{MINUS SIGN}"]),
    header=st.sampled_from([str, str.upper, str.title, lambda text: text.replace("_", "")]),
    title=st.sampled_from(["", "Table 2: units, as of 2020\n\n", "Units\n", "sep=;\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_any_mix_of_habits_gives_the_same_case(
    tmp_path_factory, delimiter, commas, minus, header, title, ending, encoding
):
    first, _, rest = CLEAN.replace(",", "|").partition("\n")
    rest = rest.replace(".", ",") if commas and "," not in delimiter else rest
    rest = rest if encoding == "cp1252" else rest.replace("-", minus)
    text = (title + f"{header(first)}\n{rest}".replace("|", delimiter)).replace("\n", ending)
    folder = tmp_path_factory.mktemp("habits")
    assert load(folder, text.encode(encoding)) == load(folder, CLEAN)


def test_a_workbook_with_a_title_and_margins(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in ["Our units"], [], ["Name", "Pmin (MW)", "Pmax (MW)", "cost lin per MWh", "cost_const_per_h"]:
        sheet.append([None, *row])
    for row in ["Süd", 0, 100.5, 20.25, -3], [], ["G2", 10, "1200", 31, 0.125]:
        sheet.append([None, *row])
    book.save(tmp_path / "u.xlsx")
    with pytest.warns(gridfront.InputWarning, match="title"):
        assert load(tmp_path, None, "u.xlsx") == load(tmp_path, CLEAN)
    sheet["C4"] = "=1+1"
    book.save(tmp_path / "u.xlsx")
    with pytest.raises(gridfront.InputError, match=r"line 4, pmin_mw.*=1\+1"):
        load(tmp_path, None, "u.xlsx")


@pytest.mark.parametrize(
    ("cell", "with_points", "with_commas"),
    [
        ("1,234", None, "1.234"),
        ("1.234", "1.234", None),
        ("0,234", "0.234", "0.234"),
        ("1,234.50", "1234.50", "1234.50"),
        ("1.234,5", "1234.5", "1234.5"),
        ("1,234,567", "1234567", "1234567"),
        ("1\N{NO-BREAK SPACE}234,5", "1234.5", "1234.5"),
        ("12,34,5", None, None),
        ("1_000", None, None),
        ("5 MW", None, None),
    ],
)
def test_numerals(cell, with_points, with_commas):
    assert (plain_numeral(cell, False), plain_numeral(cell, True)) == (with_points, with_commas)


def test_printed_digits():
    assert list(map(half_last_digit, ["121000", "0.1940", "5.08e4"])) == [0.5, 5e-5, 50]


def test_one_column_with_decimal_commas(tmp_path):
    (tmp_path / "t.csv").write_text("Cost\n121412,5\n121500,25\n")
    assert read_table(tmp_path / "t.csv", ["cost"]).numbers(0) == [[121412.5, 121500.25]]


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (
            'A,x,100,20,0\nB,0,,20,0\nC,0,9,"1,234",0\n',
            ["line 2, pmin_mw", "line 3, pmax_mw", "line 4, cost_lin.*ambig"],
        ),
        (
            "A,0,9,2\nB,0,9,2,0,7\nC,0,x,2,0\nD,0,9,2,0\nE,0,9,2,0\n",
            ["line 2: has 4", "line 3: has 6", "line 4, pmax_mw"],
        ),
    ],
)
def test_all_faults_come_together(tmp_path, text, places):
    with pytest.raises(gridfront.InputError) as error:
        load(tmp_path, CLEAN.partition("\n")[0] + "\n" + text)
    assert all(re.search(place, str(fault)) for place, fault in zip(places, error.value.faults, strict=True))


def test_faults_in_several_columns_of_a_schedule_come_together(tmp_path):
    (tmp_path / "s.csv").write_text("hour,Süd,G2,G3\n1,x,y,0\n")
    with pytest.raises(gridfront.InputError) as error:
        gridfront.check(load(tmp_path, CLEAN), tmp_path / "s.csv")
    assert [fault.field for fault in error.value.faults] == ["line 2, Süd", "line 2, G2", "G3"]


def test_numbers_above_the_header_are_no_title(tmp_path):
    (tmp_path / "t.csv").write_text("5\n1,2\n3,4\n")
    with pytest.raises(gridfront.InputError, match="line 1"):
        read_table(tmp_path / "t.csv", ["cost"], needs_header=False)


@pytest.mark.parametrize("name", ["ed3", "ed40", "deed10", "six-unit-storage", "eed6", "uc10"])
def test_swapped_coefficients_are_doubted(name):
    with warnings.catch_warnings(action="error"):
        first = gridfront.load(name).units[0]
    swapped = {"cost_const_per_h": first.cost_quad_per_mw2h, "cost_quad_per_mw2h": first.cost_const_per_h}
    overrides = {f"units.{first.name}.{field}": value for field, value in swapped.items()}
    with pytest.warns(gridfront.InputWarning, match=f"For {first.name}, .* swapped"):
        gridfront.load(name, overrides)
    with warnings.catch_warnings(action="error"):
        gridfront.load(name, overrides | {"confirmed": ["cost", "emission"]})


def test_limits_are_refused_by_name(tmp_path):
    with (tmp_path / "units.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(gridfront.InputError, match="limit of 200 MB"):
        load(tmp_path, None)
    with pytest.raises(gridfront.InputError, match="100,000 periods × 5,000 scenarios"):
        gridfront.load("eed6", {"horizon.periods": 100_000, "uncertainty.count": 5000})
    with pytest.raises(gridfront.InputError, match="fewer points"):
        gridfront.solve(gridfront.load("eed6", {"horizon.periods": 100_000}), points=2000)


def test_a_column_of_remarks_is_passed_over_with_a_warning(tmp_path):
    header, *rows = CLEAN.splitlines()
    with pytest.warns(gridfront.InputWarning, match="Remarks.* holds remarks"):
        case = load(tmp_path, "\n".join([f"{header},Remarks", *(f"{row},checked" for row in rows)]))
    assert case == load(tmp_path, CLEAN)


@pytest.mark.parametrize("row", ["Total,10,1300.5,51.25,-2.875", "SUM:,,1300.5,,", "合计,10,1301,25.6,"])
def test_a_row_of_totals_is_passed_over_with_a_warning(tmp_path, row):
    with pytest.warns(gridfront.InputWarning, match="line 4 looks like a row of totals"):
        assert load(tmp_path, f"{CLEAN}{row}\n") == load(tmp_path, CLEAN)


def test_a_last_row_named_total_that_is_no_sum(tmp_path):
    assert load(tmp_path, f"{CLEAN}Total,5,400,25,0\n").units[-1].name == "Total"
    with pytest.raises(gridfront.InputError, match="no column adds up"):
        load(tmp_path, f"{CLEAN}Total,20,1500,60,0\n")


@pytest.mark.parametrize(
    "rows",
    [
        "Total capacity,0,1300.5,0,0",
        "Total,0,1300.5,20,0",
        "Average,5,650.25,25.625,-1.4375",
        "Max,10,1200,31,0.125",
        "Fleet,10,1300.5,51.25,-2.875",
        "Subtotal coal,10,1300.5,0,0\nG3,0,50,40,0",
        "Gesamtleistung,0,1300.5,0,0",
    ],
)
def test_a_row_that_may_sum_up_others_is_refused(tmp_path, rows):
    with pytest.raises(gridfront.InputError, match=r"units\.csv: line 4: .*Remove the row"):
        load(tmp_path, f"{CLEAN}{rows}\n")


@pytest.mark.parametrize("row", ["Total Lacq,5,400,25,0", "Max,5,400,25,0", "Wind,0,1300.5,0,0"])
def test_a_unit_that_only_resembles_a_sum_is_read(tmp_path, row):
    assert len(load(tmp_path, f"{CLEAN}{row}\n").units) == 3


def test_subtotals_and_totals_that_add_up_are_passed_over(tmp_path):
    others = "G3,0,50,40,1\nG4,0,70,41,1\n"
    text = f"{CLEAN}Subtotal,10,1300.5,,\n{others}Subtotal,0,120,,\nTotal,10,1420.5,,\n"
    assert load(tmp_path, text) == load(tmp_path, CLEAN + others)


def test_a_table_past_the_limit_on_cells_is_not_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 14)
    with pytest.raises(gridfront.InputError, match="more than 14 cells"):
        load(tmp_path, CLEAN)


def test_a_series_past_the_limit_on_periods():
    with pytest.raises(gridfront.InputError, match="load_mw: has 110,001 values"):
        gridfront.load("ed3", {"demand.load_mw": [850] * 110_001})


@pytest.mark.parametrize(
    ("text", "value"), [(".9", 0.9), ("2.", 2.0), ("[.5, -.25]", [0.5, -0.25]), ("1.2.3", "1.2.3")]
)
def test_a_figure_on_the_command_line_needs_no_zero(text, value):
    assert parse_override(f"demand.scale={text}") == ("demand.scale", value)


HEADER = CLEAN.partition("\n")[0]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\n,MW,[MW],$/MWh,$/h\n", 1),
        f'{HEADER}\nSüd,0 MW,100.5 MW,$20.25,-$3\nG2,10 MW,"1,200 MW",$31,$0.125\n',
        CLEAN.replace("100.5", "".join(chr(ord(mark) + 0xFEE0) for mark in "100.5")),
        CLEAN.replace("Süd", "Su\N{COMBINING DIAERESIS}d\N{ZERO WIDTH SPACE}"),
        CLEAN.replace("Süd", "\x1b[32mSüd\x1b[0m"),
        f"```csv\n{CLEAN}```\n",
        "".join(
            f"| {line.replace(',', ' | ')} |\n"
            for line in CLEAN.replace("\n", "\n-,-,-,-,-\n", 1).splitlines()
        ),
    ],
    ids=["units row", "units in cells", "full width", "decomposed", "colours", "fence", "markdown"],
)
def test_pasted_tables(tmp_path, text):
    assert load(tmp_path, text) == load(tmp_path, CLEAN)


def test_a_no_break_space_in_a_name_is_a_space(tmp_path):
    assert load(tmp_path, CLEAN.replace("G2", "G\N{NO-BREAK SPACE}2")).units[1].name == "G 2"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\n,kW,kW,$/MWh,$/h\n", 1),
        CLEAN.replace("100.5", "100.5 kW"),
        CLEAN.replace("20.25", "$20.25").replace(",31,", ",€31,"),
        CLEAN.replace("20.25", "20.25 $/kWh"),
    ],
)
def test_units_that_disagree_are_refused(tmp_path, text):
    with pytest.raises(gridfront.InputError, match="line 2"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["ТЭЦ-1", "Уголь"]),
        ("gbk", ["燃煤", "燃气"]),
        ("cp950", ["台中一號機", "興達二號機"]),
        ("cp932", ["石炭", "ガス"]),
        ("cp949", ["당진1호기", "보령2호기"]),
        ("cp1250", ["Bełchatów", "Łaziska"]),
        ("cp1252", ["Süd", "Öl"]),
    ],
)
def test_the_code_page_is_detected(tmp_path, page, names):
    with pytest.warns(gridfront.InputWarning, match=f"{names[0]}.*encoding"):
        case = load(tmp_path, CLEAN.replace("Süd", names[0]).replace("G2", names[1]).encode(page))
    assert [unit.name for unit in case.units] == names


def test_a_key_names_the_code_page(tmp_path):
    load(tmp_path, CLEAN.replace("Süd", "Počerady").encode("cp1250"))
    with warnings.catch_warnings(action="error"):
        assert (
            gridfront.load(tmp_path, {"encoding": "cp1250", "confirmed": ["cost"]}).units[0].name
            == "Počerady"
        )
    for encoding, words in ("ascii", "line 2: is not text in ascii"), ("klingon", "is not known"):
        with pytest.raises(gridfront.InputError, match=words):
            gridfront.load(tmp_path, {"encoding": encoding})


def test_a_name_far_down_a_long_file_is_still_utf_8(tmp_path):
    rows = "".join(f"G{k},0,100,20,0\n" for k in range(20_000))
    assert load(tmp_path, f"{HEADER}\n{rows}Süd,0,100,20,0\n").units[-1].name == "Süd"


def test_a_row_of_dashes_under_the_header_is_passed_over(tmp_path):
    (tmp_path / "units.csv").write_text("name,pmin_mw,pmax_mw,cost_lin_per_mwh\n,-,-,-\nA,0,90,10\n")
    with pytest.warns(gridfront.InputWarning, match="line 2"):
        case = gridfront.load("ed3", {"units": str(tmp_path / "units.csv")})
    assert [(unit.name, unit.pmax_mw) for unit in case.units] == [("A", 90)]
