"""Every dollar of `rt_settlements`, `rt_load_settlements`, `rt_segments` and the summary, recomputed.

They are worked out from the same rounded tables as the settlement's, so they must agree to the cent.
"""

import numpy as np
import polars as pl

from clearing.verify import cost, summary
from clearing.verify.cells import Cells, index_of, summed_by
from clearing.verify.day import Day
from clearing.verify.problems import CENT, ROUNDING, Amount, Floats
from clearing.verify.real_time.intervals import Intervals
from clearing.verify.real_time.money import segments
from clearing.verify.real_time.money.horizon import Horizon
from clearing.verify.real_time.money.opportunity import Opportunity

_FLOATING_POINT = 1e-11
"""Of an amount."""
Columns = dict[str, Floats]


def check(day: Intervals) -> None:
    horizon = Horizon(day)
    opportunity = Opportunity(horizon)
    lost, withheld = opportunity.recomputed()
    by_segment = segments.recomputed(horizon, opportunity, lost)
    _check_segments(day, by_segment)
    resource = index_of(by_segment["resource"], day.names)
    of_resources = {
        "balancing_make_whole": summed_by(by_segment["balancing_make_whole"].to_numpy(), resource, len(day.names)),
        "lost_opportunity": lost.sum(axis=1),
        "unpaid_stability_opportunity": withheld.sum(axis=1).clip(0.0),
    }
    participants, load = _participants(horizon, of_resources), _load(day)
    _check_table(day, "settlements", "resource", day.day_ahead.all_names, participants)
    _check_table(day, "load_settlements", "bus", day.buses["bus"], load)

    rounding = ROUNDING * len(day.day_ahead.all_names)
    totals = {
        name: Amount(np.asarray(total), np.asarray(rounding + _FLOATING_POINT * abs(total)))
        for name, total in _totals(horizon, participants, load).items()
    }
    summary.check_figures(day.summary, totals, day.problems)


def _check_table(day: Intervals, table: str, key: str, names: pl.Series, columns: Columns) -> None:
    rows = Cells.fixed(day.frames[table], day.frames[table][key], names)
    for column, due in columns.items():
        within = CENT + _FLOATING_POINT * np.abs(due)
        day.problems.differ(f"rt_{table}, {key} " + names, column, rows.numbers(column)[:, 0], due, within)


def _check_segments(day: Intervals, due: pl.DataFrame) -> None:
    given, key = day.frames["segments"], ["resource", "first_period", "last_period", "segment", "must_run"]
    place = "rt_segments, resource {resource}, periods {first_period} to {last_period}: "
    for rows, others, fault in ((due, given, "the row is missing."), (given, due, "the rules give no such row.")):
        day.problems.rows(rows.join(others, on=key, how="anti", maintain_order="left"), place + fault)
    both = given.join(due, on=key, suffix="_due", maintain_order="left")
    for column in due.drop(key).columns:
        wrong = (pl.col(column) - pl.col(f"{column}_due")).abs() > CENT + _FLOATING_POINT * pl.col(column).abs()
        day.problems.rows(both.filter(wrong), f"{place}{column} is {{{column}}}, but should be {{{column}_due}}.")


def _participants(horizon: Horizon, credits: Columns) -> Columns:
    """For each resource, and then each bid. The day-ahead columns are those of the checked `settlements`."""
    day, day_ahead, count = horizon.day, horizon.day_ahead, len(horizon.day.names)
    bid_mw = day_ahead.all_mw[count:]
    reversed_mwh = -day.scheduled(bid_mw) * day.period_h
    bid_lmp = day.prices.numbers("lmp")[day.scheduled(day_ahead.all_bus[count:]), np.arange(day.periods)]
    later = horizon.period[day.periods :]
    bid_cost = (bid_mw * day_ahead.bids.numbers("price", 0.0))[:, later].sum(axis=1) * day.period_h

    def everyones(of_resources: Floats, of_bids: Floats | float = 0.0) -> Floats:
        return np.append(of_resources, np.broadcast_to(of_bids, len(bid_mw)))

    rows = Cells.fixed(
        day_ahead.frames["settlements"], day_ahead.frames["settlements"]["resource"], day_ahead.all_names
    )
    due = {f"day_ahead_{column}": rows.numbers(column)[:, 0] for column in ("mwh", "revenue", "make_whole")}
    due |= {column: everyones(amount) for column, amount in credits.items()}
    more_mwh = everyones((day.mw - day.plan.mw).sum(axis=1) * day.period_h, reversed_mwh.sum(axis=1))
    energy = everyones(horizon.balancing_energy_revenue.sum(axis=1), (reversed_mwh * bid_lmp).sum(axis=1))
    reserve = everyones(horizon.balancing_reserve_revenue.sum(axis=1))
    uplift = due["day_ahead_make_whole"] + due["balancing_make_whole"] + due["lost_opportunity"]
    total = due["day_ahead_revenue"] + energy + reserve + uplift
    cost_based = everyones(horizon.cost_based_cost.sum(axis=1), bid_cost)
    return due | {
        "real_time_mwh": due["day_ahead_mwh"] + more_mwh,
        "balancing_energy_revenue": energy,
        "balancing_reserve_revenue": reserve,
        "balancing_revenue": energy + reserve,
        "total_payment": total,
        "offered_cost": everyones(horizon.offered_cost.sum(axis=1), bid_cost),
        "cost_based_cost": cost_based,
        "profit": total - cost_based,
    }


