"""Balancing and its make-whole, on figures worked out by hand."""

from tests.clearing.settlement.written_days import offer
from tests.clearing.settlement.written_intervals import billed

UNIT = [offer(100, 40, eco_min_mw=50, no_load_cost=200, start_cost=1000, min_run_h=2)]
"""An hour costs $2,200 at 50 MW and $4,200 at 100 MW."""
PAID = ("first_period", "last_period", "segment", "balancing_make_whole")
BATTERY = {
    "terms": {"kind": "storage"},
    "storage": [{"resource": "unit", "capacity_mwh": 100, "charge_efficiency": 0.8}],
}


def test_balancing_goes_by_interval_and_not_by_the_hours_average():
    bill = billed([offer(100, 10)], ([60], [30]), ([20, 100], [10, 50]), minutes=30)
    assert (bill["day_ahead_revenue"], bill["balancing_revenue"]) == (1800, (-40 * 10 + 40 * 50) / 2)
    assert (bill["total_payment"], bill["profit"]) == (2600, 2600 - 600)


def test_reserves_are_bought_back_at_the_real_time_price():
    spin = {"reserves": [{"product": "spin", "mw": 20, "price": 500}], "held": {"spin": [20]}, "shadow": {"spin": [5]}}
    later = {"held": {"spin": [20, 0]}, "shadow": {"spin": [90, 8]}}
    bill = billed([offer(100, 10)], ([80], [15]), ([80, 100], [100, 30]), minutes=30, later=later, **spin)
    assert (bill["balancing_energy_revenue"], bill["balancing_reserve_revenue"]) == (300, -80)


def test_further_running_is_not_netted_with_the_day_ahead_run():
    bill = billed(UNIT, ([100, 100, None], [50] * 3), ([100, 50, 50], [50, 30, 30]))
    assert bill.of_segments(*PAID) == [(1, 2, "commitment", 0), (3, 3, "further", 700)]


def test_a_real_time_start_has_its_minimum_run_and_then_the_rest():
    bill = billed(UNIT, ([None] * 4, [30] * 4), ([50, 50, 100, 100], [30, 30, 90, 90]))
    assert bill.of_segments(*PAID) == [(1, 2, "commitment", 1000 + 2 * 700), (3, 4, "further", 0)]


def test_what_day_ahead_make_whole_paid_is_not_paid_again():
    day_ahead = [50, 50], [30, 30]
    same = billed(UNIT, day_ahead, ([50] * 4, [35] * 4), minutes=30)
    assert (same["day_ahead_make_whole"], same["balancing_make_whole"], same["profit"]) == (2400, 0, 0)
    dearer = billed(UNIT, day_ahead, ([50, 60], [30, 30]))
    assert (dearer["balancing_make_whole"], dearer["profit"]) == (100, 0)


def test_a_losing_run_that_the_days_profit_met_gets_nothing_in_real_time():
    awards = [50, 50, None, 100, 100], [30, 30, 30, 90, 90]
    bill = billed(UNIT, awards, awards)
    assert (bill["day_ahead_make_whole"], bill["balancing_make_whole"]) == (0, 0)


def test_an_early_start_is_paid_once_even_across_midnight():
    settings = {"start": "2025-06-24T23:00"}
    bill = billed(UNIT, ([None, 50, 50], [30] * 3), ([50] * 3, [30] * 3), settings=settings)
    assert bill.of_segments(*PAID) == [(1, 1, "further", 700), (2, 3, "commitment", 0)]
    assert bill["profit"] == 0


def test_each_day_has_segments_of_its_own():
    terms, settings = {"initial_hours": 9}, {"start": "2025-06-24T23:00"}
    bill = billed(UNIT, ([None] * 2, [30] * 2), ([50, 100], [30, 90]), terms=terms, settings=settings)
    assert bill.of_segments(*PAID) == [(1, 1, "further", 700), (2, 2, "further", 0)]


def test_a_segment_with_a_must_run_interval_gets_nothing():
    actuals = {"offers": [{"resource": "unit", "period": 3, "status": "must_run"}]}
    bill = billed(UNIT, ([None] * 3, [30] * 3), ([50] * 3, [30] * 3), actuals=actuals)
    assert bill.of_segments(*PAID) == [(1, 2, "commitment", 2400), (3, 3, "further", 0)]


def test_the_cost_of_a_sellers_own_shortfall_is_not_made_whole():
    actuals = {"offers": [{"resource": "unit", "eco_max_mw": 40}]}
    wind = billed([offer(100, 0)], ([100], [20]), ([40], [200]), actuals=actuals)
    assert (wind["balancing_make_whole"], wind["profit"]) == (0, 2000 - 60 * 200)
    actuals = {"offers": [{"resource": "unit", "period": 2, "status": "unavailable"}]}
    tripped = billed(UNIT, ([100, 100], [50, 50]), ([100, None], [50, 500]), actuals=actuals)
    assert tripped.of_segments("own_loss", "balancing_make_whole") == [(50_000, 0)]


def test_a_buy_back_that_the_operator_ordered_is_made_whole():
    limit = {"stability_limits": [{"limit": "pocket", "resource": "unit", "limit_mw": 40}]}
    bill = billed([offer(100, 0)], ([100], [20]), ([40], [200]), actuals=limit)
    assert (bill["balancing_make_whole"], bill["lost_opportunity"], bill["profit"]) == (10_000, 0, 0)


def test_awards_after_the_actuals_end_count_as_delivered():
    bill = billed(UNIT, ([50, 100], [30, 90]), ([50], [30]), minutes=30)
    assert (bill["real_time_mwh"], bill["offered_cost"], bill["balancing_make_whole"]) == (150, 7400, 0)
    early = billed(UNIT, ([None, 100, 100], [30, 90, 90]), ([50], [30]))
    assert (early["offered_cost"], early["balancing_make_whole"]) == (1000 + 2200 + 2 * 4200, 700)


def test_cost_follows_the_schedule_in_use_and_profit_the_cost_schedule():
    offers = [offer(100, 60), offer(100, 50, schedule_type="cost")]
    later = {"awards": {"schedule": ["price", "cost"]}}
    bill = billed(offers, ([0, 0], [20, 20]), ([10, 10], [60, 50]), later=later)
    assert (bill["offered_cost"], bill["cost_based_cost"], bill["profit"]) == (1100, 1000, 100)


def _battery(mw, lmp, stored_mwh):
    idle = {"direction": ["discharge"] * 2, "stored_mwh": [0, 0]}
    directions = ["charge" if each < 0 else "discharge" for each in mw]
    later = {"awards": {"direction": directions, "stored_mwh": stored_mwh}}
    offers = [offer(100, 0, charge_max_mw=100)]
    return billed(offers, ([0, 0], [30, 30]), (mw, lmp), awards=idle, later=later, **BATTERY)


def test_a_store_nets_its_charging_with_its_sales():
    assert _battery([-50, 40], [20, 40], [40, 0])["balancing_make_whole"] == 0
    assert _battery([-50, 40], [20, 20], [40, 0]).of_segments(*PAID) == [(1, 2, "store", 200)]


def test_a_store_is_not_repaid_for_energy_that_it_keeps():
    assert _battery([-50, 0], [20, 20], [40, 40])["balancing_make_whole"] == 0
