"""A checked market case, with the defaults that depend on other cells filled in."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property, wraps

import polars as pl

from clearing.case.digest import digest
from offersel import Book, Settings
from offersel.tables import FILE, ROW, by_period
from offersel.ui.contents import Contents

STORES = ("storage", "hybrid")
"""The kinds of resource that hold energy."""
SYSTEM_BUS = "system"
ALL_ZONES = "all"
PENALTY_FACTORS = {"day_ahead": (30_000.0, 2000.0), "real_time": (2000.0, 2000.0)}
"""$/MWh of violation in the dispatch run and in the pricing run."""
STABILITY_MULTIPLE = 2.0
"""By default a stability limit costs this many times a shortage to violate, so that load is shed first."""

PRODUCT_TERMS = ("response_minutes", "counts_toward", "offline", "direction", "sustain_minutes")
"""Columns of `reserves` that hold for a whole product, on whichever of its rows they are given."""

_SLOWNESS = {"synchronized": 0, "synchronised": 0, "primary": 1, "thirtyminute": 2, "30minute": 2, "30min": 2}
"""PJM's reserve products by the letters of their names, fastest first. Each counts toward the next slower one."""


@dataclass(frozen=True, eq=False, repr=False)
class Case(Contents):
    """A market to clear. Made by `clearing.read`.

    `tables` holds every table as it was given, the book's too. To change a case, read edited tables again:
    `clearing.read({**case.tables, "demand": more_demand, "settings": case.settings})`.
    """

    book: Book
    tables: Mapping[str, pl.DataFrame]
    notes: tuple[str, ...] = ()
    """What a reader passed over or assumed."""
    first_reading: Callable[[], "Case"] | None = None
    """For files in someone else's layout: reads them as the first release did, so that its results can be verified."""

    def _headline(self) -> str:
        return f"Case of {self.book.resources.height:,} resources over {self.book.periods} periods"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return self.tables

    @property
    def settings(self) -> Settings:
        return self.book.settings

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the contents, whatever the container and the order of the rows."""
        return digest(self.book, self.tables)

    @cached_property
    def _derived(self) -> dict[str, pl.DataFrame]:
        return {}


def _once(derive: Callable[[Case], pl.DataFrame]) -> Callable[[Case], pl.DataFrame]:
    """Keep a table with its case, since every stage of a clearing asks for it again."""

    @wraps(derive)
    def kept(case: Case) -> pl.DataFrame:
        if derive.__name__ not in case._derived:
            case._derived[derive.__name__] = derive(case)
        return case._derived[derive.__name__]

    return kept


def at_bus(frame: pl.DataFrame) -> pl.DataFrame:
    """In a case with no grid, whatever names no bus is at the one system bus."""
    return frame.with_columns(pl.col("bus").fill_null(SYSTEM_BUS))


@_once
def live_branches(case: Case) -> pl.DataFrame:
    """The branches in service, by name."""
    return case.tables["branches"].filter("in_service").sort("branch")


@_once
def all_buses(case: Case) -> pl.DataFrame:
    """Every bus that anything names, by name, with its zone and loss factor."""
    branches = case.tables["branches"]
    named = [at_bus(frame)["bus"] for frame in (case.book.resources, case.tables["demand"], case.tables["bids"])]
    names = pl.concat([*named, case.tables["buses"]["bus"], branches["from_bus"], branches["to_bus"]]).unique()
    buses = names.to_frame("bus").join(case.tables["buses"].drop(FILE, ROW), on="bus", how="left")
    return buses.with_columns(pl.col("loss_factor").fill_null(0.0)).sort("bus")


@_once
def hourly_demand(case: Case) -> pl.DataFrame:
    """A row for each bus and period that has a fixed load."""
    return by_period(at_bus(case.tables["demand"]), ["bus"], case.book.periods)


@_once
def hourly_bids(case: Case) -> pl.DataFrame:
    """A row for each bid and period in which it is made, in that order."""
    return by_period(at_bus(case.tables["bids"]), ["bid"], case.book.periods).sort("bid", "period")


@_once
def reserve_steps(case: Case) -> pl.DataFrame:
    """Every step of every demand curve in every period, the dearest first."""
    steps = case.tables["reserves"].with_columns(pl.col("zone").fill_null(ALL_ZONES))
    steps = by_period(steps, ["product", "zone"], case.book.periods)
    return steps.sort("product", "zone", "period", -pl.col("price"), "mw")


@_once
def all_products(case: Case) -> pl.DataFrame:
    return reserve_products(case.tables["reserves"])


def reserve_products(reserves: pl.DataFrame) -> pl.DataFrame:
    """A row for each product, by name, with its terms and `meets`, the products that it counts for.

    `upward` and `downward` say whether an award needs headroom and footroom.
    """
    terms = pl.col(PRODUCT_TERMS).drop_nulls().first()
    products = reserves.drop_nulls("product").group_by("product").agg(terms).sort("product")
    direction = pl.col("direction").fill_null("up")
    products = products.with_columns(direction, upward=direction != "down", downward=direction != "up")
    slowness = {
        name: None if downward else _SLOWNESS.get(re.sub(r"[^a-z0-9]|reserves?$", "", name.lower()))
        for name, downward in products.select("product", "downward").iter_rows()
    }
    given = dict(products.drop_nulls("counts_toward").select("product", "counts_toward").iter_rows())
    counts_toward = _next_slower(slowness) | given
    meets = []
    for name in slowness:
        chain = [name]
        # The chain ends at a name that is no product, such as `none`, or where it would run in a circle.
        while (slower := counts_toward.get(chain[-1])) in slowness and slower not in chain:
            chain.append(slower)
        meets.append(chain)
    slower_than_synchronized = pl.Series([bool(rank) for rank in slowness.values()], dtype=pl.Boolean)
    return products.with_columns(
        pl.col("offline").fill_null(slower_than_synchronized), meets=pl.Series(meets, dtype=pl.List(pl.String))
    )


@_once
def hourly_reserve_offers(case: Case) -> pl.DataFrame:
    """A row for each resource, product and period in which it is offered."""
    return by_period(case.tables["reserve_offers"], ["resource", "product"], case.book.periods)


def _next_slower(slowness: Mapping[str, int | None]) -> dict[str, str | None]:
    """For each of the case's products with one of PJM's names, the next slower such product."""
    fastest_first = sorted((rank, name) for name, rank in slowness.items() if rank is not None)
    return {
        name: next((other for other_rank, other in fastest_first if other_rank > rank), None)
        for rank, name in fastest_first
    }


@_once
def stability_members(case: Case) -> pl.DataFrame:
    """A row for each member of each limit in each period in which the limit has a value."""
    rows, periods = case.tables["stability_limits"], case.book.periods
    values = by_period(rows.select("limit", "period", "limit_mw").drop_nulls("limit_mw").unique(), ["limit"], periods)
    members = by_period(rows.drop("limit_mw"), ["limit", "resource"], periods)
    return members.join(values, on=["limit", "period"]).sort("limit", "period", "resource")


@_once
def all_contingencies(case: Case) -> pl.DataFrame:
    """The listed contingencies and those that the settings add, less the branches that are out of service.

    An added one is named after its element, and is left out where a listed one already loses just that element.
    """
    live = live_branches(case)["branch"]
    listed = case.tables["contingencies"].select(
        "contingency", pl.when(pl.col("branch").is_in(live.implode())).then("branch"), "resource"
    )
    listed = listed.filter(pl.col("branch").is_not_null() | pl.col("resource").is_not_null())
    elements_lost = (pl.col("branch").count() + pl.col("resource").count()).over("contingency")
    single = listed.filter(elements_lost == 1)
    every = [listed]
    for wanted, column, names in (
        (case.settings.outage_every_branch, "branch", live),
        (case.settings.outage_every_generator, "resource", case.book.resources["resource"]),
    ):
        if wanted:
            added = names.to_frame(column).join(single, on=column, how="anti")
            every.append(added.with_columns(contingency=pl.lit(f"loss of {column} ") + pl.col(column)))
    return pl.concat(every, how="diagonal").sort("contingency", "branch", "resource")


def penalty_factors(case: Case, constraints: pl.Series) -> pl.DataFrame:
    """`dispatch` and `pricing` factors for these constraints, in their order. In real time one value serves both."""
    given = case.tables["penalty_factors"]
    if constraints.is_empty():
        return given.clear()["dispatch", "pricing"]
    if case.settings.market == "real_time":
        given = given.with_columns(
            dispatch=pl.coalesce("dispatch", "pricing"), pricing=pl.coalesce("pricing", "dispatch")
        )
    usual_dispatch, usual_pricing = PENALTY_FACTORS[case.settings.market]
    if case.settings.flow_penalty is not None:
        usual_dispatch = usual_pricing = case.settings.flow_penalty
    is_stability_limit = pl.col("constraint").is_in(case.tables["stability_limits"]["limit"].implode())

    def default(usual: float, shortage_cost: float) -> pl.Expr:
        return pl.when(is_stability_limit).then(STABILITY_MULTIPLE * shortage_cost).otherwise(usual)

    factors = constraints.to_frame("constraint").join(given, on="constraint", how="left", maintain_order="left")
    return factors.select(
        pl.col("dispatch").fill_null(default(usual_dispatch, case.settings.shortage_penalty)),
        pl.col("pricing").fill_null(default(usual_pricing, case.settings.shortage_price)),
    )


def operating_days(case: Case) -> list[int]:
    """The day of each period, counted from 0: calendar days with a `start`, else every 24 hours."""
    return case.settings.operating_days()


def case_day(case: Case) -> date | None:
    """The first operating day, if anything names it."""
    return date.fromisoformat(case.book.dates[0]) if case.book.dates else None
