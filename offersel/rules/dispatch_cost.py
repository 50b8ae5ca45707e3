"""The dispatch-cost formula.

hourly dispatch cost = price at eco-min x eco-min + no-load
total dispatch cost  = hourly costs summed over the minimum run time + start cost
"""

import polars as pl

from offersel.offers.book import Book
from offersel.offers.curves import CurveColumns

ECO_MIN_MW = pl.col("eco_min_mw").clip(lower_bound=0.0)


def with_hourly_cost(hourly: pl.DataFrame) -> pl.DataFrame:
    priced = hourly.with_columns(eco_min_price=CurveColumns.of(hourly).price_at(ECO_MIN_MW))
    return priced.with_columns(hourly_cost=pl.col("eco_min_price") * ECO_MIN_MW + pl.col("no_load_cost"))


def highest_configurations(hourly: pl.DataFrame, schedules: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The configuration that each plant is judged on: the largest that can start, among its eligible schedules."""
    return (
        hourly.select("schedule_id", "resource", "configuration", "eco_max_mw")
        .drop_nulls("configuration")
        .join(schedules.filter("eligible"), on="schedule_id", how="semi")
        .group_by("resource", "configuration")
        .agg(pl.col("eco_max_mw").max())
        .join(book.configurations, on=["resource", "configuration"])
        .sort(
            "can_start", "eco_max_mw", pl.col("components").list.len(), "configuration", descending=[*[True] * 3, False]
        )
        .unique("resource", keep="first")
        .select("resource", "configuration")
    )


def opening_terms(hourly: pl.DataFrame, book: Book) -> pl.DataFrame:
    """What each schedule and configuration takes from the row of its first available period.

    That is `min_run_h` as the formula counts it, `start_tier`, `start_cost`, and `full_load_price` for ties.
    """
    first = hourly.filter(pl.col("period") == pl.col("period").min().over("schedule_id", "configuration"))
    keys = ["resource", "schedule", "configuration"]
    longest = book.components.group_by(keys).agg(
        component_run_h=pl.col("min_run_h").max(), component_down_h=pl.col("min_down_h").max()
    )
    first = first.join(book.resources.select("resource", "initial_hours"), on="resource").join(longest, keys, "left")
    off_h = -pl.col("initial_hours")
    tier = (
        pl.when(off_h < pl.col("hot_to_intermediate_h"))
        .then(pl.lit("hot"))
        .when(off_h < pl.col("hot_to_cold_h"))
        .then(pl.lit("intermediate"))
        .otherwise(pl.lit("cold"))
    )
    run_h, eco_max = pl.max_horizontal("min_run_h", "component_run_h"), pl.col("eco_max_mw")
    full_load_cost = CurveColumns.of(hourly).area_to(eco_max) + pl.col("no_load_cost")
    return first.select(
        "schedule_id",
        "configuration",
        "component_run_h",
        "component_down_h",
        min_run_h=pl.when(run_h > 0).then(run_h).otherwise(1.0),
        start_tier=tier,
        start_cost=pl.coalesce(pl.when(tier == t).then(f"{t}_start_cost") for t in ("hot", "intermediate", "cold")),
        full_load_price=pl.when(eco_max > 0).then((full_load_cost / eco_max).round(8)),
    )


def with_totals(schedules: pl.DataFrame, counted: pl.DataFrame) -> pl.DataFrame:
    running = counted.group_by("schedule_id").agg(running_cost=(pl.col("hourly_cost") * pl.col("counted_h")).sum())
    total = (pl.col("running_cost") + pl.col("start_cost")).round(6)
    return schedules.join(running, on="schedule_id", how="left").with_columns(total_dispatch_cost=total)
