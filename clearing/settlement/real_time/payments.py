"""The tables that settle both markets, and their totals."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from clearing.arrays import Floats, period_index, positions
from clearing.case.case import Case, all_buses, hourly_bids
from clearing.results.result import Result
from clearing.results.simulation import RT_SETTLEMENT_SCHEMAS
from clearing.settlement.payments import BUYS
from clearing.settlement.real_time.markets import Market, Markets
from clearing.settlement.real_time.opportunity import lost_opportunity
from clearing.settlement.real_time.own_loss import own_loss
from clearing.settlement.real_time.segments import segments
from clearing.settlement.real_time.uncalled import Uncalled

_DECIMALS = 6


def settle_real_time(
    case: Case, real_time: Case, day_ahead: Result, rt_tables: Mapping[str, pl.DataFrame]
) -> tuple[dict[str, pl.DataFrame], dict[str, float]]:
    """`rt_settlements`, `rt_load_settlements` and `rt_segments`, and the totals for the summary's `real_time`.

    `case` and `real_time` have the settings that each market used, and `rt_tables` are those of `RT_SCHEMAS`.
    """
    markets = Markets.of(case, real_time, day_ahead.tables, rt_tables)
    uncalled = Uncalled.of(markets)
    opportunity = lost_opportunity(markets, uncalled)
    by_segment = segments(markets, lost_opportunity=opportunity.lost, own_loss=own_loss(markets, uncalled.where))

    cost_based_cost = markets.on_cost_schedules().cost
    resources = case.book.resources.select(
        "resource",
        more_mwh=(markets.real_time.mw - markets.day_ahead_mw).sum(axis=1) * markets.interval_h,
        balancing_energy_revenue=markets.balancing_energy_revenue.sum(axis=1),
        balancing_reserve_revenue=markets.balancing_reserve_revenue.sum(axis=1),
        lost_opportunity=opportunity.lost.sum(axis=1),
        unpaid_stability_opportunity=np.maximum(opportunity.unpaid_for_stability.sum(axis=1), 0.0),
        offered_cost=markets.cost.sum(axis=1),
        cost_based_cost=cost_based_cost.sum(axis=1),
    )
    make_whole = by_segment.group_by("resource").agg(pl.sum("balancing_make_whole"))
    in_real_time = pl.concat([resources.join(make_whole, on="resource", how="left"), _bids(markets)], how="diagonal")
    tables = {
        "rt_settlements": _both_markets(day_ahead.settlements, in_real_time),
        "rt_load_settlements": _load(markets),
        "rt_segments": by_segment,
    }
    totals = _totals(markets, tables) | {"cost_based_cost": cost_based_cost[:, : markets.intervals].sum()}
    totals = {name: round(float(amount), _DECIMALS) + 0.0 for name, amount in totals.items()}
    return {name: _tidy(name, table) for name, table in tables.items()}, totals


def _both_markets(day_ahead: pl.DataFrame, real_time: pl.DataFrame) -> pl.DataFrame:
    """Day-ahead lost opportunity is a measure and no payment, so it is no part of the total."""
    first = day_ahead.select(
        "resource", "kind", day_ahead_mwh="mwh", day_ahead_revenue="revenue", day_ahead_make_whole="make_whole"
    )
    credits = ("day_ahead_make_whole", "balancing_make_whole", "lost_opportunity")
    return (
        first.join(real_time, on="resource", how="left", maintain_order="left")
        .fill_null(0.0)
        .with_columns(
            real_time_mwh=pl.col("day_ahead_mwh") + pl.col("more_mwh"),
            balancing_revenue=pl.col("balancing_energy_revenue") + pl.col("balancing_reserve_revenue"),
        )
        .with_columns(total_payment=pl.sum_horizontal("day_ahead_revenue", "balancing_revenue", *credits))
        .with_columns(profit=pl.col("total_payment") - pl.col("cost_based_cost"))
    )


def _bids(markets: Markets) -> pl.DataFrame:
    """A bid has no real-time MW, so its award is reversed at the real-time price of its bus.

    Its own price counts only for the MW that stand as delivered, after the actuals end.
    """
    case, lmp = markets.day_ahead.case, markets.real_time.at_buses("lmp")
    rows = hourly_bids(case).select("bus", "period", "price", resource="bid")
    rows = rows.join(markets.day_ahead.tables["awards"].select("resource", "period", "mw"), on=["resource", "period"])

    def by_period(by_interval: Floats) -> Floats:
        return np.asarray(markets.delivered(by_interval).reshape(len(lmp), -1, markets.in_a_period).sum(axis=2))

    cells = positions(rows["bus"], all_buses(case)["bus"]), period_index(rows)
    rows = rows.with_columns(
        covered_h=by_period(np.ones(lmp.shape))[cells] * markets.interval_h,
        dollars_per_mw=by_period(lmp)[cells] * markets.interval_h,
    )
    mw = pl.col("mw")
    by_bid = rows.group_by("resource").agg(
        more_mwh=-mw.dot("covered_h"),
        balancing_energy_revenue=-mw.dot("dollars_per_mw"),
        offered_cost=(mw * (case.settings.period_h - pl.col("covered_h"))).dot("price"),
    )
    return by_bid.with_columns(cost_based_cost="offered_cost")


def _load(markets: Markets) -> pl.DataFrame:
    """A row for each bus. Load pays for what it is served."""
    day_ahead, real_time = markets.day_ahead, markets.real_time
    bought_mw = day_ahead.at_buses("demand_mw") - day_ahead.at_buses("shortage_mw")
    served_mw = real_time.at_buses("demand_mw") - real_time.at_buses("shortage_mw")
    bought_mwh = bought_mw * day_ahead.period_h
    more_mwh = (served_mw - markets.scheduled(bought_mw)) * markets.interval_h
    rows = all_buses(day_ahead.case).select(
        "bus",
        day_ahead_mwh=bought_mwh.sum(axis=1),
        real_time_mwh=bought_mwh.sum(axis=1) + more_mwh.sum(axis=1),
        day_ahead_payment=(bought_mwh * day_ahead.at_buses("lmp")).sum(axis=1),
        balancing_payment=(more_mwh * real_time.at_buses("lmp")).sum(axis=1),
    )
    return rows.with_columns(total_payment=pl.col("day_ahead_payment") + pl.col("balancing_payment"))


def _loss_offset_mw(market: Market) -> Floats:
    """(bus, period): each island's loss offset, at the bus that it is named for."""
    islands, buses = market.tables["losses"].filter(kind="island"), all_buses(market.case)["bus"]
    offset_mw = np.zeros((len(buses), market.shape[1]))
    offset_mw[positions(islands["name"], buses), period_index(islands)] = islands["offset_mw"].to_numpy()
    return offset_mw


