"""A price taker's energy, settled by the rules that settle a clearing."""

import polars as pl

from clearing.case.case import Case
from clearing.settlement.cleared import Cleared
from clearing.settlement.make_whole import make_whole
from clearing.settlement.offered_cost import cost_based_cost, lowest_cost_schedules, offered_cost
from clearing.settlement.payments import PROFIT


def settle_price_takers(
    case: Case, schedules: pl.DataFrame, candidates: pl.DataFrame, awards: pl.DataFrame
) -> pl.DataFrame:
    """`schedules`, which has at most one row of `candidates` for each resource, with the money of these awards.

    A cost schedule is its own cost, since it stands for a fuel. Any other is costed as in a clearing.
    """
    own_costs = schedules.filter(schedule_type="cost")
    costs = pl.concat([own_costs, candidates.join(own_costs, on="resource", how="anti", maintain_order="left")])
    cleared = Cleared(case=case, tables={"selections": schedules, "candidates": costs, "awards": awards})
    cost_by_mode = offered_cost(cleared.fleet, cleared.modes)
    cost, mwh = cleared.fleet.by_resource(cost_by_mode), cleared.mw * cleared.period_h
    revenue = mwh * cleared.lmp
    money = case.book.resources.select(
        "resource",
        "owner",
        run_h=(cleared.mw != 0).sum(axis=1) * cleared.period_h,
        mwh=mwh.sum(axis=1),
        revenue=revenue.sum(axis=1),
        offered_cost=cost.sum(axis=1),
        make_whole=make_whole(cleared, loss=cost - revenue),
        cost_based_cost=cost_based_cost(cleared, cost_by_mode).sum(axis=1),
    )
    return (
        schedules.join(money, on="resource")
        .join(lowest_cost_schedules(costs).rename({"schedule": "cost_schedule"}), on="resource", how="left")
        .with_columns(pl.col("cost_schedule").fill_null(pl.col("schedule")), profit=PROFIT)
    )
