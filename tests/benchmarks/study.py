"""A month of RTS-GMLC through `clearing study`, on one worker and on two."""

import argparse
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from tests.benchmarks.process import timed


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="an RTS-GMLC folder, or one that holds rts-gmlc")
    parser.add_argument("--from", dest="first", type=date.fromisoformat, default=date(2020, 7, 1))
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each day")
    options = parser.parse_args(argv)
    folder = options.data / "rts-gmlc" if (options.data / "rts-gmlc").is_dir() else options.data
    last = options.first + timedelta(days=options.days - 1)
    study = [sys.executable, "-c", "from clearing.cli import main; main()", "study", folder, "--rules", "package_a"]
    study += ["--from", options.first, "--to", last, "--gap", options.gap, "--time-limit", options.time_limit]
    print("| Workers | Days | Within gap | Failed | Worst gap | Total cost | Seconds | Speed-up | Resume seconds |")
    print("|---:" * 9 + "|")
    seconds = {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as out:
            line = [*study, "--workers", workers, "--out", out]
            timing = timed(line, kill_after_seconds=options.days * (options.time_limit + 120))
            if not (Path(out) / "study.csv").exists():
                raise SystemExit(f"The study ended with status {timing.exit_status} and no table. Check --data.")
            table = pl.read_csv(Path(out) / "study.csv", schema_overrides=dict.fromkeys(("gap", "objective"), float))
            resumed = timed(line)
        seconds[workers], status = timing.seconds, table["status"]
        print(
            f"| {workers} | {table.height} | {(status == 'optimal').sum()} | {(status == 'failed').sum()} "
            f"| {table['gap'].fill_null(float('inf')).max():.3%} | {table['objective'].sum():,.0f} "
            f"| {timing.seconds:,.1f} | {seconds[1] / timing.seconds:.2f} | {resumed.seconds:.1f} |"
        )


if __name__ == "__main__":
    main()