def _valued(markets: Markets, price: str, day_ahead_mw: Floats, real_time_mw: Floats) -> tuple[float, float]:
    """$ day-ahead and in balancing, for MW by bus at a column of the prices."""
    day_ahead, real_time = markets.day_ahead, markets.real_time
    more_mw = real_time_mw - markets.scheduled(day_ahead_mw)
    return (
        float((day_ahead_mw * day_ahead.at_buses(price)).sum() * day_ahead.period_h),
        float((more_mw * real_time.at_buses(price)).sum() * real_time.period_h),
    )


def _totals(markets: Markets, tables: Mapping[str, pl.DataFrame]) -> dict[str, float]:
    """In each market:  load payments + surplus payments = energy payments + congestion rent + loss rent."""
    both, real_time = (markets.day_ahead, markets.real_time), markets.real_time
    sellers = tables["rt_settlements"].filter(~BUYS).sum().row(0, named=True)
    buyers = tables["rt_settlements"].filter(BUYS).sum().row(0, named=True)
    load = tables["rt_load_settlements"].sum().row(0, named=True)
    day_ahead_surplus, surplus = _valued(markets, "lmp", *(each.at_buses("surplus_mw") for each in both))
    day_ahead_loss_rent, loss_rent = _valued(markets, "energy", *(_loss_offset_mw(each) for each in both))
    load_payments = load["balancing_payment"] - buyers["balancing_revenue"]
    energy_payments = sellers["balancing_energy_revenue"]
    return {
        "day_ahead_surplus_payments": day_ahead_surplus,
        "day_ahead_loss_rent": day_ahead_loss_rent,
        "balancing_load_payments": load_payments,
        "balancing_surplus_payments": surplus,
        "balancing_energy_payments": energy_payments,
        "balancing_congestion_rent": load_payments + surplus - energy_payments - loss_rent,
        "balancing_loss_rent": loss_rent,
        "balancing_reserve_payments": sellers["balancing_reserve_revenue"],
        "balancing_make_whole": sellers["balancing_make_whole"],
        "lost_opportunity": sellers["lost_opportunity"],
        "uplift": sellers["balancing_make_whole"] + sellers["lost_opportunity"],
        "unpaid_stability_opportunity": sellers["unpaid_stability_opportunity"],
        "total_load_payments": load["total_payment"] - buyers["total_payment"],
        "total_seller_payments": sellers["total_payment"],
        "offered_cost": markets.cost[:, : markets.intervals].sum(),
        "congestion_rent": sum(float(real_time.tables[name]["rent"].sum()) for name in ("constraints", "link_flows")),
        "shortage_mwh": real_time.at_buses("shortage_mw").sum() * markets.interval_h,
        "surplus_mwh": real_time.at_buses("surplus_mw").sum() * markets.interval_h,
    }


def _tidy(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """The table's own columns, rounded, with no negative zero."""
    table = table.select(pl.col(column).cast(dtype) for column, dtype in RT_SETTLEMENT_SCHEMAS[name].items())
    rounded = pl.col(pl.Float64).round(_DECIMALS)
    return table.with_columns(pl.when(rounded != 0).then(rounded).otherwise(0.0).name.keep())
