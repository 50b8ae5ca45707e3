"""The tables with no periods, whose rows hold for all of real time."""

from collections.abc import Mapping

import polars as pl

from clearing.case.actuals.given import TABLES, given_columns
from clearing.case.actuals.overlay import Merge, overlay, split
from clearing.case.case import all_buses
from offersel.tables import check_known

Tables = Mapping[str, pl.DataFrame]

_FIXED_COLUMNS = {
    "resources": ("kind", "owner", "bus", "offer_basis", "capacity_resource", "fast_start"),
    "storage": (),
    "buses": ("zone",),
    "branches": ("from_bus", "to_bus", "kind"),
}
"""The tables whose rows the actuals may change but not add to, and what stays as it is in them."""
_FIXED_TABLES = {
    **dict.fromkeys(
        ("configurations", "components", "transitions", "reserve_providers"),
        "the case has no such row, and real time cannot add one. Delete it, or add it to the case.",
    ),
    "bids": "the case has no such bid, and bids have no real-time MW. Delete it, or give the load in demand.",
}


def standing_tables(merge: Merge, given: Tables) -> dict[str, pl.DataFrame]:
    """Each of them but `penalty_factors`, and `bids` with no rows."""
    case = merge.case
    # Every bus is listed, since real time may lack the only bid or load that names one.
    day_ahead = {**case.tables, "resources": case.book.resources, "buses": all_buses(case)}
    day_ahead["storage"] = with_final_energy(case.tables["storage"])
    tables = {}
    for name, fixed in _FIXED_COLUMNS.items():
        key = TABLES[name].key[0]
        check_known(given[name], key, day_ahead[name], f"is not in the case's {name}", merge.check)
        merge.refuse_changes(day_ahead[name], given[name], [key], fixed)
        known, _ = split(given[name], day_ahead[name], [key])
        tables[name] = overlay(day_ahead[name], known, [key])
    tables["resources"] = _with_test_results(merge, tables["resources"], given["tps_results"])
    for name, message in _FIXED_TABLES.items():
        keys = TABLES[name].key
        _, unknown = split(given[name], case.tables[name], keys)
        merge.check.rows(unknown, pl.lit(True), keys[0], message)
        merge.refuse_changes(case.tables[name], given[name], keys, given_columns(given[name]))
        tables[name] = case.tables[name]
    return tables | {
        "bids": case.tables["bids"].clear(),
        "interfaces": _interfaces(merge, given["interfaces"]),
        "contingencies": overlay(case.tables["contingencies"], given["contingencies"], TABLES["contingencies"].key),
    }


def _with_test_results(merge: Merge, resources: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """`resources` already has the case's own results. As there, a dated one outranks an undated one."""
    check_known(given, "resource", resources, "is not in the case", merge.check)
    results = given.sort("day", nulls_last=True).unique("resource", keep="first")
    return resources.update(results.select("resource", tps_failed="failed"), on="resource")


def with_final_energy(storage: pl.DataFrame) -> pl.DataFrame:
    """A blank `final_mwh` means the case's own `initial_mwh`, and must not follow one that replaces it."""
    return storage.with_columns(pl.col("final_mwh").fill_null(pl.col("initial_mwh")))


def changed_rows(day_ahead: pl.DataFrame, given: pl.DataFrame, key: str, column: str) -> pl.DataFrame:
    """The rows of the actuals that give this column another value."""
    before = day_ahead.select(key, _before=column)
    return given.drop_nulls(column).join(before, on=key).filter(pl.col(column).ne_missing(pl.col("_before")))


def _interfaces(merge: Merge, given: pl.DataFrame) -> pl.DataFrame:
    """A limit that is given replaces the one on any day-ahead row of the interface."""
    day_ahead = merge.case.tables["interfaces"]
    members, limits = given.drop_nulls("branch"), given.filter(pl.col("branch").is_null())
    is_replaced = pl.col("interface").is_in(given.drop_nulls("limit_mw")["interface"].implode())
    rows = overlay(
        day_ahead.with_columns(limit_mw=pl.when(~is_replaced).then("limit_mw")), members, ["interface", "branch"]
    )
    check_known(limits, "interface", rows, "is not in the case's interfaces, and this row names no branch", merge.check)
    merge.check.rows(limits, pl.col("weight").is_not_null(), "weight", "the row names no branch. Name one.")
    first_members = rows.unique("interface", keep="first").select("interface", "branch")
    return overlay(rows, limits.drop("branch").join(first_members, on="interface"), ["interface", "branch"])


def penalty_factors(merge: Merge, given: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    """One factor serves both runs. A constraint that the actuals give none keeps the one that priced it day-ahead.

    `limits` is real time's `stability_limits`, which lacks those that only begin after the last interval.
    """
    case = merge.case
    lapsed = case.tables["stability_limits"].join(limits, on="limit", how="anti")["limit"]
    given = given.filter(pl.any_horizontal(pl.col("dispatch", "pricing").is_not_null()))
    _, changed = split(given, case.tables["penalty_factors"], ["constraint", "dispatch", "pricing"])
    _, kept = split(case.tables["penalty_factors"], changed, ["constraint"])
    kept = kept.with_columns(pricing=pl.coalesce("pricing", "dispatch"), dispatch=pl.lit(None, pl.Float64))
    return pl.concat([kept, changed]).filter(~pl.col("constraint").is_in(lapsed.implode()))
