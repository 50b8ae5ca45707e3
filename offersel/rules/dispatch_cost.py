"""The dispatch-cost formula.

hourly dispatch cost = price at eco-min x eco-min + no-load
total dispatch cost  = hourly costs summed over the minimum run time + start cost

A designer's rule set may put another score in place of the first line.
"""

import polars as pl

from offersel.offers.book import Book
from offersel.offers.curves import CurveColumns
from offersel.offers.modes import START_COSTS
from offersel.offers.score import score_expression

HOURS_OFF = (-pl.col("initial_hours")).fill_null(float("inf"))
"""Before period 1. It is negative for a running unit, whose start is therefore hot."""
_LONGEST_RUN_H = pl.max_horizontal("min_run_h", "component_run_h")
FORMULA_RUN_H = pl.when(_LONGEST_RUN_H > 0).then(_LONGEST_RUN_H).otherwise(1.0)
"""The longest minimum run of an offer and its components. A blank or zero one counts as an hour."""


def _by_tier(off_h: pl.Expr, hot: pl.Expr, intermediate: pl.Expr, cold: pl.Expr, suffix: str = "") -> pl.Expr:
    is_hot, is_warm = off_h < pl.col(f"hot_to_intermediate_h{suffix}"), off_h < pl.col(f"hot_to_cold_h{suffix}")
    return pl.when(is_hot).then(hot).when(is_warm).then(intermediate).otherwise(cold)


def start_cost_after(off_h: pl.Expr, suffix: str = "") -> pl.Expr:
    """The cost of a start after so many hours off, on the offer whose columns end in `suffix`."""
    hot, intermediate, cold = (pl.col(name + suffix) for name in START_COSTS)
    return _by_tier(off_h, hot, intermediate, cold, suffix)


def with_hourly_cost(hourly: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `hourly_cost`: the score of each offer under the book's rule set, in $/h."""
    rule_set = book.rule_set
    scored = hourly.with_columns(hourly_cost=score_expression(rule_set.score, CurveColumns.of(hourly)))
    check = book.checker()
    message = f"the score of {rule_set.name} is not a finite number for this offer. Keep it from dividing by zero."
    check.rows(scored, ~pl.col("hourly_cost").is_finite(), "eco_max_mw", message)
    check.raise_if_any()
    return scored


def highest_configurations(hourly: pl.DataFrame, schedules: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The configuration that each plant is judged on: the largest that can start, among its eligible schedules."""
    if not hourly["configuration"].count():
        return hourly.clear()["resource", "configuration"]
    return (
        hourly.select("schedule_id", "resource", "configuration", "eco_max_mw")
        .drop_nulls("configuration")
        .join(schedules.filter("eligible"), on="schedule_id", how="semi")
        .group_by("resource", "configuration")
        .agg(pl.col("eco_max_mw").max())
        .join(book.configurations, on=["resource", "configuration"])
        .with_columns(turbines=pl.col("components").list.len())
        .sort("can_start", "eco_max_mw", "turbines", "configuration", descending=[True, True, True, False])
        .unique("resource", keep="first")
        .select("resource", "configuration")
    )


def opening_terms(hourly: pl.DataFrame, book: Book) -> pl.DataFrame:
    """What each schedule and configuration takes from the row of its first available period.

    That is `min_run_h` as the formula counts it, `start_tier`, `start_cost`, and `full_load_price` for ties.
    """
    first = hourly.filter(pl.col("period") == pl.col("period").min().over("schedule_id", "configuration"))
    keys = ["resource", "schedule", "configuration"]
    longest = book.components.group_by(keys).agg(component_run_h=pl.col("min_run_h").max())
    first = first.join(book.resources.select("resource", "initial_hours"), on="resource").join(longest, keys, "left")
    eco_max_mw = pl.col("eco_max_mw")
    full_load_cost = CurveColumns.of(hourly).area_to(eco_max_mw) + pl.col("no_load_cost")
    return first.select(
        "schedule_id",
        "configuration",
        min_run_h=FORMULA_RUN_H,
        start_tier=_by_tier(HOURS_OFF, pl.lit("hot"), pl.lit("intermediate"), pl.lit("cold")),
        start_cost=start_cost_after(HOURS_OFF),
        full_load_price=pl.when(eco_max_mw > 0).then((full_load_cost / eco_max_mw).round(8)),
    )


def with_totals(schedules: pl.DataFrame, counted: pl.DataFrame) -> pl.DataFrame:
    """Add `total_dispatch_cost`. It is blank for a schedule with no counted hours."""
    running = counted.group_by("schedule_id").agg(running_cost=(pl.col("hourly_cost") * pl.col("counted_h")).sum())
    total = (pl.col("running_cost") + pl.col("start_cost")).round(6)
    return schedules.join(running, on="schedule_id", how="left").with_columns(total_dispatch_cost=total)
