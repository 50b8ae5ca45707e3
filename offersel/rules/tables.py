"""A screening as the tables that users see."""

from collections.abc import Collection, Mapping

import polars as pl

from offersel.rules import wording
from offersel.rules.screening import Screening


def selections_of(
    screening: Screening, failures: Mapping[str, str], idle: Collection[str] | None = None
) -> pl.DataFrame:
    """A row for each resource. `failures` says where each failed the TPS test.

    `idle` is given once the optimiser has chosen, and names the resources that it does not run.
    """
    schedules = screening.schedules
    where = pl.DataFrame(list(failures.items()), {"resource": pl.String, "failed_where": pl.String}, orient="row")
    used = schedules.filter("selected").select("resource", "schedule", "schedule_type", "total_dispatch_cost")
    rows = (
        with_runner_up(schedules)
        .join(where, on="resource", how="left", maintain_order="left")
        .join(used, on="resource", how="left", suffix="_used", maintain_order="left")
        .with_columns(
            tps_failed_where=pl.when("tps_failed").then("failed_where"),
            by_optimiser=(pl.col("eligible_schedules") > 1) & (idle is not None),
        )
    )
    reasons = [
        wording.optimisers_reason(row, runs=row["resource"] not in (idle or ()))
        if row["by_optimiser"]
        else wording.formulas_reason(row, screening.book)
        for row in rows.iter_rows(named=True)
    ]
    by_formula = ~pl.col("by_optimiser")
    return rows.select(
        resource="resource",
        schedule="schedule_used",
        schedule_type="schedule_type_used",
        configuration=pl.when("lowest").then("configuration"),
        total_dispatch_cost="total_dispatch_cost_used",
        reason=pl.Series(reasons, dtype=pl.String),
        tps_failed="tps_failed",
        margin=pl.when(by_formula).then("margin"),
        runner_up=pl.when(by_formula).then("schedule_next"),
        tps_failed_where="tps_failed_where",
        owner="owner",
    )


def with_runner_up(schedules: pl.DataFrame) -> pl.DataFrame:
    """Each resource's best schedule by the formula, with the columns of the next contender suffixed `_next`."""
    losers = schedules.filter("eligible", pl.col("total_dispatch_cost").is_not_null(), ~pl.col("lowest"))
    runner_up = losers.unique("resource", keep="first").select(
        "resource", "schedule_id", "schedule", "schedule_type", "total_dispatch_cost", "full_load_price", "tied"
    )
    margin = pl.col("total_dispatch_cost_next") - pl.col("total_dispatch_cost")
    return (
        schedules.with_columns(eligible_schedules=pl.col("eligible").sum().over("resource"))
        .filter(pl.col("resource").is_first_distinct())
        .join(runner_up, on="resource", how="left", suffix="_next", maintain_order="left")
        .with_columns(margin=margin.clip(lower_bound=0.0).round(6))
    )


def candidates_of(screening: Screening) -> pl.DataFrame:
    """A row for each schedule."""
    verdict = pl.when("eligible").then(pl.lit("Eligible")).otherwise(pl.lit("Not eligible"))
    return screening.schedules.select(
        *("resource", "schedule", "schedule_type", "configuration", "eligible", "selected"),
        *("min_run_h", "start_cost", "total_dispatch_cost"),
        reason=pl.format("{}: {}.", verdict, "why"),
    )


def on_day(frame: pl.DataFrame, day: str | None) -> pl.DataFrame:
    """A table of a dated book begins with its `day`."""
    return frame if day is None else frame.select(pl.lit(day).alias("day"), pl.all())
