"""Results as text for the terminal."""

import polars as pl

from clearing.report.changes import in_both_markets, real_time_totals
from clearing.report.comparison import stability_alarms
from clearing.report.day import factors_to_review
from clearing.report.periods import LOAD_WEIGHTED_LMP
from clearing.results.comparison import Comparison
from clearing.results.result import Result
from offersel.ui.terminal import count, say, say_wrapped, table_text
from offersel.ui.words import status_in_words

_PERIODS_SHOWN, _ROWS_SHOWN = 48, 10
_HALF_CENT = 0.005


def print_result(result: Result) -> None:
    """The day by period, whatever deserves a look, the totals and the status."""
    summary = result.summary
    say(table_text(_by_period(result), _PERIODS_SHOWN))
    for title, rows in (
        ("Binding constraints", _binding(result)),
        ("Penalty factors", factors_to_review(result)),
        ("Mitigated", _mitigated(result)),
        ("Findings", result.findings.select("resource", "finding", "exposure", "message")),
    ):
        if rows.height:
            say(f"\n{title}:\n{table_text(rows, _ROWS_SHOWN)}")
    say("\n" + table_text(_totals(result)))
    gap = "no bound" if summary["gap"] is None else f"gap {summary['gap']:.4%}"
    checked = "verified" if summary["verified"] else "NOT verified"
    if "pricing_gap" in summary:
        say(f"\nConvex-hull prices: no others could save more than ${summary['pricing_gap']:,.2f} of uplift.")
    status = status_in_words(summary["status"], summary["rules"])
    say(f"\nStatus {status}: {gap}, {summary['seconds']:.1f} s, {checked}.")
    for imbalance in ("shortage", "surplus"):
        if mwh := summary[f"{imbalance}_mwh"]:
            say(f"warning: {mwh:,.3f} MWh of {imbalance}. See {imbalance}_mw in prices.", error=True)


def _binding(result: Result) -> pl.DataFrame:
    """A row for each constraint and contingency, the dearest first."""
    limits = result.constraints.group_by("constraint", "contingency", "kind").agg(
        periods=pl.len(), top_shadow_price=pl.max("shadow_price"), top_violation_mw=pl.max("violation_mw")
    )
    return limits.sort(-pl.col("top_shadow_price"), "constraint", "contingency", "kind")


def _mitigated(result: Result) -> pl.DataFrame:
    """Resources that failed this clearing's own pivotal test, and run on a cost schedule though they had another."""
    had_another = result.candidates.filter(pl.col("schedule_type") != "cost")
    return (
        result.selections.filter(pl.col("tps_failed_where").is_not_null(), schedule_type="cost")
        .join(had_another, "resource", "semi", maintain_order="left")
        .select("resource", "schedule", "reason")
    )


def _totals(result: Result) -> pl.DataFrame:
    bids = ["bid_value"] if result.summary["bid_value"] else []
    names = ["objective", "bound", "offered_cost", *bids, "penalty_cost", "load_payments", "congestion_rent", "uplift"]
    return pl.DataFrame({"total": names, "dollars": [result.summary[name] for name in names]}, strict=False)


def _by_period(result: Result) -> pl.DataFrame:
    """Output, cleared bids, load and prices. The range of LMPs is left out if all buses always share one."""
    lmp, load = pl.col("lmp"), pl.col("demand_mw")
    prices = result.prices.group_by("period").agg(
        load.sum(), lmp=LOAD_WEIGHTED_LMP, lowest_lmp=lmp.min(), highest_lmp=lmp.max()
    )
    if (prices["highest_lmp"] - prices["lowest_lmp"] < _HALF_CENT).all():
        prices = prices.drop("lowest_lmp", "highest_lmp")
    resources = result.awards.join(result.selections, on="resource", how="semi")
    running = resources.group_by("period").agg(
        running=pl.col("on").sum(), output_mw=pl.col("mw").sum(), reserve_mw=pl.col("reserve_mw").sum()
    )
    for name, kinds in (("inc_mw", ["inc"]), ("bid_demand_mw", ["dec", "demand"])):
        bids = result.awards.filter(pl.col("kind").is_in(kinds))
        if bids.height:
            cleared = bids.group_by("period").agg(pl.col("mw").abs().sum().alias(name))
            running = running.join(cleared, on="period", how="left")
    return running.join(prices, on="period").sort("period")


def print_comparison(comparison: Comparison) -> None:
    """The money and the effort of each run, what each costs beside the status quo, and the schedules that changed."""
    runs = comparison.runs.with_columns(gap_percent=pl.col("gap") * 100)
    for columns in (
        ("objective", "offered_cost", "cost_based_cost", "load_payments", "uplift", "schedules_changed"),
        ("status", "variables", "binaries", "rows", "search_seconds", "gap_percent"),
    ):
        say(table_text(runs.select("run", *columns)) + "\n")
    if (real_time := real_time_totals(runs)).height:
        say(f"In real time:\n{table_text(real_time)}\n")
    for line in (*in_both_markets(runs, real_time), *stability_alarms(runs)):
        say_wrapped(line)
    if comparison.differences.height:
        say(f"\n{count(comparison.differences.height, 'changed schedule')}, by the change in payments:")
        say(table_text(comparison.differences, 2 * _ROWS_SHOWN))
