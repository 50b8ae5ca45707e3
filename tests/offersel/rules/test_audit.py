import pytest

import offersel
from offersel import Curve, Generator, Offer


def offer(schedule_type, *points, sloped=False, **terms):
    terms = {"eco_min_mw": 100, "eco_max_mw": 300} | terms
    return Offer(schedule_type=schedule_type, curve=Curve(points=points, sloped=sloped), **terms)


def findings(*offers, **terms):
    book = offersel.read([Generator(resource="G", offers=offers, **({"tps_failed": True} | terms))])
    return {row["finding"]: row for row in offersel.select(book).findings.iter_rows(named=True)}


def test_a_sloped_markup_peaks_between_points():
    # The gap is -500 at eco-min, plus 100 of no-load. Then the price is $10 higher, falling to level at 200 MW: +500.
    found = findings(
        offer("price", (100, 15), (300, 30), no_load_cost=100), offer("cost", (100, 20), (300, 40), sloped=True)
    )
    assert (found["markup"]["mw"], found["markup"]["exposure"], found["markup"]["crossing_mw"]) == (
        200,
        pytest.approx(100),
        100,
    )


def test_a_markup_in_one_hour_is_found_against_a_flat_cost_schedule():
    found = findings(
        offer("price", (300, 20)), offer("price", (100, 20), (300, 80), period=18), offer("cost", (300, 30))
    )
    assert found["markup"]["exposure"] == 100 * 20 + 200 * 80 - 300 * 30


def test_inflexibility_is_named():
    found = findings(offer("price", (300, 5), min_run_h=3, eco_max_mw=200), offer("cost", (300, 30), min_down_h=2))
    assert found.keys() == {"inflexible"}
    assert found["inflexible"]["message"] == "price has a longer minimum run and a narrower range than cost."


@pytest.mark.parametrize(
    ("price", "cost", "flagged"), [(1000, 30, False), (1001, 30, True), (1500, 1500, False), (1600, 1500, True)]
)
def test_the_offer_cap_is_the_higher_of_1000_and_cost(price, cost, flagged):
    found = findings(offer("price", (100, 20), (300, price)), offer("cost", (100, 25), (300, cost)), tps_failed=False)
    assert ("above_offer_cap" in found) == flagged


def test_a_resource_left_with_nothing_keeps_what_it_has():
    assert findings(offer("cost", (300, 30)), tps_failed=False)["missing_schedule"]["schedule"] == "cost"
