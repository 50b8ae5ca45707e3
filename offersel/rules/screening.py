"""One day's screen: eligibility, the formula and the ranking, with the workings that the audit and explain use."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from offersel.offers.book import Book
from offersel.rules import dispatch_cost
from offersel.rules.counted_hours import counted_hours
from offersel.rules.eligibility import TYPE_ORDER, with_eligibility
from offersel.rules.wording import HALF_A_CENT

TIE_DOLLARS = HALF_A_CENT + 1e-9
"""Totals this close are tied. The last term keeps rounding error from splitting a difference of just half a cent."""
_SCHEDULE = ["resource", "schedule"]


@dataclass(frozen=True)
class Screening:
    book: Book
    schedules: pl.DataFrame
    """A row for each schedule, in order of merit within its resource.

    `lowest` marks the formula's pick, and `selected` the schedule used: the same one, unless the optimiser chose.
    """
    hourly: pl.DataFrame
    """Every available offer, by period, with its `schedule_id` and `hourly_cost`."""
    counted: pl.DataFrame
    """The periods that the formula counted, with `counted_h`. For a plant they are its highest configuration's."""


def screen(book: Book, also_failed: Collection[str] = ()) -> Screening:
    """Screen under the book's settings. `also_failed` names resources that failed a test where none was given."""
    schedules = book.offers.select(*_SCHEDULE, "schedule_type").unique().sort(_SCHEDULE).with_row_index("schedule_id")
    hourly = book.hourly_offers()
    ids = hourly.select(_SCHEDULE).join(schedules, on=_SCHEDULE, how="left", maintain_order="left")["schedule_id"]
    hourly = dispatch_cost.with_hourly_cost(hourly.with_columns(ids), book)

    failed_here = pl.col("resource").is_in(pl.Series(list(also_failed), dtype=pl.String).implode())
    resources = book.resources.select(
        "resource", "owner", "kind", "offer_basis", "capacity_resource", pl.col("tps_failed").fill_null(failed_here)
    )
    schedules = schedules.with_columns(available=pl.col("schedule_id").is_in(ids.unique().implode()))
    schedules = with_eligibility(schedules.join(resources, on="resource"), book.rule_set, book.settings.emergency)

    judged = ["schedule_id", "configuration"]
    highest = dispatch_cost.highest_configurations(hourly, schedules, book)
    schedules = schedules.join(highest, on="resource", how="left")
    schedules = schedules.join(dispatch_cost.opening_terms(hourly, book), on=judged, how="left", nulls_equal=True)
    hours = hourly.select(*judged, "period", "hourly_cost")
    hours = hours.join(schedules.select(*judged, "min_run_h"), on=judged, nulls_equal=True).drop("configuration")
    counted = counted_hours(hours, book.settings)

    ranked = in_merit_order(dispatch_cost.with_totals(schedules, counted), contends=pl.col("eligible"))
    lowest = pl.col("tied") & pl.col("resource").is_first_distinct()
    return Screening(
        book=book, schedules=ranked.with_columns(lowest=lowest, selected=lowest), hourly=hourly, counted=counted
    )


def in_merit_order(schedules: pl.DataFrame, contends: pl.Expr | bool = True) -> pl.DataFrame:
    """Sort each resource's schedules, the best contender first, and add `tied` for those level with the lowest.

    Tied schedules go by their average cost at eco-max, then by type, then by name.
    """
    total = pl.when(contends).then("total_dispatch_cost")
    tied = (total <= total.min().over("resource") + TIE_DOLLARS).fill_null(False)
    tied_first = pl.when("tied").then(float("-inf")).otherwise(total)
    order = ["resource", tied_first, "full_load_price", TYPE_ORDER, "schedule"]
    return schedules.with_columns(tied=tied).sort(order, nulls_last=True)
