"""The rules of docs/rules/prices.md on worked cases: the cap, imbalance and stores."""

from dataclasses import replace

import pytest

import clearing
from clearing.model.envelope import Envelope
from tests.clearing.pricing.islands import Islands, lmps_by_bus
from tests.clearing.properties.cleared import cleared
from tests.clearing.verify.tampering import demand, offer
from tests.support import FIXTURES

BASE = offer("base", 100, 20)


def lmps(offers, *load_mw, **tables):
    return cleared({"offers": offers, "demand": demand(*load_mw), **tables}).prices["lmp"].to_list()


def test_an_offer_counts_for_no_more_than_the_cap_and_a_buyers_bid_in_full():
    """A slope is capped from where it reaches the cap."""
    market = Islands(2)
    for price in (1999.5, 2000.5, 5000):
        market.island(f"${price}", [150, 0], BASE, offer("dear", 100, price))
    market.island("sloped", [125, 175], BASE, offer("dear", 100, 1000, mw1=0, mw2=100, price2=3000, sloped=True))
    for kind, load_mw in (("inc", 120), ("dec", 80)):
        market.island(kind, [load_mw, 0], BASE).add("bids", bid=kind, kind=kind, bus=kind, mw=50, price=2500)
    found = lmps_by_bus(cleared(market))
    assert found.pop("sloped") == [1500, 2000]
    due = {"$1999.5": 1999.5, "$2000.5": 2000, "$5000": 2000, "inc": 2000, "dec": 2500}
    assert {bus: first for bus, (first, _) in found.items()} == due


@pytest.mark.parametrize(
    ("settings", "short", "long"),
    [
        ({}, 3700, -3700),
        ({"shortage_penalty": 500}, 500, -500),
        ({"surplus_penalty": 10}, 3700, -10),
        ({"shortage_penalty": 500, "surplus_penalty": 9000, "period_minutes": 15}, 500, -3700),
        ({"shortage_price": 300}, 300, -300),
    ],
)
def test_imbalance_is_priced_at_the_lower_of_the_shortage_price_and_its_penalty(settings, short, long):
    stuck = offer("stuck", 100, 20, eco_min_mw=100, status="must_run")
    assert lmps([stuck], 110, 90, settings=settings) == [short, long]


def test_a_unit_that_a_derate_pushed_past_its_ramp_stays_at_that_limit():
    offers = [offer("G", 200, 30), offer("G", 20, 30, period=2), offer("other", 200, 10)]
    resources = [{"resource": "G", "initial_hours": 9, "initial_mw": 150, "ramp_down_mw_per_min": 1}]
    result = cleared({"offers": offers, "resources": resources, "demand": demand(100, 100)})
    assert result.pricing_dispatch.filter(name="G")["mw"].to_list() == [90, 20]


def store(price, energy, kind="storage", **terms):
    return {
        "resources": [{"resource": "S", "kind": kind}],
        "storage": [{"resource": "S", "capacity_mwh": 100, "final_mwh": 0} | energy],
    }, offer("S", 50, price, **{"charge_max_mw": 50} | terms)


def test_an_idle_store_that_needs_no_commitment_may_run_in_the_pricing_run():
    """At $80 it undercuts the fast-start unit's $110, though that unit's minimum left it no room in the awards."""
    tables, battery = store(80, {"initial_mwh": 100})
    block = offer("ct", 100, 50, eco_min_mw=100, start_cost=5000, no_load_cost=1000, startup_h=0)
    result = cleared({"offers": [offer("base", 160, 20), block, battery], "demand": demand(220), **tables})
    assert (result.awards.filter(resource="S")["mw"].item(), result.prices["lmp"].item()) == (0, 110)
    assert result.pricing_dispatch.filter(name="S")["mw"].item() == 50


@pytest.mark.parametrize("terms", [{"eco_min_mw": 20}, {"start_cost": 1e7}, {"max_daily_starts": 0}])
def test_a_store_that_is_not_committed_hides_no_shortage(terms):
    tables, battery = store(30, {"initial_mwh": 15}, **terms)
    assert lmps([BASE, battery], 110, **tables) == [3700]


@pytest.mark.parametrize("kind", ["storage", "hybrid"])
@pytest.mark.parametrize("room_mwh", [0, 1])
def test_no_store_burns_energy_to_lift_a_negative_price(kind, room_mwh):
    energy = {"initial_mwh": 100 - room_mwh, "charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    tables, battery = store(0, energy, kind)
    profiles = {"profiles": [{"resource": "S", "mw": 0}]} if kind == "hybrid" else {}
    assert lmps([offer("wind", 105, -20), battery], 100, **tables, **profiles) == [-20]


def test_a_real_time_case_caps_no_offer_that_it_left_idle(monkeypatch):
    """The line is given up at $2,000, on top of the far unit's $20. Edition 2 let the idle $2,500 unit set $2,000."""
    case = clearing.read(FIXTURES / "examples" / "rt-penalty-factor", {"settings": {"market": "real_time"}})
    result = clearing.clear(case, gap=0)
    assert (result.prices["lmp"].to_list(), result.summary["problems"]) == ([20, 2020], [])

    monkeypatch.setattr(Envelope, "price_cap", lambda *_: 2000.0)
    earlier = clearing.clear(case, gap=0)
    assert (earlier.prices["lmp"].to_list(), earlier.summary["verified"]) == ([20, 2000], False)
    assert clearing.verify(case, replace(earlier, summary=earlier.summary | {"checks": 2})).ok
