"""Units that share the errors by factors."""

import numpy as np
import pytest

import gridfront
from tests.builders import grid_case, line, make_case, unit

BOX = {"model": "worst-case", "width": 1.0, "recourse": "participation"}


def triangle(rating_mva=45, **more):
    """Wind at two buses, of 20 ± 10 MW each, and a load of 120 MW at the third.

    Branch 1-3 carries two thirds of what bus 1 gives, and one third of what bus 2 gives.
    """
    plants = [{"name": f"W{bus}", "bus": bus, "forecast_mw": 20, "deviation_mw": 10} for bus in (1, 3)]
    units = [unit("cheap", 0, 200, 10, bus=1), unit("dear", 0, 200, 30, bus=3)]
    buses, branches = (
        [{"id": 1}, {"id": 2}, {"id": 3, "load_mw": 120}],
        [line(1, 2), line(2, 3), line(1, 3, rating_mva=rating_mva)],
    )
    return grid_case("dc", buses, branches, units, plants=plants, **{"uncertainty": BOX} | more)


def test_factors_go_to_the_units_that_have_room():
    """The cheap unit can follow only 10 of the 30 MW, so it gets a third."""
    plants = [{"name": "wind", "forecast_mw": 40, "deviation_mw": 30}]
    units = [unit("cheap", 30, 50, 10), unit("dear", 0, 200, 30)]
    result = gridfront.solve(make_case([100], units, plants=plants, uncertainty=BOX))
    assert result.points[0].values["cost"] == pytest.approx(10 * 50 + 30 * 40)
    assert result.schedule().loc[0, ["cheap", "cheap.factor"]].tolist() == pytest.approx([40, 1 / 3])


def test_the_worst_corner_of_a_line_has_its_plants_at_opposite_edges():
    """Bus 1 may give 67.5 MW. With the factor a, that must leave room for 10 (1 - a) + 10 a, whatever a is.

    At a = 1 the cheap unit takes all of the worst shortage, from 37.5 MW up to 57.5.
    """
    case = triangle()
    result = gridfront.solve(case)
    assert (result.status, result.points[0].values["cost"]) == ("optimal", pytest.approx(575 + 30 * 42.5))
    assert gridfront.stress(case, result, samples=500).broken.share == 0
    # It keeps the limit when both plants are low and when both are high.
    bolder = result.schedule()[["hour", "cheap", "dear", "cheap.factor", "dear.factor"]]
    bolder = bolder.assign(**{"cheap": 45.0, "dear": 35.0, "cheap.factor": 0.5, "dear.factor": 0.5})
    assert [(v.constraint, v.amount) for v in gridfront.check(case, bolder).violations] == [
        ("flow_limit", pytest.approx(5))
    ]
    assert gridfront.stress(case, bolder, samples=500).broken.share > 0.1


def test_a_robust_day_with_commitment_and_security_breaks_no_limit():
    ramps = {"ramp_up_mw_per_h": 30, "ramp_down_mw_per_h": 30, "start_cost": 20, "cost_const_per_h": 40}
    keys = triangle(70, demand={"profile": [0.8, 1.0, 1.1, 0.9]}, security={"enabled": True}).model_dump(
        exclude_unset=True
    )
    keys["units"] = [*(own | ramps for own in keys["units"]), unit("spare", 5, 60, 40, bus=2, **ramps)]
    result = gridfront.solve(case := gridfront.make_case(**keys))
    assert result.status == "optimal"
    assert gridfront.stress(case, result, samples=400).broken.share == 0
    wider = gridfront.make_case(**keys | {"uncertainty": BOX | {"width": 1.9}})
    assert gridfront.stress(wider, result, samples=400).broken.share > 0


@pytest.mark.parametrize(("factors", "constraint"), [([0.5, 0.4], "factor_sum"), ([1.1, -0.1], "factor")])
def test_the_checker_tests_the_factors(factors, constraint):
    table = gridfront.solve(case := triangle(500)).schedule()
    table[["cheap.factor", "dear.factor"]] = [factors]
    assert constraint in {violation.constraint for violation in gridfront.check(case, table).violations}


def test_with_losses_the_slack_takes_their_change():
    changes = {"uncertainty.method": "latin-hypercube", "uncertainty.count": 3, "storage.enabled": False}
    cases = (
        gridfront.load("six-unit-robust", changes | {"uncertainty.recourse": own})
        for own in ("slack", "participation")
    )
    alone, shared = (
        gridfront.solve(case, objectives=["cost"], method="exact", bound=False) for case in cases
    )
    assert shared.points[0].values["cost"] < alone.points[0].values["cost"]
    assert np.allclose(shared.schedule().filter(like=".factor").sum(axis=1), 1)
    with pytest.raises(gridfront.InputError, match="cannot take losses"):
        gridfront.load("six-unit-robust", {"uncertainty.recourse": "participation"})
