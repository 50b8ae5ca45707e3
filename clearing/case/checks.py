"""Faults in the system's tables, and between them and the offers."""

from collections.abc import Mapping

import polars as pl

from clearing.case.case import ALL_ZONES, PRODUCT_TERMS, reserve_products
from clearing.case.ratings import EMERGENCY, NORMAL
from offersel import Book, Fault
from offersel.tables import Checker, check_known, did_you_mean

Tables = Mapping[str, pl.DataFrame]

LEAST_REACTANCE = 1e-12
"""Per unit. A smaller one counts as zero."""


def check_system(tables: Tables, book: Book | None, check: Checker) -> None:
    """Without a `book`, because the offers have faults of their own, the checks that need it are left out."""
    _check_grid(tables, check)
    _check_reserves(tables, check)
    _check_limits(tables, check)
    _check_alike(tables["bids"], ["bid"], ["kind", "bus"], check)
    _check_buses({name: tables[name] for name in ("demand", "bids")}, tables, check)
    if book is None:
        return
    for name in ("contingencies", "stability_limits", "reserve_providers", "reserve_offers"):
        check_known(tables[name], "resource", book.resources, "has no offers", check)
    taken = pl.col("bid").is_in(book.resources["resource"].implode())
    check.rows(tables["bids"], taken, "bid", "{bid} is also a resource's name. Rename the bid.")
    _check_buses({"resources": book.resources}, tables, check)
    _check_reference_bus(tables, book, check)
    _check_losses(tables, book, check)
    if book.settings.market == "real_time":
        message = "in real time one factor serves both runs, but dispatch is {dispatch}. Make them equal, or give one."
        check.rows(tables["penalty_factors"], pl.col("dispatch") != pl.col("pricing"), "pricing", message)


def _check_reference_bus(tables: Tables, book: Book, check: Checker) -> None:
    reference = book.settings.reference_bus
    known = pl.concat([_known_buses(tables)["bus"], book.resources["bus"], tables["demand"]["bus"]]).drop_nulls()
    if reference is not None and reference not in known:
        hint = did_you_mean(reference, known.unique()) or " Name a bus, or leave it blank."
        check.add(Fault(f"{reference} is not a bus.{hint}", "settings", column="reference_bus"))


def _check_losses(tables: Tables, book: Book, check: Checker) -> None:
    branches, offsets = tables["branches"], tables["loss_offsets"]
    message = "{branch} is an AC branch. Give its resistance instead, and set losses to computed."
    check.rows(branches, (pl.col("kind") == "ac") & (pl.col("loss_fraction") > 0), "loss_fraction", message)
    check_known(offsets, "bus", _known_buses(tables), "is on no branch and not in buses", check)
    if book.settings.losses != "computed":
        return
    message = "losses are computed, so this would not be used. Delete it, or set losses to given."
    check.rows(tables["buses"], pl.col("loss_factor") != 0, "loss_factor", message)
    check.rows(offsets, pl.lit(True), "mw", message)
    if not branches.filter(kind="ac")["resistance"].count():
        message = "no AC branch has a resistance to compute losses from. Give them in branches, or set this to given."
        check.add(Fault(message, "settings", column="losses"))


def _check_alike(frame: pl.DataFrame, keys: list[str], columns: list[str], check: Checker) -> None:
    """Rows that agree in `keys` must not give two values in any of `columns`."""
    if frame.is_empty():
        return
    for column in columns:
        differs = pl.col(column) != pl.col(column).drop_nulls().first().over(keys)
        message = f"{{{column}}} differs from an earlier row of {keys[0]} {{{keys[0]}}}. Give one value."
        check.rows(frame, differs, column, message)


def _known_buses(tables: Tables) -> pl.DataFrame:
    branches = tables["branches"]
    return pl.concat([tables["buses"]["bus"], branches["from_bus"], branches["to_bus"]]).unique().to_frame("bus")


def _check_buses(frames: Tables, tables: Tables, check: Checker) -> None:
    """On a grid, every row of these `frames` needs a bus that the grid has."""
    if tables["branches"].is_empty():
        return
    for name, frame in frames.items():
        check.rows(
            frame, pl.col("bus").is_null(), "bus", f"the case has branches, so it needs a bus. Name one in {name}."
        )
        check_known(frame, "bus", _known_buses(tables), "is on no branch and not in buses", check)


