import pandas as pd
import pytest

import gridfront
from tests.builders import make_case, store, unit

CASE = make_case([30, 50], [unit("A", ramp_down_mw_per_h=1)], [store()], period_h=0.5)


@pytest.mark.parametrize("hours", [[1, 2], [0, 1], [0.5, 1.0], [0, 0.5]])
def test_hours_may_count_periods_or_time_in_any_order(hours):
    table = pd.DataFrame({"S": [0, 0], "A": [50, 30], "hour": hours[::-1]})
    report = gridfront.check(CASE, table)
    assert (report.feasible, report.values["cost"]) == (True, 400)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"hour": [1, 2], "A": [30, 50]}, "S: the column is missing"),
        ({"hour": [1, 2], "A": [30, 50], "S": [0, 0], "B": [0, 0]}, "B: nothing in service"),
        ({"hour": [1], "A": [30], "S": [0]}, "has 1 rows"),
        ({"hour": [1, 1], "A": [30, 50], "S": [0, 0]}, "not the periods"),
        ({"hour": [1, 2], "A": [30, None], "S": [0, 0]}, "not a finite number"),
        ({"hour": [1, 2], "A": [30, 1e300], "S": [0, 0]}, "beyond"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(columns, words):
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.check(CASE, pd.DataFrame(columns))
