"""Bids and the day's totals, against arithmetic, in half-hour periods."""

import polars as pl

import clearing
from clearing.settlement.payments import _bids, totals
from tests.clearing.random_cases import settings_rows
from tests.clearing.settlement.written_days import offer

TABLES = {
    "offers": [offer(200, 30)],
    "demand": [{"mw": 100}],
    "bids": [
        {"bid": "seller", "kind": "inc", "mw": 10, "price": 20},
        {"bid": "buyer", "kind": "dec", "mw": 40, "price": 50},
    ],
    "settings": settings_rows({"periods": 1, "period_minutes": 30}),
}


def test_a_bid_settles_at_its_lmp_with_no_uplift():
    rows = clearing.clear(clearing.read(TABLES), gap=0).settlements.drop("kind", "energy_revenue", "profit")
    assert rows.rows()[1:] == [("buyer", -20, 0, -600, -1000, -1000, 0, 0, 0), ("seller", 5, 0, 150, 100, 100, 0, 0, 0)]


def test_the_totals_add_up_the_sellers_and_the_buyers_apart():
    columns = ("kind", "offered_cost", "cost_based_cost", "energy_revenue", "reserve_revenue", "make_whole")
    rows = [("generator", 900, 800, 700, 50, 150), ("inc", 10, 10, 20, 0, 0), ("demand", -70, -70, -60, 0, 0)]
    settlements = pl.DataFrame(rows, columns, orient="row")
    tables = {
        "settlements": settlements.with_columns(lost_opportunity=3, unpaid_stability_opportunity=4),
        "prices": pl.DataFrame({"demand_mw": [100, 20], "shortage_mw": [6, 0], "surplus_mw": [0, 2], "lmp": [10, 5]}),
    }
    assert totals(clearing.read(TABLES), tables, penalty_cost=1000, congestion_rent=7) == {
        "objective": 910 - 70 + 1000,
        "shortage_mwh": 3,
        "surplus_mwh": 1,
        "offered_cost": 910,
        "bid_value": 70,
        "penalty_cost": 1000,
        "cost_based_cost": 810,
        "load_payments": (94 * 10 + 20 * 5) / 2 + 60,
        "energy_payments": 720,
        "reserve_payments": 50,
        "congestion_rent": 7,
        "make_whole": 150,
        "lost_opportunity": 9,  # At convex-hull prices a buyer can have some too.
        "uplift": 159,
        "unpaid_stability_opportunity": 8,
    }


def test_bids_are_settled_in_the_order_of_their_awards():
    names = [f"bid {number:02}" for number in range(30)]
    case = clearing.read(TABLES | {"bids": [{"bid": name, "kind": "inc", "mw": 1, "price": 1} for name in names]})
    awards = pl.DataFrame({"resource": names, "kind": "inc", "mw": 1.0, "lmp": 30.0}).with_columns(
        period=pl.lit(1, pl.Int64)
    )
    assert _bids(case, awards)["resource"].to_list() == names
