"""The offers of real time. docs/real-time.md says which offers a row of the actuals applies to."""

from dataclasses import replace

import polars as pl

from clearing.case.actuals.given import given_columns
from clearing.case.actuals.overlay import Merge, overlay, split, with_placeholders
from clearing.case.case import Case
from offersel import Book
from offersel.tables import FILE, ROW, check_known

_OFFER = ["resource", "schedule", "configuration"]
_NAMES = ("day", "configuration", "schedule_type", "schedule")
"""What narrows a row of the actuals. A row that gives a later one of these outranks a row that does not."""
_TO_WHOLE_PLANT = pl.col("configuration").is_not_null() & ~pl.col("_names_configuration")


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
    _check_names(merge, given, offered)
    cells = [name for name in given_columns(given) if name not in ("resource", "period", *_NAMES)]
    rows = given.select("resource", "period", *_NAMES, *cells, FILE, ROW).join(
        offered, on="resource", suffix="_offered"
    )
    rows = rows.filter(
        pl.col(name).is_null() | (pl.col(name) == pl.col(f"{name}_offered")) for name in _NAMES if name != "day"
    )
    message = "the case has no such offer. Name a schedule and a configuration that it has together."
    _, unmatched = split(given, rows, [FILE, ROW])
    if not merge.check.faults:
        merge.check.rows(unmatched, pl.lit(True), "schedule", message)

    names_schedule = pl.any_horizontal(pl.col("schedule", "schedule_type").is_not_null())
    if "price1" in cells:
        # In a copy of the case's offers, the price schedule's curve has no name. It must not spill into the others.
        has_own_rows = names_schedule.any().over("resource", "schedule_offered")
        rows = rows.filter(names_schedule | pl.col("price1").is_null() | ~has_own_rows)
        on_cost = rows.filter(~names_schedule, pl.col("price1").is_not_null(), schedule_type_offered="cost")
        also_on_price = on_cost.join(offered.filter(pl.col("schedule_type") != "cost"), on="resource", how="semi")
        merge.note("Prices that name no schedule also replace a cost schedule's", also_on_price["resource"])

    rank = pl.sum_horizontal(pl.col(name).is_not_null() * 2**place for place, name in enumerate(_NAMES))
    names_configuration = pl.col("configuration").is_not_null()
    rows = rows.select(
        *("resource", "period", *cells, FILE, ROW),
        *(pl.col(f"{name}_offered").alias(name) for name in _NAMES if name != "day"),
        _rank=rank,
        _names_configuration=pl.when(pl.col("eco_max_mw").is_not_null()).then(names_configuration)
        if "eco_max_mw" in cells
        else pl.lit(True),
    )
    rows = merge.by_interval(rows, [*_OFFER, "_rank"])
    if rows["_rank"].n_unique() > 1:
        ranked = rows.sort("_rank", maintain_order=True).group_by(*_OFFER, "period", maintain_order=True)
        rows = ranked.agg(pl.all().drop_nulls().last())
    return rows.drop("_rank")


def _check_names(merge: Merge, given: pl.DataFrame, offered: pl.DataFrame) -> None:
    check_known(given, "resource", offered, "is not in the case", merge.check)
    known = given.join(offered, on="resource", how="semi")
    for column in ("schedule", "schedule_type", "configuration"):
        complaint = f"is not a {column.replace('_', ' ')} of this resource in the case"
        check_known(known, column, offered, complaint, merge.check, within="resource")


