"""A synthetic hour short of reserve: `unit` holds 20 MW, `store` 10 MW and the idle `peaker` 30 MW."""

import pytest

from tests.clearing.verify.tampering import Cleared, demand, offer

UNIT, PEAKER, STORE = {"resource": "unit"}, {"resource": "peaker"}, {"resource": "store"}
PRIMARY, SYNCHRONIZED = {"product": "primary"}, {"product": "synchronized"}


@pytest.fixture(scope="module")
def hour():
    return Cleared(
        {
            "resources": [UNIT | {"ramp_up_mw_per_min": 2}, STORE | {"kind": "storage"}],
            "offers": [
                offer("unit", 200, 20),
                offer("peaker", 30, 900, eco_min_mw=25, start_cost=50_000, startup_h=0.1),
                offer("store", 15, 500),
            ],
            "storage": [STORE | {"capacity_mwh": 10, "initial_mwh": 10}],
            "demand": demand(100),
            "bids": [{"bid": "buyer", "kind": "dec", "mw": 10, "price": 50}],
            "reserves": [
                SYNCHRONIZED | {"mw": 40, "price": 850, "response_minutes": 10},
                PRIMARY | {"mw": 50, "price": 850, "response_minutes": 10},
                PRIMARY | {"mw": 30, "price": 300, "response_minutes": 10},
            ],
        }
    )


@pytest.mark.parametrize(
    ("table", "where", "cells", "problem"),
    [
        ("offers", UNIT, {"eco_max_mw": 120}, "unit, period 1: output and reserve come to 130 MW"),
        ("resources", UNIT, {"ramp_up_mw_per_min": 1}, "holds 20 MW of this and faster products, but can reach 10 MW"),
        ("resources", PEAKER, {"ramp_up_mw_per_min": 1}, "holds 30 MW of this and faster products, but can reach 29"),
        ("offers", PEAKER, {"startup_h": 0.5}, "peaker, primary, period 1: holds 30 MW while off"),
        ("reserves", PRIMARY, {"offline": False}, "peaker, primary, period 1: holds 30 MW while off"),
        (
            "reserve_providers",
            PRIMARY,
            UNIT,
            "peaker, primary, period 1: holds 30 MW, but is not one of its providers.",
        ),
        ("storage", STORE, {"min_mwh": 4}, "store, period 1: holds 10 MW of reserve, but has energy for 6 MW."),
        ("reserves", SYNCHRONIZED, {"counts_toward": "none"}, "primary in zone all, period 1: cleared_mw is 60"),
        ("reserves", {"price": 300}, {"price": 400}, "summary: penalty_cost is 14,500, but should be 16,500."),
        ("bids", {"bid": "buyer"}, {"mw": 8}, "buyer, period 1: -10 MW is not between 0 and its bid of -8 MW."),
        ("bids", {"bid": "buyer"}, {"price": 60}, "summary: bid_value is 500, but should be 600."),
    ],
)
def test_a_broken_rule_is_named(hour, table, where, cells, problem):
    assert problem in hour.stricter(table, where, **cells)


@pytest.mark.parametrize(
    ("table", "where", "cells", "problem"),
    [
        ("reserve_awards", UNIT, {"price": 1}, "unit, synchronized, period 1: price is 1, but should be 1,150."),
        ("reserve_awards", UNIT, {"mw": -1}, "the award of -1 MW is negative"),
        ("reserve_prices", PRIMARY, {"shortage_mw": 0}, "shortage_mw is 0, but should be 20."),
        ("reserve_prices", PRIMARY, {"requirement_mw": 60}, "requirement_mw is 60, but should be 80."),
        ("reserve_prices", PRIMARY, {"shadow_price": 900}, "shadow_price is 900, outside its curve's 0 to 850."),
        ("reserve_prices", SYNCHRONIZED, {"price": 850}, "price is 850, but should be 1,150."),
        ("awards", {"resource": "buyer"}, {"reserve_mw": 5}, "buyer, period 1: is a bid"),
    ],
)
def test_an_edited_figure_is_named(hour, table, where, cells, problem):
    assert problem in hour.edited(table, where, **cells)
