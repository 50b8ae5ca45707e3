"""Corners that random cases turned up, worked by hand."""

from tests.clearing.properties.cleared import cleared
from tests.clearing.verify.tampering import demand, offer


def test_reserve_that_nobody_can_spare_is_priced_at_the_top_of_its_curve():
    steps = [{"product": "spinning", "mw": 10, "price": price} for price in (40, 8)]
    offers = [offer("cheap", 100, 20), offer("dear", 100, 90)]
    providers = [{"product": "spinning", "resource": "cheap"}]
    result = cleared({"offers": offers, "demand": demand(150), "reserves": steps, "reserve_providers": providers})
    assert result.reserve_prices.select("cleared_mw", "shadow_price").rows() == [(0, 40)]


def test_a_must_run_unit_misses_the_fewest_periods():
    """One start allows periods 1 to 4 or 6 to 10. It takes the five, though it misses earlier periods for them."""
    terms = {"eco_min_mw": 10, "max_daily_starts": 1, "status": "must_run"}
    offers = [
        offer("unit", 50, 90, **terms),
        offer("unit", 50, 90, period=5, status="unavailable"),
        offer("other", 50, 20),
    ]
    awards = cleared({"offers": offers, "demand": demand(*[30] * 10)}).awards
    assert awards.filter(resource="unit", on=True)["period"].sort().to_list() == [6, 7, 8, 9, 10]


def test_offering_offline_reserve_does_not_restrict_the_commitment():
    """The down time is long only for a start in period 4, so the unit may stop in period 2 and restart in period 3."""
    terms = {"eco_min_mw": 10, "no_load_cost": 1, "startup_h": 0}
    offers = [
        offer("unit", 50, 20, **terms),
        offer("unit", 50, 20, **terms, period=4, min_down_h=3),
        offer("dear", 90, 80),
    ]
    reserves = [{"product": "primary", "mw": 5, "price": 300, "response_minutes": 10}]
    awards = cleared({"offers": offers, "demand": demand(30, 0, 30, 30), "reserves": reserves}).awards
    assert awards.filter(resource="unit").sort("period")["mw"].to_list() == [30, 0, 30, 30]


def test_a_limit_may_bind_one_way_in_the_dispatch_run_and_the_other_way_in_the_pricing_run():
    """Shortage is cheap in the pricing run, which sheds the load at B and sends B's cheap unit to the bid at A."""
    tables = {
        "resources": [{"resource": "dear", "bus": "A"}, {"resource": "cheap", "bus": "B"}],
        "offers": [offer("dear", 200, 90), offer("cheap", 50, 10)],
        "demand": demand(100, bus="B"),
        "bids": [{"bid": "buyer", "kind": "dec", "bus": "A", "mw": 80, "price": 95}],
        "branches": [{"branch": "AB", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 20}],
        "settings": [{"key": "shortage_price", "value": "30"}],
    }
    rows = cleared(tables).constraints.sort("direction").select("direction", "violation_mw", "shadow_price").rows()
    assert rows == [("forward", 30, 0), ("reverse", 0, 60)]