def _changed(merge: Merge, day_ahead: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Lay the changes on offers that have a row for each interval, and let the limits that they leave follow."""
    limits = ("eco_min_mw", "eco_max_mw", "charge_max_mw", "status")
    changes = changes.with_columns(
        pl.lit(None, day_ahead.schema[name]).alias(name) for name in limits if name not in changes.columns
    )
    # A change to an offer that was not made in that period is no offer, unless it brings a curve of its own.
    offered, unoffered = split(changes, day_ahead, [*_OFFER, "period"])
    whole = unoffered.drop_nulls("price1") if "price1" in changes.columns else unoffered.clear()
    _, idle = split(unoffered, pl.concat([offered, whole]), ["resource", "period"])
    raised = idle.filter(pl.col("eco_max_mw") > 0)["resource"]
    merge.note("Where the case has no offer, an eco_max_mw with no curve leaves the resource unavailable", raised)

    changes = pl.concat([offered, whole]).with_columns(pl.col(limits).name.prefix("_new_"))
    before = day_ahead.with_columns(_old_eco_max_mw="eco_max_mw")
    offers = overlay(before, changes, [*_OFFER, "period"])
    helpers = [f"_new_{name}" for name in limits] + ["_names_configuration"]
    offers = offers.with_columns(
        pl.lit(None, changes.schema[name]).alias(name) for name in helpers if name not in offers.columns
    )
    offers = _with_one_charging_limit(_derated(merge, _capped_plants(offers)), merge.case)
    _note_short_curves(merge, offers)
    return offers.drop(*helpers, "_old_eco_max_mw")


def _capped_plants(offers: pl.DataFrame) -> pl.DataFrame:
    """An eco-max for a whole plant is that of its largest configuration, and raises no smaller one."""
    old_mw = pl.col("_old_eco_max_mw")
    is_smaller = old_mw < old_mw.max().over("resource", "schedule", "period")
    capped_mw = pl.min_horizontal("eco_max_mw", old_mw)
    return offers.with_columns(eco_max_mw=pl.when(_TO_WHOLE_PLANT & is_smaller).then(capped_mw).otherwise("eco_max_mw"))


def _derated(merge: Merge, offers: pl.DataFrame) -> pl.DataFrame:
    """An eco-max that is cut below the day-ahead eco-min takes that down with it.

    But a cut to nothing is an outage, and a plant that is cut cannot use its larger configurations.
    """
    eco_min_mw, eco_max_mw = pl.col("eco_min_mw"), pl.col("eco_max_mw")
    is_cut = pl.col("_new_eco_max_mw").is_not_null() & pl.col("_new_eco_min_mw").is_null() & (eco_max_mw < eco_min_mw)
    is_larger = eco_min_mw > eco_min_mw.min().over("resource", "schedule", "period")
    is_out = is_cut & (((eco_max_mw == 0) & pl.col("_new_status").is_null()) | (_TO_WHOLE_PLANT & is_larger))
    merge.note("Cut below its eco_min_mw, an offer is unavailable", offers.filter(is_out)["resource"])
    lowered = offers.filter(is_cut & ~is_out.fill_null(False))["resource"]
    merge.note("Where eco_max_mw is cut below eco_min_mw, that falls with it", lowered)
    return offers.with_columns(
        eco_min_mw=pl.when(is_cut & (eco_max_mw >= 0)).then(eco_max_mw).otherwise(eco_min_mw),
        status=pl.when(is_out).then(pl.lit("unavailable")).otherwise("status"),
    )


def _with_one_charging_limit(offers: pl.DataFrame, case: Case) -> pl.DataFrame:
    """A store's most charging is `charge_max_mw` or a negative eco-min. The one that is given replaces the other."""
    is_store = pl.col("resource").is_in(case.tables["storage"]["resource"].implode())
    new_min_mw, new_charge_mw = pl.col("_new_eco_min_mw"), pl.col("_new_charge_max_mw")
    by_charge_max = is_store & new_charge_mw.is_not_null() & new_min_mw.is_null() & (pl.col("eco_min_mw") < 0)
    by_eco_min = is_store & (new_min_mw < 0) & new_charge_mw.is_null()
    return offers.with_columns(
        eco_min_mw=pl.when(by_charge_max).then(0.0).otherwise("eco_min_mw"),
        charge_max_mw=pl.when(by_eco_min).then(None).otherwise("charge_max_mw"),
    )


def _note_short_curves(merge: Merge, offers: pl.DataFrame) -> None:
    last_point_mw = pl.max_horizontal(pl.col(r"^mw\d+$"))
    beyond = offers.filter(pl.col("eco_max_mw") > pl.max_horizontal(last_point_mw, "_old_eco_max_mw"))
    merge.note("Where eco_max_mw rises beyond the curve, the last price holds", beyond["resource"])
