"""Clear one PGLib-UC day with Egret's tight model and HiGHS. Runs in Egret's own environment.

usage: egret_day.py DAY.json GAP CAP_SECONDS
"""

import json
import sys
import time

began = time.monotonic()

from egret.models.unit_commitment import create_tight_unit_commitment_model  # noqa: E402
from egret.parsers.pglib_uc_parser import create_ModelData  # noqa: E402
from pyomo.contrib.appsi.solvers import Highs  # noqa: E402

day, gap, cap_seconds = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
model = create_tight_unit_commitment_model(create_ModelData(day))
solver = Highs()
solver.config.mip_gap = gap
solver.config.load_solution = False
solver.set_instance(model)
solver.config.time_limit = max(1.0, cap_seconds - (time.monotonic() - began))
result = solver.solve(model)
objective, bound = result.best_feasible_objective, result.best_objective_bound
reached = None if objective is None else (objective - bound) / abs(objective)
print(json.dumps({"objective": objective, "bound": bound, "gap": reached}))
