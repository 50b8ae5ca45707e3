"""The tables other than `offers` whose rows may differ by interval."""

from collections.abc import Mapping

import polars as pl

from clearing.case.actuals.overlay import Merge, overlay, split, with_placeholders
from clearing.case.actuals.standing import changed_rows
from clearing.case.case import ALL_ZONES, PRODUCT_TERMS, SYSTEM_BUS, all_buses, at_bus, stability_members
from clearing.case.ratings import EMERGENCY, NORMAL
from offersel.tables import FILE, ROW, check_known

Tables = Mapping[str, pl.DataFrame]

_LIMIT_TERMS = ("kind", "surrogate_branch")
"""Columns of `stability_limits` that hold for a whole limit."""


def series_tables(merge: Merge, given: Tables) -> dict[str, pl.DataFrame]:
    day_ahead = merge.case.tables
    return {
        "demand": _demand(merge, given["demand"]),
        "profiles": merge.overlay_by_interval(day_ahead["profiles"], given["profiles"], ["resource"]),
        "loss_offsets": merge.overlay_by_interval(day_ahead["loss_offsets"], given["loss_offsets"], ["bus"]),
        "ratings": _ratings(merge, given["ratings"], given["branches"]),
        "reserves": _reserves(merge, given["reserves"]),
        "reserve_offers": _reserve_offers(merge, given["reserve_offers"]),
        "stability_limits": _stability_limits(merge, given["stability_limits"]),
    }


def _demand(merge: Merge, given: pl.DataFrame) -> pl.DataFrame:
    case = merge.case
    day_ahead = at_bus(case.tables["demand"])
    if case.tables["branches"].height or (day_ahead.height and SYSTEM_BUS not in day_ahead["bus"]):
        merge.check.rows(given, pl.col("bus").is_null(), "bus", "the case gives its load by bus. Name the bus.")
    check_known(given, "bus", all_buses(case), "is not a bus of the case", merge.check)
    return merge.overlay_by_interval(day_ahead, at_bus(given).drop_nulls("mw"), ["bus"])


def _ratings(merge: Merge, given: pl.DataFrame, given_branches: pl.DataFrame) -> pl.DataFrame:
    """A limit that the actuals change in `branches` also replaces the day-ahead ones in `ratings`."""
    day_ahead, columns = merge.case.tables["ratings"], (*NORMAL, *EMERGENCY)
    for column in columns:
        rerated = changed_rows(merge.case.tables["branches"], given_branches, "branch", column)["branch"]
        day_ahead = day_ahead.with_columns(pl.when(~pl.col("branch").is_in(rerated.implode())).then(column))
    check_known(given, "branch", merge.case.tables["branches"], "is not in the case's branches", merge.check)
    rows = merge.overlay_by_interval(day_ahead, given, ["branch"])
    has_limit = pl.any_horizontal(pl.col(columns).is_not_null())
    if rows.select(has_limit.all()).item():
        return rows
    return merge.by_interval(rows, ["branch"]).filter(has_limit)


def _reserves(merge: Merge, given: pl.DataFrame) -> pl.DataFrame:
    """The steps given for a product, zone and interval are its whole curve. Half a step needs a curve of one step."""
    curve, place = ["product", "zone"], ["product", "zone", "period"]
    day_ahead = merge.case.tables["reserves"].with_columns(pl.col("zone").fill_null(ALL_ZONES))
    terms = day_ahead.group_by("product").agg(pl.col(PRODUCT_TERMS).drop_nulls().first())
    check_known(given, "product", day_ahead, "is not in the case's reserves", merge.check)
    merge.refuse_changes(terms, given, ["product"], PRODUCT_TERMS)

    zones = day_ahead.group_by("product").agg(
        _usual_zone=pl.when(pl.col("zone").n_unique() == 1).then(pl.first("zone")).otherwise(pl.lit(ALL_ZONES))
    )
    given = given.join(zones, on="product", maintain_order="left").with_columns(zone=pl.coalesce("zone", "_usual_zone"))
    check_known(given, "zone", day_ahead, "is not a zone of this product in the case", merge.check, within="product")

    named, others = split(merge.spread(day_ahead), given, curve)
    named, steps = merge.by_interval(named, curve), merge.by_interval(given, curve)
    one_step = named.filter(pl.len().over(place) == 1).select(*place, _mw="mw", _price="price")
    steps = steps.join(one_step, on=place, how="left", maintain_order="left").select(
        *place, FILE, ROW, mw=pl.coalesce("mw", "_mw"), price=pl.coalesce("price", "_price")
    )
    for column in ("mw", "price"):
        message = "in period {period} the case's curve for {product} is not one step. Give each step's mw and price."
        merge.check.rows(steps, pl.col(column).is_null(), column, message)
    _, kept = split(named, steps, place)
    rows = with_placeholders(pl.concat([others, kept, steps], how="diagonal"), day_ahead, curve, mw=0.0)
    return rows.drop(PRODUCT_TERMS).join(terms, on="product", how="left", maintain_order="left")


