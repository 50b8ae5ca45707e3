"""The `settlements` table, and the day's totals."""

from collections.abc import Mapping

import polars as pl

from clearing.case.case import Case, hourly_bids
from clearing.settlement.cleared import Cleared
from clearing.settlement.hull_uplift import with_hull_uplift
from clearing.settlement.make_whole import make_whole
from clearing.settlement.offered_cost import cost_based_cost, offered_cost
from clearing.settlement.opportunity import lost_opportunity

BUYS = pl.col("kind").is_in(["dec", "demand"])
PROFIT = pl.col("revenue") + pl.col("make_whole") - pl.col("cost_based_cost")
"""Lost opportunity is no part of it, since that is a measure and not a payment."""


def settle(case: Case, tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each resource, then each bid. `tables` are a result's, and `case` has the settings that it used."""
    cleared = Cleared(case=case, tables=tables)
    rows = pl.concat([_resources(cleared), _bids(case, tables["awards"])], how="diagonal").fill_null(0.0)
    if "best_replies" in tables and tables["best_replies"].height:
        rows = with_hull_uplift(cleared, rows)
    return rows.with_columns(revenue=pl.col("energy_revenue") + pl.col("reserve_revenue")).with_columns(profit=PROFIT)


def _resources(cleared: Cleared) -> pl.DataFrame:
    cost_by_mode = offered_cost(cleared.fleet, cleared.modes)
    energy_cost = cleared.fleet.by_resource(cost_by_mode)
    reserve_cost = (cleared.reserve_mw * cleared.requirements.offer_price).sum(axis=0) * cleared.period_h
    cost = energy_cost + reserve_cost
    mwh = cleared.mw * cleared.period_h
    energy_revenue = mwh * cleared.lmp
    reserve_revenue = (cleared.reserve_mw * cleared.reserve_price).sum(axis=0) * cleared.period_h
    opportunity = lost_opportunity(cleared, energy_cost)
    return cleared.case.book.resources.select(
        "resource",
        "kind",
        mwh=mwh.sum(axis=1),
        energy_revenue=energy_revenue.sum(axis=1),
        reserve_revenue=reserve_revenue.sum(axis=1),
        offered_cost=cost.sum(axis=1),
        cost_based_cost=(cost_based_cost(cleared, cost_by_mode) + reserve_cost).sum(axis=1),
        make_whole=make_whole(cleared, loss=cost - energy_revenue - reserve_revenue),
        lost_opportunity=opportunity.lost,
        unpaid_stability_opportunity=opportunity.unpaid_for_stability,
    )


def _bids(case: Case, awards: pl.DataFrame) -> pl.DataFrame:
    """A bid pays or earns its LMP. A buyer's MWh, revenue and cost are negative."""
    prices = hourly_bids(case).select("period", "price", resource="bid")
    rows = prices.join(awards, on=["resource", "period"], maintain_order="left")
    mwh = pl.col("mw") * case.settings.period_h
    by_bid = rows.group_by("resource", "kind", maintain_order=True).agg(
        mwh=mwh.sum(), energy_revenue=mwh.dot("lmp"), offered_cost=mwh.dot("price")
    )
    return by_bid.with_columns(cost_based_cost="offered_cost")


def totals(
    case: Case, tables: Mapping[str, pl.DataFrame], *, penalty_cost: float, congestion_rent: float
) -> dict[str, float]:
    """The day's money and imbalances for the summary, from the tables `settlements` and `prices`."""
    sellers = tables["settlements"].filter(~BUYS).sum().row(0, named=True)
    buyers = tables["settlements"].filter(BUYS).sum().row(0, named=True)
    buses, period_h = tables["prices"], case.settings.period_h
    served_mw = (buses["demand_mw"] - buses["shortage_mw"]).to_numpy()
    fixed_load_payments = (served_mw * buses["lmp"].to_numpy()).sum() * period_h
    return {
        "objective": sellers["offered_cost"] + buyers["offered_cost"] + penalty_cost,
        "shortage_mwh": buses["shortage_mw"].to_numpy().sum() * period_h,
        "surplus_mwh": buses["surplus_mw"].to_numpy().sum() * period_h,
        "offered_cost": sellers["offered_cost"],
        "bid_value": -buyers["offered_cost"],
        "penalty_cost": penalty_cost,
        "cost_based_cost": sellers["cost_based_cost"],
        "load_payments": fixed_load_payments - buyers["energy_revenue"],
        "energy_payments": sellers["energy_revenue"],
        "reserve_payments": sellers["reserve_revenue"],
        "congestion_rent": congestion_rent,
        "make_whole": sellers["make_whole"],
        "lost_opportunity": sellers["lost_opportunity"] + buyers["lost_opportunity"],
        "uplift": sellers["make_whole"] + sellers["lost_opportunity"] + buyers["lost_opportunity"],
        "unpaid_stability_opportunity": sellers["unpaid_stability_opportunity"],
    }