def _check_grid(tables: Tables, check: Checker) -> None:
    branches = tables["branches"]
    check.rows(
        branches,
        pl.col("in_service") & (pl.col("kind") == "ac") & (pl.col("reactance").fill_null(0).abs() < LEAST_REACTANCE),
        "reactance",
        "branch {branch} has no reactance. Give one that is not zero, or merge its two buses.",
    )
    loop = pl.col("in_service") & (pl.col("from_bus") == pl.col("to_bus"))
    check.rows(branches, loop, "to_bus", "branch {branch} leads from {to_bus} to itself. Correct one end.")
    for name in ("ratings", "interfaces", "contingencies"):
        check_known(tables[name], "branch", branches, "is not in branches", check)
    no_limit = pl.all_horizontal(pl.col(*NORMAL, *EMERGENCY).is_null())
    check.rows(tables["ratings"], no_limit, "normal_mw", "this row gives {branch} no limit. Give one, or delete it.")
    nothing = pl.col("branch").is_null() & pl.col("resource").is_null()
    check.rows(tables["contingencies"], nothing, "branch", "{contingency} loses nothing. Name a branch or a resource.")


def _check_limits(tables: Tables, check: Checker) -> None:
    branches, interfaces, stability = tables["branches"], tables["interfaces"], tables["stability_limits"]
    _check_alike(interfaces, ["interface"], ["limit_mw"], check)
    _check_alike(stability, ["limit", "period"], ["limit_mw"], check)
    _check_alike(stability, ["limit"], ["kind", "surrogate_branch"], check)
    surrogates = branches.select(surrogate_branch="branch")
    check_known(stability, "surrogate_branch", surrogates, "is not in branches", check)
    # Branches, interfaces and stability limits share one set of names, by which penalty factors refer to them.
    names = branches["branch"]
    for frame, column in ((interfaces, "interface"), (stability, "limit")):
        valueless = pl.col("limit_mw").is_null().all().over(column)
        check.rows(frame, valueless, "limit_mw", f"{{{column}}} has no limit. Give it on at least one row.")
        message = f"{{{column}}} already names another constraint. Rename it."
        check.rows(frame, pl.col(column).is_in(names.implode()), column, message)
        names = pl.concat([names, frame[column]])
    factors = tables["penalty_factors"]
    check_known(factors, "constraint", names.to_frame("constraint"), "is no branch, interface or limit", check)


def _check_reserves(tables: Tables, check: Checker) -> None:
    reserves = tables["reserves"]
    providers, offers = tables["reserve_providers"], tables["reserve_offers"]
    if reserves.is_empty() and providers.is_empty() and offers.is_empty():
        return
    for frame in (providers, offers):
        check_known(frame, "product", reserves, "is not in reserves", check)
    barred = offers.join(providers, on="product", how="semi").join(providers, on=["product", "resource"], how="anti")
    message = "reserve_providers does not let it provide {product}. Add it there, or delete this offer."
    check.rows(barred, pl.lit(True), "product", message)
    if reserves.is_empty():
        return
    _check_alike(reserves, ["product"], list(PRODUCT_TERMS), check)
    check_known(
        reserves.filter(pl.col("zone") != ALL_ZONES), "zone", tables["buses"], "is no bus's zone in buses", check
    )
    nested = reserves.filter(pl.col("counts_toward") != "none")
    check_known(nested, "counts_toward", reserves.select(counts_toward="product"), "is not a product", check)
    chains = reserve_products(reserves).select("meets", counts_toward="product")
    check.rows(
        nested.join(chains, on="counts_toward"),
        pl.col("meets").list.contains(pl.col("product")),
        "counts_toward",
        "{counts_toward} counts toward {product} in turn. Nest the faster product in the slower one only.",
    )
    untimed = pl.col("offline") & pl.col("response_minutes").is_null().all().over("product")
    check.rows(reserves, untimed, "response_minutes", "offline units need a time to start within. Give one.")
    _check_directions(reserves, check)


def _check_directions(reserves: pl.DataFrame, check: Checker) -> None:
    directions = reserve_products(reserves).select("product", own="direction")
    theirs = directions.select(counts_toward="product", theirs="own")
    rows = reserves.join(directions, on="product").join(theirs, on="counts_toward", how="left")
    message = "a unit that is off cannot lower its output, and this product's direction is {own}. Leave offline blank."
    check.rows(rows, pl.col("offline") & (pl.col("own") != "up"), "offline", message)
    falls_short = (pl.col("own") != pl.col("theirs")) & (pl.col("own") != "both")
    message = "its direction is {own}, so it cannot stand in for {counts_toward}, whose direction is {theirs}. "
    check.rows(rows, falls_short, "counts_toward", message + "Name a product of its own direction, or none.")
