"""Lost opportunity in real time, on figures worked out by hand."""

import pytest

from tests.clearing.settlement.written_days import offer
from tests.clearing.settlement.written_intervals import billed

UNIT = [offer(100, 30)]
FAST = [offer(100, 40, eco_min_mw=50, no_load_cost=200, start_cost=1000, startup_h=0.25)]
SCHEDULED = [100, 100], [50, 50]


def held(mw, lmp, offers=UNIT, **options):
    """The lost and the unpaid opportunity of a unit that sold nothing day-ahead."""
    bill = billed(offers, ([0] * len(mw), [0] * len(mw)), (mw, lmp), **options)
    return bill["lost_opportunity"], bill["unpaid_stability_opportunity"]


def limit(limit_mw, **terms):
    return {"stability_limits": [{"limit": "pocket", "resource": "unit", "limit_mw": limit_mw, **terms}]}


def test_it_is_the_profit_on_the_mw_that_the_unit_wanted():
    assert held([60, 60, 60], [40, 30, 20]) == (400, 0)


def test_a_sloped_curve_wants_the_output_at_which_it_meets_the_price():
    sloped = [offer(0, 20, mw2=100, price2=40, sloped=True) | {"eco_max_mw": 100}]
    assert held([10], [30], sloped) == (pytest.approx(40 * 8 / 2, abs=1e-3), 0)


def test_a_unit_that_is_ramping_as_fast_as_it_can_loses_nothing():
    terms = {"initial_hours": 5, "initial_mw": 10, "ramp_up_mw_per_min": 0.5}
    assert held([40, 70], [90, 90], terms=terms) == (0, 0)


def test_one_that_is_held_down_would_have_gone_on_ramping():
    terms = {"initial_hours": 5, "initial_mw": 10, "ramp_up_mw_per_min": 0.5}
    assert held([10, 10], [40, 40], terms=terms) == ((30 + 60) * 10, 0)


def test_it_must_be_able_to_come_down_in_time():
    assert held([50, 30], [40, 20], terms={"ramp_down_mw_per_min": 0.5}) == (10 * 10, 0)


def test_start_and_stop_limits_bound_it():
    terms = {"startup_limit_mw": 70, "shutdown_limit_mw": 80}
    assert held([60, 60, None], [40] * 3, terms=terms) == ((10 + 20) * 10, 0)


@pytest.mark.parametrize(("price", "lost"), [(10, 100), (4, 100 + 30 * 6)])
def test_reserves_are_displaced_only_at_a_gain(price, lost):
    reserves = [{"product": "spin", "mw": 30, "price": 500, "response_minutes": 10}]
    later = {"held": {"spin": [30]}, "shadow": {"spin": [price]}}
    assert held([60], [40], reserves=reserves, later=later) == (lost, 0)


@pytest.mark.parametrize(("daily_mwh", "lost"), [(120, 0), (140, 200), (500, 800)])
def test_only_energy_that_was_left_over_could_have_been_sold(daily_mwh, lost):
    assert held([60, 60], [40, 40], terms={"max_daily_mwh": daily_mwh}) == (lost, 0)


def test_a_store_gets_none():
    awards = {"direction": ["discharge"], "stored_mwh": [100]}
    storage = [{"resource": "unit", "capacity_mwh": 100, "initial_mwh": 100}]
    options = {"terms": {"kind": "storage"}, "storage": storage, "awards": awards, "later": {"awards": awards}}
    assert held([0], [90], **options) == (0, 0)


@pytest.mark.parametrize("kind", ["real_power", "station"])
def test_mw_held_back_for_stability_earn_none(kind):
    assert held([60], [40], actuals=limit(60, kind=kind)) == (0, 400)
    assert held([60], [40], actuals=limit(70, kind=kind)) == (100, 300)


def test_a_reactive_limit_takes_nothing_away():
    assert held([60], [40], actuals=limit(60, kind="reactive")) == (400, 0)


def test_it_is_not_paid_on_top_of_make_whole():
    offers = [offer(100, 30, no_load_cost=1000)]
    bill = billed(offers, ([None], [20]), ([60], [40]))
    assert (bill["lost_opportunity"], bill["balancing_make_whole"], bill["profit"]) == (400, 0, 0)


def test_a_fast_start_unit_that_is_not_called_keeps_the_profit_that_it_missed():
    bill = billed(FAST, SCHEDULED, ([None, None], [60, 30]))
    assert bill["lost_opportunity"] == 6000 - 4200 - 500
    assert bill["balancing_make_whole"] == 0


def test_it_saves_no_start_if_it_ran_in_part():
    assert billed(FAST, SCHEDULED, ([None, 100], [60, 60]))["lost_opportunity"] == 6000 - 4200


def test_it_never_loses_by_buying_back():
    bill = billed(FAST, ([100, 100], [42, 42]), ([None, None], [45, 45]))
    assert bill["lost_opportunity"] == 2 * 100 * 3


def test_a_slow_or_unavailable_unit_that_is_off_gets_none():
    off = [None, None], [60, 60]
    assert billed(FAST, SCHEDULED, off, terms={"fast_start": False})["lost_opportunity"] == 0
    outage = {"offers": [{"resource": "unit", "status": "unavailable"}]}
    bill = billed(FAST, SCHEDULED, off, actuals=outage)
    assert (bill["lost_opportunity"], bill["balancing_make_whole"], bill["profit"]) == (0, 0, -2000)


def test_one_that_a_stability_limit_kept_off_gets_none():
    bill = billed(FAST, SCHEDULED, ([None, None], [60, 30]), actuals=limit(0))
    assert (bill["lost_opportunity"], bill["unpaid_stability_opportunity"]) == (0, 1300)
