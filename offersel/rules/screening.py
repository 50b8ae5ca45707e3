"""One day's screen: eligibility, the formula and the ranking, with the workings that the audit and explain use."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from offersel.offers.book import Book
from offersel.rules import dispatch_cost
from offersel.rules.counted_hours import counted_hours
from offersel.rules.eligibility import TYPE_ORDER, with_eligibility

TIE_DOLLARS = 0.005


@dataclass(frozen=True)
class Screening:
    book: Book
    schedules: pl.DataFrame
    """A row for each schedule, in order of merit within its resource."""
    hourly: pl.DataFrame
    """Every available offer, by period, with its `schedule_id` and `hourly_cost`."""
    terms: pl.DataFrame
    """The opening terms of each schedule and configuration."""
    hours: pl.DataFrame
    """The hourly costs that the formula chose among: for a plant, those of its highest configuration."""
    counted: pl.DataFrame


def screen(book: Book, also_failed: Collection[str] = ()) -> Screening:
    """Screen under the book's settings. `also_failed` names resources that failed a test where none was given."""
    tested = pl.col("resource").is_in(pl.Series(list(also_failed), dtype=pl.String).implode())
    resources = book.resources.select(
        "resource", "kind", "offer_basis", "capacity_resource", pl.col("tps_failed").fill_null(tested)
    )
    keys = ["resource", "schedule"]
    schedules = book.offers.select(*keys, "schedule_type").unique().sort(keys).with_row_index("schedule_id")
    hourly = book.hourly_offers()
    ids = hourly.select(keys).join(schedules, on=keys, how="left", maintain_order="left")["schedule_id"]
    hourly = dispatch_cost.with_hourly_cost(hourly.with_columns(ids))
    schedules = schedules.with_columns(available=pl.col("schedule_id").is_in(ids.unique().implode()))
    schedules = with_eligibility(schedules.join(resources, on="resource"), book.settings)

    judged = ["schedule_id", "configuration"]
    terms = dispatch_cost.opening_terms(hourly, book)
    schedules = schedules.join(dispatch_cost.highest_configurations(hourly, schedules, book), "resource", "left")
    schedules = schedules.join(terms, on=judged, how="left", nulls_equal=True)
    hours = hourly.select(*judged, "period", "hourly_cost")
    hours = hours.join(schedules.select(*judged, "min_run_h"), on=judged, nulls_equal=True).drop("configuration")
    counted = counted_hours(hours, book.settings)
    return Screening(book, _ranked(dispatch_cost.with_totals(schedules, counted)), hourly, terms, hours, counted)


def in_merit_order(schedules: pl.DataFrame, contends: pl.Expr) -> pl.DataFrame:
    """Sort each resource's schedules, the best contender first, and add `tied` for those level with the lowest."""
    total = pl.when(contends).then("total_dispatch_cost")
    tied = (total <= total.min().over("resource") + TIE_DOLLARS + 1e-9).fill_null(False)
    level = pl.when("tied").then(float("-inf")).otherwise(total)
    order = ["resource", level, "full_load_price", TYPE_ORDER, "schedule"]
    return schedules.with_columns(tied=tied).sort(order, nulls_last=True)


def _ranked(schedules: pl.DataFrame) -> pl.DataFrame:
    ranked = in_merit_order(schedules, pl.col("eligible"))
    return ranked.with_columns(selected=pl.col("tied") & pl.col("resource").is_first_distinct())
