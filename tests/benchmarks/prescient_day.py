"""Simulate one RTS-GMLC day with Prescient and CBC, at five minutes with no look-ahead. Runs in its own environment.

usage: prescient_day.py SOURCE_DATA DAY HORIZON_H GAP
"""

import csv
import json
import sys
import tempfile
from pathlib import Path

from prescient.simulator import Prescient

source_data, day, horizon_h, gap = sys.argv[1:]
with tempfile.TemporaryDirectory() as scratch:
    out = Path(scratch, "out")
    Prescient().simulate(
        data_path=source_data,
        input_format="rts_gmlc",
        start_date=day,
        num_days=1,
        simulate_out_of_sample=True,  # Without this it takes the day-ahead series for the actuals.
        ruc_horizon=int(horizon_h),
        ruc_mipgap=float(gap),
        deterministic_ruc_solver="cbc",
        sced_solver="cbc",
        sced_frequency_minutes=5,
        sced_horizon=1,
        output_directory=str(out),
        disable_stackgraphs=True,
    )
    with (out / "overall_simulation_output.csv").open() as file:
        (totals,) = csv.DictReader(file)
print(json.dumps(totals))
