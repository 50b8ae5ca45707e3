"""The rules of docs/rules/prices.md on worked cases: the cap, imbalance, fast-start units and stores."""

from dataclasses import replace

import pytest

import clearing
from clearing.model.envelope import Envelope
from tests.clearing.properties.cleared import cleared
from tests.clearing.verify.tampering import demand, offer
from tests.support import FIXTURES

BASE = offer("base", 100, 20)


def lmps(offers, *load_mw, **tables):
    return cleared({"offers": offers, "demand": demand(*load_mw), **tables}).prices["lmp"].to_list()


@pytest.mark.parametrize(("price", "lmp"), [(1999.5, 1999.5), (2000.5, 2000), (5000, 2000)])
def test_an_offer_counts_for_no_more_than_the_cap(price, lmp):
    assert lmps([BASE, offer("dear", 100, price)], 150) == [lmp]


def test_a_slope_is_capped_from_where_it_reaches_the_cap():
    sloped = offer("dear", 100, 1000, mw1=0, mw2=100, price2=3000, sloped=True)
    assert lmps([BASE, sloped], 125, 175) == [1500, 2000]


@pytest.mark.parametrize(("kind", "lmp"), [("inc", 2000), ("dec", 2500)])
def test_an_increment_offer_is_capped_and_a_buyers_bid_is_not(kind, lmp):
    bids = [{"bid": "bid", "kind": kind, "mw": 50, "price": 2500}]
    assert lmps([BASE], 120 if kind == "inc" else 80, bids=bids) == [lmp]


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


def ct(**terms):
    return offer("ct", 100, 50, **{"eco_min_mw": 80, "no_load_cost": 1000, "start_cost": 2000, "startup_h": 0} | terms)


@pytest.mark.parametrize(
    ("terms", "resource", "lmp"),
    [
        ({}, {}, 80),
        ({"min_run_h": 1, "startup_h": 0.5, "notification_h": 0.5}, {}, 80),
        ({"min_run_h": 1.01}, {}, 20),
        ({"startup_h": 0.5, "notification_h": 0.51}, {}, 20),
        ({"startup_h": None}, {}, 20),
        ({"startup_h": None, "min_run_h": 4}, {"fast_start": True}, 80),
        ({}, {"fast_start": False}, 20),
        ({"status": "must_run"}, {}, 20),
        ({"cold_start_cost": 5000, "hot_to_cold_h": 3}, {"initial_hours": -1}, 110),
        ({"cold_start_cost": 5000, "hot_to_cold_h": 3}, {"initial_hours": -0.5}, 80),
    ],
)
def test_who_is_fast_start_and_what_its_share_costs(terms, resource, lmp):
    """$50 + ($1,000 + $2,000) / 100 MW. A whole unit sits at its minimum, and `base` sets the price."""
    assert lmps([BASE, ct(**terms)], 90, 90, 120, resources=[{"resource": "ct", **resource}])[-1] == lmp


def test_a_unit_that_is_finishing_its_minimum_run_is_whole_and_one_that_is_running_pays_no_start():
    running = [{"resource": "ct", "initial_hours": 0.5}]
    tables = {"resources": running, "settings": {"period_minutes": 30}}
    assert lmps([BASE, ct(min_run_h=1)], 120, 120, **tables) == [20, 60]


def test_the_start_is_priced_in_the_period_that_needs_the_most():
    assert lmps([BASE, ct()], 120, 150, 130) == [60, 80, 60]


def test_a_share_must_last_for_the_minimum_run():
    """A MW at the peak costs $60, $2,000 / 100 / 0.5 h of start, and $10 + 0.8 x ($50 - $20) in the next period."""
    assert lmps([BASE, ct(min_run_h=1)], 150, 100, settings={"period_minutes": 30}) == [134, 20]


def test_a_share_that_stopped_must_rest():
    """With no start cost, the share would fall to 0.1 in period 2 if it could return at once."""
    tables = {"offers": [BASE, ct(start_cost=0, min_down_h=2)], "demand": demand(190, 100, 190)}
    assert cleared(tables).pricing_dispatch.filter(name="ct")["share"].to_list() == [0.9, 0.8, 0.9]


@pytest.mark.parametrize(
    ("terms", "minutes", "lmp"),
    [
        ({"start_cost": 193_000}, 60, 1990),
        ({"start_cost": 195_000}, 60, 2000),
        ({"start_cost": 0, "no_load_cost": 300_000}, 60, 2000),
        ({"start_cost": 20_000}, 5, 2000),
        ({"start_cost": 300_000, "eco_min_mw": 0}, 60, 2000),
        ({"price1": 2500}, 60, 2000),
    ],
)
def test_a_fast_start_unit_counts_for_no_more_than_the_cap(terms, minutes, lmp):
    assert lmps([BASE, ct(**terms)], 180, settings={"period_minutes": minutes}) == [lmp]


def test_a_sloped_fast_start_unit_is_priced_at_its_least_average_cost():
    """(800 + 20 x + x^2 / 2) / x is least at 40 MW, where it is the curve's own $60."""
    sloped = ct(eco_min_mw=10, no_load_cost=800, start_cost=0, sloped=True, mw1=0, price1=20, mw2=100, price2=120)
    assert lmps([BASE, sloped], 120) == pytest.approx([60], abs=1e-4)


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
    block = ct(eco_min_mw=100, start_cost=5000, no_load_cost=1000)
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


def test_the_tier_of_a_start_goes_by_hours_and_not_periods():
    """After 1 h + 2 half-hours off it is still hot: $60 + $2,000 / 100 MW / 0.5 h."""
    tables = {"resources": [{"resource": "ct", "initial_hours": -1}], "settings": {"period_minutes": 30}}
    assert lmps([BASE, ct(cold_start_cost=5000, hot_to_cold_h=3)], 90, 90, 120, **tables)[-1] == 100


def test_a_real_time_case_caps_no_offer_that_it_left_idle(monkeypatch):
    """The line is given up at $2,000, on top of the far unit's $20. Edition 2 let the idle $2,500 unit set $2,000."""
    case = clearing.read(FIXTURES / "examples" / "rt-penalty-factor", {"settings": {"market": "real_time"}})
    result = clearing.clear(case, gap=0)
    assert (result.prices["lmp"].to_list(), result.summary["problems"]) == ([20, 2020], [])

    monkeypatch.setattr(Envelope, "price_cap", lambda *_: 2000.0)
    earlier = clearing.clear(case, gap=0)
    assert (earlier.prices["lmp"].to_list(), earlier.summary["verified"]) == ([20, 2000], False)
    assert clearing.verify(case, replace(earlier, summary=earlier.summary | {"checks": 2})).ok
