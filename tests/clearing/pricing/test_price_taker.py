"""Paths at given prices, in half-hours."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import offersel
from clearing.pricing.price_taker import PriceTakers, market_of_islands
from clearing.solve.clock import Clock
from tests.clearing.mitigation.markets import Market


def book_of(market):
    return offersel.read({name: rows for name, rows in market.items() if name not in ("branches", "demand")})


def paths(market, lmp):
    book = book_of(market)
    case = market_of_islands(book)
    with ThreadPoolExecutor(1) as pool:
        takers = PriceTakers(case, offersel.select(case.book).offers(), Clock(), pool)
        response = takers.at(np.tile(lmp, (book.resources.height, 1)))
    assert response.unproved == 0
    return {name: [round(each, 4) for each in mw] for name, mw in response.awards.group_by("resource").agg("mw").rows()}


def test_of_two_paths_that_earn_the_same_it_takes_the_one_that_does_less():
    """Every offer is $30, and so is the first price."""
    market = Market([], [0] * 3, period_minutes=30).unit("flexible", "B", 100, 30).unit("small", "B", 0.5, 30)
    market.unit("block", "B", 500, 30, eco_min_mw=500).store("store", "B", 30, {"initial_mwh": 500})
    market.unit("load", "B", 0, 30, eco_min_mw=-50)
    gently = {1: {"eco_min_mw": -5, "eco_max_mw": -5}}
    market.unit("pump", "B", -80, 30, hours=gently, eco_min_mw=-80, status="must_run")
    market.unit("sloped", "B", 100, 10, sloped=True, mw1=13, mw2=100, price2=97, hours={3: {"price2": 10}})
    assert paths(market, [30, 30.01, 29.99]) == {
        "flexible": [0, 100, 0],
        "small": [0, 0.5, 0],
        "block": [0, 500, 0],
        "store": [0, 100, -100],
        "load": [0, 0, -50],
        "pump": [-5, -80, -80],
        "sloped": [33, 33.01, 100],
    }


def test_of_two_blocks_that_earn_the_same_it_runs_the_smaller():
    """It has one start and may run for one period. 100 MW earn a cent each, and half a MW earns $2 a MW."""
    smaller = {2: {"eco_min_mw": 0.5, "eco_max_mw": 0.5, "price1": 28}}
    once = {"max_run_h": 0.5, "max_daily_starts": 1}
    market = Market([], [0] * 2, period_minutes=30).unit("G", "B", 100, 29.99, hours=smaller, eco_min_mw=100, **once)
    assert paths(market, [30.0, 30.0]) == {"G": [0, 0.5]}


def test_an_island_can_supply_the_most_that_its_resource_draws_in_any_period():
    gently = {1: {"eco_min_mw": -5, "eco_max_mw": -5}}
    market = Market([], [0] * 2).unit("pump", "B", -80, 30, hours=gently, eco_min_mw=-80)
    assert market_of_islands(book_of(market)).tables["bids"]["mw"].min() >= 80


def test_with_nothing_available_nothing_runs():
    assert paths(Market([], [0]).unit("G", "B", 100, 30, status="unavailable"), [50.0]) == {"G": [0]}
