"""Uplift under convex-hull prices, on half an hour whose awards and best replies are written down."""

import polars as pl
import pytest

from clearing.settlement.payments import settle, totals
from tests.clearing.settlement.written_days import offer, written, written_tables

BIDS = {"buyer": ("dec", 60, -4), "dear": ("inc", 70, 2), "marginal": ("inc", 49.9, 0)}
"""The kind, price and award of bids for 10 MW. The LMP is $50."""


@pytest.fixture(scope="module")
def settled():
    """A MW earns 50 - 5 - 20 as energy, 12 - 2 - 5 as upward reserve and 3 as downward reserve."""
    case, tables = written(
        [offer(100, 20)],
        [40],
        [50],
        held={"spin": [10]},
        shadow={"spin": [12], "lower": [3], "S": [5]},
        settings={"period_minutes": 30},
        reserves=[
            {"product": "spin", "mw": 10, "price": 100},
            {"product": "lower", "mw": 10, "price": 100, "direction": "down"},
        ],
        reserve_offers=[{"resource": "unit", "product": "spin", "mw": 30, "price": 2}],
        stability_limits=[{"limit": "S", "resource": "unit", "limit_mw": 50, "includes_reserves": True}],
        bids=[{"bid": name, "kind": kind, "mw": 10, "price": price} for name, (kind, price, _) in BIDS.items()],
    )
    bids = [{"resource": name, "kind": kind, "period": 1, "mw": mw, "lmp": 50} for name, (kind, _, mw) in BIDS.items()]
    tables["awards"] = pl.concat([tables["awards"], pl.DataFrame(bids, tables["awards"].schema)])
    best = written_tables(case, [70], [50], held={"spin": [30], "lower": [10]})
    return case, settle(case, tables | {"best_replies": best["awards"], "best_reply_reserves": best["reserve_awards"]})


def test_it_is_the_best_profit_less_that_on_the_awards_net_of_offers_and_the_stability_limit(settled):
    _, rows = settled
    assert dict(rows.select("resource", pl.col("lost_opportunity").round(6)).rows()) == {
        "unit": (30 * 25 + 20 * 5 + 10 * 3) / 2,
        "buyer": 6 * 10 / 2,
        "dear": 2 * 20 / 2,
        "marginal": 0.5,
    }


def test_the_totals_count_reserve_offers_and_both_sides_bids(settled):
    case, rows = settled
    prices = pl.DataFrame({"demand_mw": [100.0], "shortage_mw": 10.0, "surplus_mw": 4.0, "lmp": 50.0})
    money = totals(case, {"settlements": rows, "prices": prices}, penalty_cost=7, congestion_rent=0)
    offered = (40 * 20 + 10 * 2 + 2 * 70) / 2
    due = {"offered_cost": offered, "cost_based_cost": offered, "bid_value": 120, "objective": offered - 120 + 7}
    due |= {"shortage_mwh": 5, "surplus_mwh": 2, "load_payments": (90 + 4) * 50 / 2}
    due |= {"lost_opportunity": 490.5, "uplift": 490.5}
    assert {name: money[name] for name in due} == pytest.approx(due)
