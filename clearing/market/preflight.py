"""What stops a valid case from clearing, and what a user should know before it does."""

from dataclasses import replace

import numpy as np
import polars as pl

from clearing.case.case import Case, hourly_demand
from clearing.model.model import Model
from clearing.solve.adapter import Request, solve_mip
from clearing.solve.reduction import local_part, reduce
from offersel import Fault
from offersel.tables import Checker


def check_clearable(case: Case) -> None:
    check, offers = Checker(), case.tables["offers"]
    if case.tables["demand"].is_empty() and case.tables["bids"].is_empty():
        check.add(Fault("The case has nothing to serve. Add a demand table with the columns period and mw."))
    days = offers.drop_nulls("day").unique("day", keep="first", maintain_order=True)
    check.rows(
        days.slice(1, 1), pl.lit(True), "day", "a case clears one day, and {day} is a second. Give each its own."
    )
    check.raise_if_any()


def check_each_resource(model: Model) -> None:
    """Refuse, by name, every resource whose own terms cannot all be met, whatever the market does."""
    check, book, alone = Checker(), model.case.book, local_part(model.dispatch)
    alone = replace(alone, cost=np.zeros(len(alone.cost)))
    row_owner = alone.owner[np.append(alone.matrix.indices, 0)[alone.matrix.indptr[:-1]]]
    stuck = []
    for owner in np.unique(model.fleet.unit_owner):
        own = reduce(replace(alone, coupling=row_owner != owner).fixed(alone.owner != owner, 0.0))
        if own is None or solve_mip(local_part(own.program), Request()).x is None:
            stuck.append(book.resources["resource"][int(owner)])
    named = pl.col("resource").is_in(pl.Series(stuck, dtype=pl.String).implode())
    storage = book.tables["storage"].with_columns(pl.col("final_mwh").fill_null(pl.col("initial_mwh")))
    check.rows(
        storage,
        named,
        "final_mwh",
        "within its offers and times it cannot get from {initial_mwh} MWh to {final_mwh} MWh. "
        "Lower final_mwh, or let it charge more or for longer.",
    )
    check.rows(
        book.resources.join(storage, on="resource", how="anti"),
        named,
        "initial_hours",
        "no path from its initial state meets its times, ramps and limits. Loosen one, or change the initial state.",
    )
    check.raise_if_any()


def advisories(case: Case) -> list[str]:
    """Given values that will have no effect, and gaps that may be oversights."""
    tables, book = case.tables, case.book
    idle_tiers = (pl.col("hot_to_cold_h") == 0) & (pl.col("hot_start_cost") != pl.col("cold_start_cost"))
    ac_terms = pl.any_horizontal(
        pl.col("reactance", "emergency_mw").is_not_null(), pl.col("tap") != 1, pl.col("shift_deg") != 0
    )
    links = tables["branches"].filter(kind="dc")
    unserved = (
        pl.int_range(1, book.periods + 1, eager=True).to_frame("period").join(hourly_demand(case), "period", "anti")
    )
    hybrids = book.resources.filter(kind="hybrid")
    topics = {
        "Reactive and station limits are read but not enforced": tables["stability_limits"].filter(
            pl.col("kind") != "real_power"
        )["limit"],
        "With no hot_to_intermediate_h or hot_to_cold_h, every start is cold": book.offers.filter(idle_tiers)[
            "resource"
        ],
        "A DC link keeps to normal_mw; its reactance, tap, shift and emergency rating have no effect": links.filter(
            ac_terms
        )["branch"],
        "A DC link is never overloaded, so its penalty factor has no effect": links.join(
            tables["penalty_factors"], left_on="branch", right_on="constraint"
        )["branch"],
        "Periods with no demand row have no fixed load": unserved["period"],
        "Hybrids with no profile have no on-site generation": hybrids.join(tables["profiles"], "resource", "anti")[
            "resource"
        ],
    }
    return [f"{topic}: {_some(names)}." for topic, names in topics.items() if len(names)]


def _some(names: pl.Series) -> str:
    names = names.unique().sort()
    return ", ".join(map(str, names[:10])) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")
