"""Real-time settlement where several rules meet, on figures worked out by hand."""

from tests.clearing.settlement.test_real_time_make_whole import BATTERY, UNIT
from tests.clearing.settlement.test_real_time_opportunity import FAST, SCHEDULED, held, limit
from tests.clearing.settlement.written_days import offer
from tests.clearing.settlement.written_intervals import billed

SPAN = ("first_period", "last_period", "segment")


def test_a_minimum_run_extends_a_commitment_and_an_early_start_counts_in_the_run_that_it_joins():
    """An hour costs $2,200, and a start $1,000."""
    day_ahead, real_time = [50, 50, None, None, None, 50], [50, 50, 50, None, 50, 50]
    bill = billed([UNIT[0] | {"min_run_h": 3}], (day_ahead, [30] * 6), (real_time, [30] * 6))
    due = [(1, 3, "commitment", 7600), (5, 5, "further", 2200), (6, 6, "commitment", 3200)]
    assert bill.of_segments(*SPAN, "offered_cost") == due


def test_a_plants_minimum_run_is_its_longest_components_and_counts_from_its_start():
    plant = {
        "terms": {"kind": "combined_cycle", "initial_hours": -5},
        "components": [{"resource": "unit", "component": name, "min_run_h": h} for name, h in (("CT", 1), ("ST", 2))],
        "later": {"awards": {"configuration": ["CT+ST"] * 3}},
    }
    bill = billed([offer(100, 40, configuration="CT+ST")], ([None] * 3, [30] * 3), ([50] * 3, [30] * 3), **plant)
    assert bill.of_segments(*SPAN) == [(1, 2, "commitment"), (3, 3, "further")]


def test_a_loss_of_one_dollar_is_made_whole():
    assert billed([offer(100, 0, no_load_cost=1)], ([None], [0]), ([0], [0]))["balancing_make_whole"] == 1


def test_within_a_period_a_stores_plan_moves_in_a_straight_line():
    """Two thirds of the way from 12 to 36 MWh is 28. It holds 40, and the other 12 took 15 MWh at $25."""
    storage = [BATTERY["storage"][0] | {"initial_mwh": 12}]
    plan = {"direction": ["charge"], "stored_mwh": [36]}
    later = {"awards": {"direction": ["charge"] * 2, "stored_mwh": [26, 40]}}
    options = BATTERY | {"storage": storage, "awards": plan, "later": later, "minutes": 20}
    bill = billed([offer(100, 0, charge_max_mw=100)], ([-30], [25]), ([-52.5] * 2, [25] * 2), **options)
    assert bill.of_segments("own_loss") == [(375,)]


def test_each_stability_limit_has_its_own_room_in_each_interval():
    limits = [{"limit": name, "resource": "unit", "limit_mw": 70} for name in ("north", "east", "south")]
    assert held([60, 60], [40, 40], actuals={"stability_limits": limits}) == (200, 600)


def test_an_uncalled_units_credit_is_cut_by_a_stability_limit_and_then_by_its_daily_energy():
    """Of 2 x $1,300 for 200 MWh the limit leaves 100 MWh, and the day's energy half of that."""
    bill = billed(FAST, SCHEDULED, ([None, None], [60, 60]), terms={"max_daily_mwh": 50}, actuals=limit(50))
    assert bill["lost_opportunity"] == 650
    small = [offer(0.5, 0, startup_h=0)]
    bill = billed(small, ([0.5], [1]), ([None], [1.5]), terms={"max_daily_mwh": 0.25})
    assert bill["lost_opportunity"] == 0.25 * 1.5


def test_what_offline_reserve_earns_comes_off_and_a_unit_that_was_not_scheduled_gets_none():
    """It holds 10 MW that it offers at $2: at a gain of $30 in the first hour, and at a loss in the second."""
    spin = {
        "reserves": [{"product": "slow", "mw": 10, "price": 500, "response_minutes": 30, "offline": True}],
        "reserve_offers": [{"resource": "unit", "product": "slow", "price": 2}],
        "later": {"held": {"slow": [10, 10]}, "shadow": {"slow": [5, 0]}},
    }
    bill = billed([offer(100, 40, startup_h=0)], ([100, None], [55, 55]), ([None, None], [60, 60]), **spin)
    assert bill["lost_opportunity"] == 100 * (60 - 40) - 30
