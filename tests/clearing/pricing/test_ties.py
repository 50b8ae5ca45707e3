"""Ties among awards and among prices follow the stated rules, and never a name."""

import random

import pytest

from tests.clearing.mitigation.markets import Market, line, link
from tests.clearing.pricing.islands import Islands, lmps_by_bus
from tests.clearing.properties.cleared import cleared
from tests.clearing.properties.test_invariances import (
    dollars_of,
    renaming_buses,
    renaming_resources,
    reversing_branches_and_links,
    same_as,
    scaling_the_interface,
)
from tests.clearing.random_cases import seeds, settings_rows
from tests.clearing.verify.tampering import demand, offer

PASSED = {"tps_failed": False}


def awards_mw(result):
    return dict(result.awards.select("resource", "mw").rows())


def lmps(result):
    return dict(result.prices.select("bus", "lmp").rows())


def shadow_prices(result):
    rows = result.constraints.select("constraint", "contingency", "shadow_price").rows()
    return {(name, contingency): price for name, contingency, price in rows if price}


def test_of_the_valid_prices_the_nearest_to_the_dearest_running_offer_is_taken():
    """Half-hours. `stuck` asks $90, but `next` would run at anything over $35."""
    market = Islands(3, period_minutes=30)
    market.island("steps", [100, 200, 300], offer("c", 100, 20), offer("a", 200, 50, mw1=100, mw2=200, price2=80))
    stuck = offer("stuck", 40, 90, eco_min_mw=40, status="must_run")
    market.island("stuck", [140] * 3, offer("base", 100, 20), offer("next", 50, 35), stuck)
    market.island("idle", [0] * 3, offer("G", 100, 30))
    market.island("supplier", [0] * 3, offer("G", 100, 20)).load("supplied", 60, 60, 60)
    market.branch(link("D", "supplier", "supplied", 60))
    assert lmps_by_bus(cleared(market)) == {
        "steps": [20, 50, 80],
        "stuck": [35] * 3,
        "idle": [0] * 3,
        "supplier": [20] * 3,
        "supplied": [20] * 3,
    }


def test_limits_that_are_exactly_met_have_the_lowest_prices_and_then_the_most_even():
    """Each line allows 60 MW. A $20 unit stands at its far end, and a $50 unit beside the load."""
    market = Islands(2, period_minutes=30, reference_bus="scaled far")
    for name, load_mw in (("exactly full", [10, 60]), ("in series", [10, 100]), ("scaled", [60, 100])):
        market.island(name, load_mw, offer("dear", 100, 50)).unit(name, f"{name} far", 200, 20)
        market.branch(line(name, name, f"{name} far", 60))
    market.add("stability_limits", limit="station", resource="in series", limit_mw=60)
    market.add("interfaces", interface="seam", branch="scaled", weight=-3, limit_mw=180)
    result = cleared(market)
    assert lmps_by_bus(result)["exactly full"] == lmps_by_bus(result)["exactly full far"] == [20, 20]
    assert lmps_by_bus(result)["scaled"] == [20, 50]
    due = {"in series": 15, "station": 15, "scaled": 15, "seam": 5}
    assert shadow_prices(result) == {(name, None): price for name, price in due.items()}


def test_the_energy_price_comes_first_even_if_a_line_that_is_exactly_full_then_has_a_price():
    """Y's $50 is the dearest running offer. X is at $49, so the load-weighted price is $50 only with Z at $51."""
    market = Islands(2).branch(line("L", "X", "Y", 80)).branch(line("M", "Y", "Z", 60))
    for bus, load_mw, price in (("X", 60, 49), ("Y", 100, 50), ("Z", 60, 80)):
        market.island(bus, [0, load_mw], offer("G", 200, price))
    assert lmps(cleared(market)) == {"B": 0, "X": 49, "Y": 50, "Z": 51}


def test_twin_lines_share_a_shadow_price_and_the_base_case_comes_first():
    lines = [line("L", "A", "B", 30), line("M", "A", "B", 30), line("X", "B", "C"), line("Y", "B", "C")]
    market = Market(lines, [100]).unit("G", "A", 100, 20, PASSED).unit("H", "B", 100, 50, PASSED)
    result = cleared(market.add("contingencies", contingency="unrelated", branch="X"))
    assert shadow_prices(result) == {("L", None): 30, ("M", None): 30}


def test_a_reserve_price_is_the_least_that_pays_for_the_energy_given_up():
    """`cheap` gives up 20 MW worth $30 each, which is all that it can hold. Any price up to $850 would be valid.

    Synchronized reserve counts as primary too, so a price on primary would raise both.
    """
    nested = "synchronized", "primary"
    tables = {
        "offers": [offer("cheap", 100, 20), offer("dear", 100, 50)],
        "resources": [{"resource": "cheap", "ramp_up_mw_per_min": 2}],
        "reserves": [{"product": name, "mw": 20, "price": 850, "response_minutes": 10} for name in nested],
        "reserve_providers": [{"product": name, "resource": "cheap"} for name in nested],
        "demand": demand(150),
    }
    assert dict(cleared(tables).reserve_prices["product", "price"].rows()) == {"synchronized": 30, "primary": 0}


