"""The offers of real time. docs/real-time.md says which offers a row of the actuals applies to."""

from dataclasses import replace

import polars as pl

from clearing.case.actuals.given import given_columns
from clearing.case.actuals.limits import LIMITS, with_limits_in_line
from clearing.case.actuals.overlay import Merge, overlay, split, with_placeholders
from offersel import Book
from offersel.tables import FILE, ROW, check_known

_OFFER = ["resource", "schedule", "configuration"]
_NAMES = ("day", "configuration", "schedule_type", "schedule")
"""What narrows a row of the actuals. A row that gives a later one of these outranks a row that does not."""


def real_time_offers(merge: Merge, given: pl.DataFrame, new_statuses: pl.DataFrame) -> pl.DataFrame:
    """`new_statuses` has the resources whose status the actuals change. That outranks their offers' own."""
    day_ahead = _as_they_hold(merge.case.book)
    keeps_status = ~pl.col("resource").is_in(new_statuses["resource"].implode()) | (pl.col("status") == "unavailable")
    day_ahead = day_ahead.with_columns(status=pl.when(keeps_status).then("status"))
    offers = merge.spread(day_ahead)
    if given.height:
        changes = _changes(merge, merge.of_the_day(given), day_ahead)
        named, others = split(offers, changes, _OFFER)
        offers = pl.concat([others, _changed(merge, merge.by_interval(named, _OFFER), changes)], how="diagonal")
    offers = with_placeholders(offers, day_ahead, _OFFER, status="unavailable")
    return offers.with_columns(day=pl.lit(merge.case.book.offers["day"].max(), pl.String))


def _as_they_hold(book: Book) -> pl.DataFrame:
    """The rows as they were given, each with its schedule's name and type, and with dated and undated ones resolved."""
    rows = book.tables["offers"].with_columns(book.offers.select("schedule", "schedule_type"))
    if rows["day"].null_count() in (0, rows.height):
        return rows
    numbered = rows.with_row_index("_index")
    all_available = numbered.with_columns(status=pl.lit("economic"))
    holding = replace(book, tables={**book.tables, "offers": all_available}).hourly_offers().select("_index", "period")
    return numbered.drop("period").join(holding, on="_index").sort("_index", "period").drop("_index")


def _changes(merge: Merge, given: pl.DataFrame, day_ahead: pl.DataFrame) -> pl.DataFrame:
    """A row for each schedule, configuration and interval that the actuals touch, with the cells that they give."""
    offered = day_ahead.select(*_OFFER, "schedule_type").unique(maintain_order=True)
    cells = [name for name in given.columns if name in (*LIMITS, "price1", *given_columns(given))]
    cells = [name for name in cells if name not in ("resource", "period", *_NAMES)]
    rows = _with_offers_named(merge, given.select("resource", "period", *_NAMES, *cells, FILE, ROW), offered)
    if "price1" in cells:
        rows = _without_spilt_curves(merge, rows, offered)
    rows = rows.select(
        *("resource", "period", *cells, FILE, ROW),
        *(pl.col(f"{name}_offered").alias(name) for name in _NAMES if name != "day"),
        _rank=pl.sum_horizontal(pl.col(name).is_not_null() * 2**place for place, name in enumerate(_NAMES)),
        _for_whole_plant=pl.when(pl.col("eco_max_mw").is_not_null()).then(
            pl.col("configuration").is_null() & pl.col("configuration_offered").is_not_null()
        ),
    )
    rows = merge.by_interval(rows, [*_OFFER, "_rank"])
    if rows["_rank"].n_unique() > 1:
        ranked = rows.sort("_rank", maintain_order=True).group_by(*_OFFER, "period", maintain_order=True)
        rows = ranked.agg(pl.all().drop_nulls().last())
    return rows.drop("_rank")


def _with_offers_named(merge: Merge, given: pl.DataFrame, offered: pl.DataFrame) -> pl.DataFrame:
    """Each row once for every offer that it applies to, whose names are in columns that end in `_offered`."""
    names = [name for name in _NAMES if name != "day"]
    check_known(given, "resource", offered, "is not in the case", merge.check)
    known = given.join(offered, on="resource", how="semi")
    for name in names:
        complaint = f"is not a {name.replace('_', ' ')} of this resource in the case"
        check_known(known, name, offered, complaint, merge.check, within="resource")
    rows = given.join(offered, on="resource", suffix="_offered")
    rows = rows.filter(pl.col(name).is_null() | (pl.col(name) == pl.col(f"{name}_offered")) for name in names)
    if not merge.check.faults:  # A misspelt name would be reported twice.
        _, unmatched = split(given, rows, [FILE, ROW])
        message = "the case has no such offer. Name a schedule and a configuration that it has together."
        merge.check.rows(unmatched, pl.lit(True), "schedule", message)
    return rows


def _without_spilt_curves(merge: Merge, rows: pl.DataFrame, offered: pl.DataFrame) -> pl.DataFrame:
    """In a copy of the case's offers the price schedule's rows name none, and must not spill into the others."""
    names_schedule = pl.any_horizontal(pl.col("schedule", "schedule_type").is_not_null())
    is_unnamed_curve = ~names_schedule & pl.col("price1").is_not_null()
    has_own_rows = names_schedule.any().over("resource", "schedule_offered")
    rows = rows.filter(~(is_unnamed_curve & has_own_rows))
    on_cost = rows.filter(is_unnamed_curve, schedule_type_offered="cost")
    also_on_price = on_cost.join(offered.filter(pl.col("schedule_type") != "cost"), on="resource", how="semi")
    merge.note("Prices that name no schedule also replace a cost schedule's", also_on_price["resource"])
    return rows


def _changed(merge: Merge, day_ahead: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Lay the changes on offers that have a row for each interval."""
    place = [*_OFFER, "period"]
    # A change to an offer that was not made in that period is no offer, unless it brings a curve of its own.
    offered, unoffered = split(changes, day_ahead, place)
    whole = unoffered.drop_nulls("price1") if "price1" in changes.columns else unoffered.clear()
    changes = pl.concat([offered, whole])
    _, idle = split(unoffered, changes, ["resource", "period"])
    raised = idle.filter(pl.col("eco_max_mw") > 0)["resource"]
    merge.note("Where the case has no offer, an eco_max_mw with no curve leaves the resource unavailable", raised)

    offers = overlay(day_ahead.with_columns(_old_eco_max_mw="eco_max_mw"), changes.drop("_for_whole_plant"), place)
    new = changes.select(*place, "_for_whole_plant", pl.col(LIMITS).name.prefix("_new_"))
    offers = offers.join(new, on=place, how="left", nulls_equal=True, maintain_order="left")
    return with_limits_in_line(merge, offers).drop("_old_eco_max_mw", "_for_whole_plant", "^_new_.*$")
