"""`clearing simulate` on a day of RTS-GMLC beside Prescient, and on two hours of a whole market."""

import json
import tempfile
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import polars as pl

import clearing
from clearing.actuals import real_time_case
from clearing.case.actuals.synthetic import forecast_error
from tests.benchmarks.process import installed, print_row, timed
from tests.benchmarks.whole_market import write_whole_market

DAY, HORIZON_H, GAP = date(2020, 7, 10), 36, 0.01
WHOLE_MARKET, WHOLE_MARKET_INTERVALS = "case1354pegase", 24


def rts_gmlc_folder():
    return Path(str(files("dispatches_data.packages.rts_gmlc")))


def write_prescients_terms(out):
    """What makes our day Prescient's: twelve more hours, its initial state, and no storage or solar thermal."""
    today, tomorrow = (clearing.read(rts_gmlc_folder(), day=DAY + timedelta(days=days)) for days in (0, 1))
    out.mkdir()
    (out / "settings.csv").write_text(f"key,value\nperiods,{HORIZON_H}\n")
    for name in ("demand", "offers", "profiles"):
        later = tomorrow.tables[name].drop("_file", "_row").with_columns(pl.col("period") + 24)
        later.filter(pl.col("period") <= HORIZON_H).write_parquet(out / f"{name}.parquet")
    thermal = today.book.offers.filter(pl.col("min_run_h").is_not_null(), kind="generator")
    running = thermal.select("resource", initial_hours=pl.col("min_run_h") + 1, initial_mw="eco_min_mw")
    left_out = today.tables["storage"].select("resource", status=pl.lit("unavailable"))
    pl.concat([running, left_out], how="diagonal").write_csv(out / "resources.csv")


def simulated(case, *options):
    """The timing, the summary and the real-time load in MWh of one whole run, with its files and report."""
    with tempfile.TemporaryDirectory() as out:
        timing = timed([installed("clearing"), "simulate", case, "--out", out, *options])
        summary = json.loads(Path(out, "summary.json").read_text())
        load_mw = pl.read_csv(Path(out, "rt_prices.csv"), infer_schema_length=None)["demand_mw"].sum()
    assert summary["verified"], summary["problems"]
    return timing, summary, load_mw * summary["real_time"]["period_minutes"] / 60


def rts_gmlc(prescient_python):
    print_row("Run", "Seconds", "CPU s", "Peak GB", "Load MWh", "Cost", "MWh short", "Failed intervals", heading=True)

    def print_run(label, timing, load_mwh, cost, short_mwh, failed):
        size = f"{timing.seconds:.1f}", f"{timing.cpu_seconds:.1f}", f"{timing.peak_gb:.1f}"
        print_row(label, *size, f"{float(load_mwh):,.0f}", f"{float(cost):,.0f}", f"{float(short_mwh):,.1f}", failed)

    with tempfile.TemporaryDirectory() as scratch:
        write_prescients_terms(terms := Path(scratch, "terms"))
        for label, options in (("No look-ahead", ("--look-ahead", 0)), ("Default look-ahead", ())):
            timing, summary, load_mwh = simulated(
                rts_gmlc_folder(), "--day", DAY, "--with", terms, "--gap", GAP, *options
            )
            figures = (summary["real_time"][name] for name in ("offered_cost", "shortage_mwh", "failed_intervals"))
            print_run(label, timing, load_mwh, *figures)
    if prescient_python is None:
        print("\nPrescient was not run: name the Python of an environment with gridx-prescient with --prescient.")
        return
    driver = Path(__file__).with_name("prescient_day.py")
    timing = timed([prescient_python, driver, rts_gmlc_folder() / "SourceData", DAY, HORIZON_H, GAP])
    assert timing.exit_status == 0, "Prescient failed. It needs `cbc` on the PATH."
    totals = json.loads(timing.stdout.strip().rpartition("\n")[-1])
    print_run(
        "Prescient, no look-ahead",
        timing,
        totals["Total demand"],
        totals["Total costs"],
        totals["Total load shedding"],
        "",
    )


def write_first_intervals(case, out):
    """Synthetic five-minute actuals for the first hours of a case folder."""
    out.mkdir()
    (out / "settings.csv").write_text(f"key,value\nperiod_minutes,5\nperiods,{WHOLE_MARKET_INTERVALS}\n")
    unchanged = real_time_case(clearing.read(case), out)
    forecast_error(unchanged, seed=0)["demand"].write_parquet(out / "demand.parquet")


def whole_market(data):
    print_row("Market", "Intervals", "Seconds for each", "Whole command", "Peak GB", "Failed intervals", heading=True)
    with tempfile.TemporaryDirectory() as scratch:
        write_whole_market(data / "ucjl" / f"{WHOLE_MARKET}.json.gz", case := Path(scratch, "market"))
        write_first_intervals(case, actuals := Path(scratch, "actuals"))
        timing, summary, _ = simulated(case, "--actuals", actuals)
    real_time = summary["real_time"]
    times = f"{real_time['seconds'] / real_time['intervals']:.2f}", f"{timing.seconds:.1f}"
    print_row(WHOLE_MARKET, real_time["intervals"], *times, f"{timing.peak_gb:.1f}", real_time["failed_intervals"])


def main(data, prescient_python):
    rts_gmlc(prescient_python)
    print()
    if data is None:
        print("The whole market was not run: name the folder of public cases with --data.")
    else:
        whole_market(data)
