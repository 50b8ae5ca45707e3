"""`offersel screen` against processes that only read the same file, or only import its libraries."""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.process import installed, print_row, timed
from tests.support import FIXTURES

HOURS, POINTS, REPEATS = 24, 10, 5


def write_book(folder, resources):
    """A synthetic book with hourly prices. Every resource has failed the TPS test, so that the audit has most to do."""
    pick = np.random.default_rng(0)
    resource, schedule, hour = np.indices((resources, 3, HOURS)).reshape(3, -1)
    size_mw, base = pick.uniform(20, 800, resources)[resource], pick.uniform(15, 90, resources)[resource]
    level, tilt = (pick.uniform(low, high, (resources, 3))[resource, schedule] for low, high in ((0.9, 1.1), (0, 0.1)))
    hourly = base * level * pick.uniform(0.95, 1.05, len(resource))
    cells = {"period": hour + 1, "eco_min_mw": 0.3 * size_mw, "eco_max_mw": size_mw, "no_load_cost": 2 * size_mw}
    cells |= {"start_cost": 40 * size_mw, "min_run_h": pick.choice([1, 2, 4, 8, 24], resources)[resource]}
    for point in range(1, POINTS + 1):
        cells |= {f"mw{point}": size_mw * point / POINTS, f"price{point}": hourly * (1 + tilt * point)}
    names = pl.Series("resource", [f"Unit {number}" for number in range(resources)])
    offers = pl.DataFrame([names[resource], pl.Series("schedule_type", ["price", "pls", "cost"])[schedule]])
    folder.mkdir()
    offers.with_columns(**{name: values.round(2) for name, values in cells.items()}).write_csv(folder / "offers.csv")
    names.to_frame().with_columns(tps_failed=True).write_csv(folder / "resources.csv")


def _median_seconds(command):
    runs = [timed(command) for _ in range(REPEATS)]
    assert not any(run.exit_status for run in runs), command
    return statistics.median(run.seconds for run in runs), max(run.peak_gb for run in runs)


def main():
    print_row("Input", "`screen` s", "Peak GB", "Yardstick s", "Ratio", heading=True)
    with tempfile.TemporaryDirectory() as scratch:
        jobs = [("6 resources", [FIXTURES / "examples" / "eligibility"], "import polars, pydantic, typer")]
        for resources in (1200, 12_000):
            folder = Path(scratch, str(resources))
            write_book(folder, resources)
            reads = f"import polars; polars.read_csv({str(folder / 'offers.csv')!r})"
            jobs.append((f"{resources:,} x 3 x 24 x 10 points", [folder, "--out", Path(scratch, "out")], reads))
        for label, words, code in jobs:
            seconds, peak_gb = _median_seconds([installed("offersel"), "screen", *words])
            yardstick, _ = _median_seconds([sys.executable, "-c", code])
            print_row(label, f"{seconds:.2f}", f"{peak_gb:.2f}", f"{yardstick:.2f}", f"{seconds / yardstick:.1f}")
