"""Time whole processes, one at a time, and print Markdown tables. Run nothing else meanwhile."""

import argparse
import os
import platform
from pathlib import Path

from tests.benchmarks import markets, reading, real_time, screening, service, study

PARTS = (
    *("whole", "headline", "pglib", "rts", "awkward", "networks", "solvers"),
    *("real_time", "screen", "reading", "service", "study"),
)
NEED_DATA = ("whole", "headline", "networks", "study")
QUICK = ("screen", "pglib")

parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
parser.add_argument("--all", action="store_true", help="every part and every day; takes hours")
parser.add_argument("--only", nargs="+", choices=PARTS, help="these parts, in full")
parser.add_argument("--data", type=Path, help="a folder that holds ucjl/, offers/ and rts-gmlc/")
parser.add_argument("--cap", type=float, default=600, help="seconds allowed to each PGLib run")
parser.add_argument("--egret-log", type=Path, help="keep Egret's runs in this file, and reuse those already in it")
parser.add_argument("--prescient", type=Path, metavar="PYTHON", help="in an environment with gridx-prescient 2.2.3")
options = parser.parse_args()
whole = options.all or options.only
run = {
    "screen": screening.main,
    "pglib": lambda: markets.pglib(markets.DAYS if whole else markets.QUICK_DAYS, options.cap, options.egret_log),
    "whole": lambda: markets.whole(options.data),
    "headline": lambda: markets.headline(options.data),
    "rts": markets.rts_gmlc,
    "awkward": markets.awkward,
    "networks": lambda: markets.networks(options.data),
    "solvers": markets.solvers,
    "real_time": lambda: real_time.main(options.data, options.prescient),
    "reading": lambda: reading.main(reading.CONTAINERS),
    "service": lambda: service.main([]),
    "study": lambda: study.main(["--data", str(options.data), "--gap", "0.01"]),
}
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for part in options.only or (PARTS if options.all else QUICK):
    print(f"\n## {part}\n", flush=True)
    if part in NEED_DATA and options.data is None:
        print("Skipped: name the folder of public cases with --data.")
    else:
        run[part]()