def _reserve_offers(merge: Merge, given: pl.DataFrame) -> pl.DataFrame:
    """A product that had no offers day-ahead was open to all its providers, and stays so."""
    tables, keys = merge.case.tables, ["resource", "product"]
    _, open_products = split(given.select("product").unique(), tables["reserve_offers"], ["product"])
    restricted, unrestricted = split(open_products, tables["reserve_providers"], ["product"])
    anyone = unrestricted.join(tables["reserves"], on="product", how="semi")
    implied = (
        tables["reserve_providers"].join(restricted, on="product"),
        anyone.join(merge.case.book.resources.select("resource"), how="cross"),
    )
    day_ahead = pl.concat([tables["reserve_offers"], *implied], how="diagonal")
    return with_placeholders(merge.overlay_by_interval(day_ahead, given, keys), day_ahead, keys, mw=0.0)


def _stability_limits(merge: Merge, given: pl.DataFrame) -> pl.DataFrame:
    """A row for each member and interval. A row that names no resource gives a new value to the day-ahead members."""
    as_given = merge.case.tables["stability_limits"]
    terms = pl.concat([as_given, given]).group_by("limit").agg(pl.col(_LIMIT_TERMS).drop_nulls().first())
    merge.refuse_changes(terms, given, ["limit"], _LIMIT_TERMS)
    no_member = pl.col("resource").is_null()
    message = "the row names no resource. Name the member that it is about."
    merge.check.rows(given, no_member & pl.col("includes_reserves").is_not_null(), "includes_reserves", message)
    _, new = split(given, as_given, ["limit"])
    message = "{limit} is not in the case, and has no limit. Give it on at least one row."
    merge.check.rows(new, pl.col("limit_mw").is_null().all().over("limit"), "limit_mw", message)
    differs = pl.col("limit_mw") != pl.col("limit_mw").drop_nulls().first().over("limit", "period")
    merge.check.rows(given, differs, "limit_mw", "{limit_mw} differs from an earlier row of {limit}. Give one value.")

    member, place = ["limit", "resource"], ["limit", "period"]
    members = merge.overlay_by_interval(as_given.drop("limit_mw"), given.filter(~no_member).drop("limit_mw"), member)
    members = merge.by_interval(members, member)
    new_values = given.drop_nulls("limit_mw").unique(place, keep="first").select(*place, "limit_mw", FILE, ROW)
    new_values = merge.by_interval(new_values.with_columns(_all_day=pl.col("period").is_null()), ["limit"])
    _, memberless = split(new_values, members, place)
    ever_has_members = pl.col("limit").is_in(pl.concat([as_given["limit"], members["limit"]]).implode())
    message = "{limit} has no member in period {period}. Correct its name, or give a row for each resource."
    merge.check.rows(memberless, ~(pl.col("_all_day") & ever_has_members), "resource", message)

    values = merge.spread(stability_members(merge.case).select(*place, "limit_mw").unique())
    values = overlay(values, new_values.select(*place, "limit_mw"), place)
    return members.join(values, on=place).drop(_LIMIT_TERMS).join(terms, on="limit").sort(*place, "resource")
