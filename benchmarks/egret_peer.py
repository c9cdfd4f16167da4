"""One file of PGLib-UC, or of Egret's own with reserve products, by Egret's tight model on HiGHS.

    python -m benchmarks.egret_peer FILE GAP SECONDS

The last line printed is the bound and the cost, as JSON.
"""

import json
import sys
import time
from itertools import product
from pathlib import Path

BEGAN_S = time.monotonic()


def align_reserves(model):
    """Nothing may fall short. Offers share a unit's speed, and keep its start and stop limits."""
    from pyomo.environ import ConstraintList, Var

    for variable in model.component_objects(Var):
        if (
            "Shortfall" in variable.name
            or "LoadGenerateMismatch" in variable.name
            or "Shedding" in variable.name
        ):
            variable.fix(0)
    model.aligned = rows = ConstraintList()
    for g, t in product(model.ThermalGenerators, model.TimePeriods):
        spin, flex_up, flex_down = (
            own[g, t] for own in (model.SpinningReserveDispatched, model.FlexUpProvided, model.FlexDnProvided)
        )
        if g not in model.AGC_Generators:
            for offer in spin, flex_up, flex_down:
                offer.fix(0)
            continue
        up, down = model.RegulationReserveUp[g, t], model.RegulationReserveDn[g, t]
        per_minute = model.NominalRampUpLimit[g] / 60 * model.UnitOn[g, t]
        rows.add(up + spin <= 10 * per_minute)
        rows.add(up + spin + flex_up <= 20 * per_minute)
        rows.add(down + flex_down <= 20 * per_minute)
        # A unit begins and ends each run at its minimum.
        span = model.MaximumPowerOutput[g, t] - model.MinimumPowerOutput[g, t]
        changes = [model.UnitStart[g, t], *([model.UnitStop[g, t + 1]] if t + 1 in model.TimePeriods else [])]
        for change in [sum(changes)] if model.ScaledMinimumUpTime[g] > 1 else changes:
            rows.add(
                model.PowerGeneratedAboveMinimum[g, t] + up + spin + flex_up
                <= span * (model.UnitOn[g, t] - change)
            )


def egret_model(path):
    from egret.data.model_data import ModelData
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData

    document = json.loads(Path(path).read_text())
    if "elements" not in document:
        return create_tight_unit_commitment_model(create_ModelData(path))
    model = create_tight_unit_commitment_model(ModelData(document), network_constraints="btheta_power_flow")
    align_reserves(model)
    return model


if __name__ == "__main__":
    from pyomo.contrib.solver.solvers.highs import Highs

    gap, seconds = float(sys.argv[2]), float(sys.argv[3])
    model, solver = egret_model(sys.argv[1]), Highs()
    solver.set_instance(model)
    results = solver.solve(
        model,
        rel_gap=gap,
        time_limit=max(seconds - (time.monotonic() - BEGAN_S), 1),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    print(json.dumps([results.objective_bound, results.incumbent_objective]))
