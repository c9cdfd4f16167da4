"""One PGLib-UC file by Egret's tight model on HiGHS.

    python -m benchmarks.egret_peer FILE GAP SECONDS

The last line printed is the bound and the cost, as JSON.
"""

import json
import sys
import time

BEGAN_S = time.monotonic()

if __name__ == "__main__":
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.solver.solvers.highs import Highs

    path, gap, seconds = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
    model, solver = create_tight_unit_commitment_model(create_ModelData(path)), Highs()
    solver.set_instance(model)
    results = solver.solve(
        model,
        rel_gap=gap,
        time_limit=max(seconds - (time.monotonic() - BEGAN_S), 1),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    print(json.dumps([results.objective_bound, results.incumbent_objective]))
