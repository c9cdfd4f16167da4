"""The DC lines of MATPOWER and PSS/E files."""

from pathlib import Path

import pytest

import gridfront
from tests.pypower_peer import MATPOWER_DATA

RAW = Path(__file__).parents[1] / "fixtures" / "five_bus.raw"
CONVERTERS = "".join(
    f"{bus}, 2, 25.0, {least_deg}, 0.0, 8.0, 230.0, 0.5, 1.0, 1.5, 0.51, 0.00625, 0, 0, 0, '1', 0.0\n"
    for bus, least_deg in ((1, 5.0), (4, 15.0))
)


def test_the_flows_that_matpowers_own_test_expects():
    result = gridfront.solve(MATPOWER_DATA.parent / "lib" / "t" / "t_case9_dcline.m", method="exact")
    assert result.schedule().filter(regex=r"^DC[^.]*$").iloc[0].tolist() == pytest.approx(
        [10, 7.8429, 6.0549], abs=2e-3
    )


@pytest.mark.parametrize(
    ("mode", "setting", "sent_mw", "received_mw"),
    [(2, 200, 50.2, 50), (1, -50, 50.2, 50), (1, 50.2, 50.2, 50)],
)
def test_a_two_terminal_line_of_psse(tmp_path, mode, setting, sent_mw, received_mw):
    """200 A at 250 kV deliver 50 MW, and lose 0.2 MW in 5 ohms. The current is set, or either power."""
    record, end = (
        f"'LINK', {mode}, 5.0, {setting}, 250.0, 0.0, 0.0, 0.0, 'I', 0.0, 20, 1.0\n",
        "0 / END OF TWO",
    )
    (tmp_path / "dc.raw").write_text(RAW.read_text().replace(end, record + CONVERTERS + end))
    (line,) = gridfront.load(tmp_path / "dc.raw").dc_lines
    assert (line.from_bus, line.to_bus, line.min_mw) == (1, 4, line.max_mw)
    assert [line.max_mw, line.max_mw * (1 - line.loss_share)] == pytest.approx(
        [sent_mw, received_mw], abs=0.005
    )
    assert line.to_qmin_mvar < line.to_qmax_mvar < 0