def _served_mw(day: Day) -> Floats:
    return day.prices.numbers("demand_mw") - day.prices.numbers("shortage_mw")


def _valued(day: Intervals, price: str, day_ahead_mw: Floats, real_time_mw: Floats) -> tuple[Floats, Floats]:
    """$ by bus for these MW, day-ahead and in balancing, at a column of the prices."""
    first = day_ahead_mw * day.day_ahead.prices.numbers(price) * day.day_ahead.period_h
    second = (real_time_mw - day.scheduled(day_ahead_mw)) * day.prices.numbers(price) * day.period_h
    return first.sum(axis=1), second.sum(axis=1)


def _load(day: Intervals) -> Columns:
    bought_mw, served_mw = _served_mw(day.day_ahead), _served_mw(day)
    bought_mwh = bought_mw.sum(axis=1) * day.day_ahead.period_h
    day_ahead, balancing = _valued(day, "lmp", bought_mw, served_mw)
    return {
        "day_ahead_mwh": bought_mwh,
        "real_time_mwh": bought_mwh + (served_mw - day.scheduled(bought_mw)).sum(axis=1) * day.period_h,
        "day_ahead_payment": day_ahead,
        "balancing_payment": balancing,
        "total_payment": day_ahead + balancing,
    }


def _offset_mw(day: Day) -> Floats:
    return day.hourly(day.frames["losses"].filter(kind="island"), "name", day.buses["bus"]).numbers("offset_mw", 0.0)


def _totals(horizon: Horizon, participants: Columns, load: Columns) -> dict[str, float]:
    day, both = horizon.day, (horizon.day_ahead, horizon.day)
    buys = cost.buyers(horizon.day_ahead)
    sellers, buyers = (
        {name: float(amounts @ who) for name, amounts in participants.items()} for who in (1 - buys, buys)
    )
    surplus = [each.sum() for each in _valued(day, "lmp", *(market.prices.numbers("surplus_mw") for market in both))]
    loss_rent = [each.sum() for each in _valued(day, "energy", *map(_offset_mw, both))]
    collected = load["balancing_payment"].sum() - buyers["balancing_revenue"]
    credits = ("balancing_make_whole", "lost_opportunity", "unpaid_stability_opportunity")
    return {name: sellers[name] for name in credits} | {
        "day_ahead_surplus_payments": surplus[0],
        "day_ahead_loss_rent": loss_rent[0],
        "balancing_load_payments": collected,
        "balancing_surplus_payments": surplus[1],
        "balancing_energy_payments": sellers["balancing_energy_revenue"],
        "balancing_congestion_rent": collected + surplus[1] - sellers["balancing_energy_revenue"] - loss_rent[1],
        "balancing_loss_rent": loss_rent[1],
        "balancing_reserve_payments": sellers["balancing_reserve_revenue"],
        "uplift": sellers["balancing_make_whole"] + sellers["lost_opportunity"],
        "total_load_payments": load["total_payment"].sum() - buyers["total_payment"],
        "total_seller_payments": sellers["total_payment"],
        "offered_cost": horizon.offered_cost[:, : day.periods].sum(),
        "cost_based_cost": horizon.cost_based_cost[:, : day.periods].sum(),
        "congestion_rent": sum(float(day.frames[name]["rent"].sum()) for name in ("constraints", "link_flows")),
        "shortage_mwh": day.prices.numbers("shortage_mw").sum() * day.period_h,
        "surplus_mwh": day.prices.numbers("surplus_mw").sum() * day.period_h,
    }
