"""The real-time settlement of awards drawn at random: each bill against the slow twin, and the totals by hand."""

from functools import cache

import polars as pl
import pytest

from clearing.settlement.real_time.payments import settle_real_time
from tests.clearing.random_cases import seeds
from tests.clearing.settlement.plain_market_rows import keyed
from tests.clearing.settlement.plain_real_time import assert_settled_as_the_twin
from tests.clearing.settlement.random_intervals import BIDS, IN_A_PERIOD, PERIOD_H, PERIODS, random_markets

INTERVAL_H = PERIOD_H / IN_A_PERIOD


@cache
def settled(seed):
    case, real_time, day_ahead, rt_tables = random_markets(seed)
    money, totals = settle_real_time(case, real_time, day_ahead, rt_tables)
    return case, real_time, day_ahead.tables | rt_tables | money, totals


@pytest.mark.parametrize("seed", seeds(4))
def test_each_bill_is_the_twins(seed):
    assert_settled_as_the_twin(*settled(seed)[:3])


def served_mw(row):
    return row["demand_mw"] - row["shortage_mw"]


@pytest.mark.parametrize("seed", seeds(1))
def test_the_totals_and_the_bills_of_load_and_bids(seed):
    _, real_time, tables, totals = settled(seed)
    planned, actual = (keyed(tables[name], "bus") for name in ("prices", "rt_prices"))
    for prices, losses in ((planned, tables["losses"]), (actual, tables["rt_losses"])):
        offsets = keyed(losses, "name")
        for key, row in prices.items():
            row["offset_mw"] = offsets[key]["offset_mw"] if key in offsets else 0

    def valued(mw, price):
        """Day-ahead, and in balancing."""
        first = sum(mw(row) * price(row) * PERIOD_H for row in planned.values())
        more = [(mw(row) - mw(planned[bus, t // IN_A_PERIOD])) * price(row) for (bus, t), row in actual.items()]
        return first, sum(more) * INTERVAL_H

    load, load_mwh = valued(served_mw, lambda row: row["lmp"]), valued(served_mw, lambda _: 1)
    surplus = valued(lambda row: row["surplus_mw"], lambda row: row["lmp"])
    loss_rent = valued(lambda row: row["offset_mw"], lambda row: row["energy"])
    assert tables["rt_load_settlements"].drop("bus").sum().row(0) == pytest.approx(
        (load_mwh[0], sum(load_mwh), *load, sum(load))
    )

    bills, awards = tables["rt_settlements"], keyed(tables["awards"], "resource")
    for name in BIDS:
        later = range(real_time.book.periods, PERIODS * IN_A_PERIOD)
        mwh = sum(awards[name, t // IN_A_PERIOD]["mw"] * INTERVAL_H for t in later)
        assert bills.filter(resource=name)["real_time_mwh", "offered_cost"].row(0) == pytest.approx((mwh, 25 * mwh))

    buyer = bills.row(by_predicate=pl.col("resource") == "buyer", named=True)
    sellers = bills.filter(pl.col("resource") != "buyer").sum().row(0, named=True)
    paid_in, paid_out = load[1] - buyer["balancing_revenue"], sellers["balancing_energy_revenue"]
    due = {
        "day_ahead_surplus_payments": surplus[0],
        "day_ahead_loss_rent": loss_rent[0],
        "balancing_load_payments": paid_in,
        "balancing_surplus_payments": surplus[1],
        "balancing_energy_payments": paid_out,
        "balancing_congestion_rent": paid_in + surplus[1] - paid_out - loss_rent[1],
        "balancing_loss_rent": loss_rent[1],
        "uplift": sellers["balancing_make_whole"] + sellers["lost_opportunity"],
        "total_load_payments": sum(load) - buyer["total_payment"],
        "total_seller_payments": sellers["total_payment"],
        "shortage_mwh": tables["rt_prices"]["shortage_mw"].sum() * INTERVAL_H,
        "surplus_mwh": tables["rt_prices"]["surplus_mw"].sum() * INTERVAL_H,
    }
    assert {name: totals[name] for name in due} == pytest.approx(due, abs=0.001)