def test_equal_offers_share_by_the_width_of_the_tied_step():
    offers = [offer("a", 100, 30), offer("b", 400, 10, mw1=100, mw2=400, price2=30)]
    bids = [{"bid": "inc", "kind": "inc", "mw": 200, "price": 30}]
    result = cleared({"offers": offers, "bids": bids, "demand": demand(400)})
    assert awards_mw(result) == {"a": 50, "b": 250, "inc": 100}


def test_a_limit_that_stops_one_share_leaves_the_rest_pro_rata():
    market = Market([line("L", "A", "B", 10)], [130]).unit("far", "A", 100, 30, PASSED)
    market.unit("small", "B", 100, 30, PASSED).unit("large", "B", 200, 30, PASSED)
    assert awards_mw(cleared(market)) == {"far": 10, "small": 40, "large": 80}


def test_load_is_shed_pro_rata():
    market = Market([line("L", "A", "B")], [300]).unit("G", "A", 360, 30, PASSED).add("demand", bus="A", mw=100)
    assert dict(cleared(market).prices.select("bus", "shortage_mw").rows()) == {"A": 10, "B": 30}


def test_no_more_reserve_is_awarded_than_is_required_and_it_is_shared():
    reserves = [
        {"product": "synchronized", "mw": 30, "price": 850, "response_minutes": 10},
        {"product": "primary", "mw": 30, "price": 850, "response_minutes": 10},
    ]
    offers = [offer("base", 100, 20), offer("small", 100, 50), offer("large", 200, 50)]
    result = cleared({"offers": offers, "reserves": reserves, "demand": demand(100)})
    assert result.reserve_awards.select("resource", "mw").rows() == [("large", 20), ("small", 10)]


def round_market(seed):
    """Few prices and round MW make ties everywhere. Nothing needs commitment, whose ties the search breaks freely."""
    dice, buses = random.Random(seed), ["A", "B", "C", "D"]
    pick = dice.choice
    pairs = [("A", "B"), ("B", "C"), ("C", "A"), ("C", "D"), dice.sample(buses, 2)]
    branches = [line(f"L{n}", *ends, pick([None, 50, 100])) for n, ends in enumerate(pairs)]
    branches += [link("link", *dice.sample(buses, 2), 50)] * pick([0, 1])
    tables = {
        "buses": [{"bus": bus} for bus in buses],
        "branches": [{key: cell for key, cell in row.items() if cell is not None} for row in branches],
        "interfaces": [{"interface": "seam", "branch": name, "weight": 1, "limit_mw": 100} for name in ("L0", "L1")],
        "contingencies": [{"contingency": name, "branch": name} for name in dice.sample(["L0", "L1", "L2", "L4"], 2)],
        "demand": [{"bus": bus, "period": t, "mw": pick([0, 50, 100, 150])} for bus in buses for t in (1, 2)],
        "resources": [{"resource": "S", "kind": "storage", "bus": pick(buses)}],
        "offers": [offer("S", 50, pick([0, 30]), charge_max_mw=50)],
        "storage": [{"resource": "S", "capacity_mwh": 50, "initial_mwh": pick([0, 50]), "final_mwh": 0}],
        "bids": [{"bid": "bid", "kind": pick(["inc", "dec"]), "bus": pick(buses), "mw": 50, "price": 30}],
        "reserves": [{"product": "spin", "mw": pick([50, 100]), "price": pick([10, 850])}],
        "settings": settings_rows({"periods": 2}),
    }
    for name in ("G0", "G1", "G2", "G3", "G4", "G5"):
        tables["resources"].append({"resource": name, "bus": pick(buses), "ramp_up_mw_per_min": pick([None, 50 / 60])})
        tables["offers"].append(offer(name, pick([50, 100, 150]), pick([20, 30, 40])))
    return tables


@pytest.mark.parametrize("seed", seeds(1))
def test_restating_a_market_full_of_ties_changes_no_dollar(seed):
    restatements = (renaming_buses, renaming_resources, reversing_branches_and_links, scaling_the_interface)
    tables = restated = round_market(seed)
    for restate in restatements:
        restated = restate(restated)
    dollars = same_as(tables)
    assert dollars_of(restated) == dollars, [f.__name__ for f in restatements if dollars_of(f(tables)) != dollars]


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_link_that_is_exactly_full_has_no_price(ends):
    """The $50 unit runs at the reference C, so the energy price leaves B free between $50 and the $80 of H."""
    branches = [line("L", "A", "B", 30), link("D", *ends, 30), link("E", *ends, 30), line("M", "A", "C")]
    market = Market(branches, [90], reference_bus="C")
    result = cleared(market.unit("G", "C", 100, 50, PASSED).unit("H", "B", 100, 80, PASSED))
    assert (lmps(result), shadow_prices(result)) == ({"A": 50, "B": 50, "C": 50}, {})
