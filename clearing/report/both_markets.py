"""The day-ahead and real-time markets of a simulation, side by side as frames, for the terminal and the page."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from clearing.case.case import Case
from clearing.report.periods import LOAD_WEIGHTED_LMP, NOTICEABLE_MW
from clearing.results.simulation import Simulation
from offersel.ui.terminal import count

_REASONS = {
    "day_ahead": "Its day-ahead schedule holds through that commitment.",
    "lowest_total_cost": "Started in real time, on the eligible schedule of lowest total dispatch cost.",
    "lowest_hourly_cost": "Judged again in mid-run, and moved to the eligible schedule of lowest hourly cost.",
    "unavailable": "The schedule that it was on has no offer now.",
}
_ACTUALS = {"given": "actuals as given", "rts_gmlc": "RTS-GMLC's real-time series", "synthetic": "synthetic actuals"}


def actuals_in_words(summary: Mapping[str, Any]) -> str:
    real_time = summary["real_time"]
    seed = "" if real_time["seed"] is None else f" from seed {real_time['seed']}"
    return _ACTUALS[real_time["actuals"]] + seed


def intervals_in_words(simulation: Simulation) -> str:
    real_time = simulation.summary["real_time"]
    return f"{count(real_time['intervals'], 'interval')} of {count(real_time['period_minutes'], 'minute')}"


def intervals_in_a_period(case: Case, simulation: Simulation) -> int:
    return case.settings.period_minutes // int(simulation.summary["real_time"]["period_minutes"])


def coverage_notes(case: Case, simulation: Simulation) -> list[str]:
    if simulation.rt_intervals.height == case.book.periods * intervals_in_a_period(case, simulation):
        return []
    return ["Real time covers only the beginning of the case. Day-ahead totals, and the bills, are for all of it."]


def day_ahead_period(intervals_per_period: int) -> pl.Expr:
    """The day-ahead period in which a row's interval lies."""
    return (pl.col("period") - 1) // intervals_per_period + 1


def market_by_interval(simulation: Simulation, intervals_per_period: int) -> pl.DataFrame:
    """Fixed load and its weighted LMP in both markets."""

    def market(prices: pl.DataFrame, name: str) -> pl.DataFrame:
        figures = {f"{name}_load_mw": pl.sum("demand_mw"), f"{name}_lmp": LOAD_WEIGHTED_LMP}
        return prices.group_by("period").agg(**figures)

    real_time = market(simulation.rt_prices, "real_time")
    real_time = real_time.with_columns(day_ahead_period=day_ahead_period(intervals_per_period))
    day_ahead = market(simulation.prices, "day_ahead")
    return real_time.join(day_ahead, left_on="day_ahead_period", right_on="period").sort("period")


def schedule_switches(simulation: Simulation) -> pl.DataFrame:
    """A row wherever a unit changes its schedule in mid-run, or begins a run on another than its day-ahead one."""
    day_ahead = simulation.selections.select("resource", day_ahead_schedule="schedule")
    awards = simulation.rt_awards.sort("resource", "period").join(day_ahead, "resource", "left", maintain_order="left")
    running_on = pl.when("on").then("schedule").shift().over("resource")
    switches = awards.with_columns(from_schedule=pl.coalesce(running_on, "day_ahead_schedule")).filter(
        pl.col("on"), pl.col("schedule_reason").is_not_null(), pl.col("schedule") != pl.col("from_schedule")
    )
    failed = pl.when("tps_failed").then(pl.lit("It fails the pivotal supplier test."))
    reason = pl.concat_str(failed, pl.col("schedule_reason").replace(_REASONS), separator=" ", ignore_nulls=True)
    return switches.sort("period", "resource").select(
        "resource", "period", "from_schedule", to_schedule="schedule", reason=reason
    )


def real_time_alarms(simulation: Simulation) -> list[str]:
    """What makes the real-time result unfit to use as it stands."""
    real_time, lines = simulation.summary["real_time"], []
    if (failed := simulation.rt_intervals.filter(status="failed")).height:
        lines.append(
            f"{count(failed.height, 'interval')} failed and kept the last dispatch. "
            f"The first is {failed['period'][0]}: {failed['message'][0]}"
        )
    for imbalance in ("shortage", "surplus"):
        if mwh := real_time[f"{imbalance}_mwh"]:
            lines.append(f"{mwh:,.3f} MWh of {imbalance} in real time. See {imbalance}_mw in rt_prices.")
    if (over := simulation.rt_constraints.filter(pl.col("violation_mw") > NOTICEABLE_MW)).height:
        worst = over.sort(-pl.col("violation_mw"), "constraint", "period").row(0, named=True)
        lines.append(
            f"{count(over['constraint'].n_unique(), 'limit')} violated in real time. The worst is "
            f"{worst['constraint']}, by {worst['violation_mw']:,.1f} MW in interval {worst['period']}."
        )
    return lines
