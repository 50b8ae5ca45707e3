"""Make-whole and cost, against arithmetic. Periods of 12 hours make two of them a day."""

import numpy as np
import polars as pl
import pytest

from clearing.settlement.offered_cost import cost_schedules_by_total, hours_off
from tests.clearing.settlement.written_days import offer, settled

HALF_DAYS = {"period_minutes": 720}
UNIT = offer(100, 30, eco_min_mw=10, start_cost=600)


def test_each_operating_day_is_made_whole_alone():
    row = settled([UNIT], [10, 10, 10, 10], [20, 35, 90, 10], settings=HALF_DAYS)
    assert row["make_whole"] == 600 + 120 * (10 - 5)
    assert row["offered_cost"] < row["revenue"]


def test_a_day_ends_at_midnight_and_a_start_belongs_to_its_own_day():
    row = settled([UNIT], [10, None, 10], [130, 0, 40], settings={"start": "2025-06-24T23:00"})
    assert row["make_whole"] == 600 - 100


def test_must_run_forfeits_only_its_own_day():
    offers = [UNIT, UNIT | {"period": 2, "status": "must_run"}]
    assert settled(offers, [10] * 4, [20, 20, 25, 25], settings=HALF_DAYS)["make_whole"] == 2 * 120 * 5


def test_must_run_counts_only_where_it_ran():
    offers = [UNIT, UNIT | {"period": 2, "status": "must_run"}]
    assert settled(offers, [10, None], [20, 20])["make_whole"] == 600 + 100


def test_reserve_revenue_counts_against_the_loss():
    reserves = [{"product": "spin", "mw": 90, "price": 100}]
    prices = {"shadow": {"spin": [4]}, "reserves": reserves, "settings": {"period_minutes": 30}}
    row = settled([UNIT], [10], [20], held={"spin": [90]}, **prices)
    assert (row["mwh"], row["reserve_revenue"], row["revenue"], row["make_whole"]) == (5, 180, 280, 600 + 150 - 280)


def store(mw, lmp, *, final_mwh=None, initial_mwh=0, bid=0, efficiency=1, period_h=1, onsite_mw=None, **costs):
    stored, onsite = [initial_mwh], onsite_mw or [0] * len(mw)
    for battery_mw in (net - site for net, site in zip(mw, onsite, strict=True)):
        stored.append(stored[-1] - battery_mw * period_h * (efficiency if battery_mw < 0 else 1))
    terms = {"capacity_mwh": 9000, "initial_mwh": initial_mwh, "final_mwh": final_mwh, "charge_efficiency": efficiency}
    return settled(
        [offer(100, bid, charge_max_mw=100, **costs)],
        mw,
        lmp,
        terms={"kind": "hybrid" if onsite_mw else "storage"},
        awards={"stored_mwh": stored[1:], "direction": ["discharge" if net > 0 else "charge" for net in mw]},
        storage=[{"resource": "unit", **terms}],
        settings={"period_minutes": round(60 * period_h)},
        **({"profiles": [{"resource": "unit", "mw": 100}]} if onsite_mw else {}),
    )["make_whole"]


@pytest.mark.parametrize("period_h", [0.25, 1, 24])
@pytest.mark.parametrize("efficiency", [1, 0.8])
def test_forced_charging_is_never_paid(period_h, efficiency):
    terms = {"initial_mwh": 7, "final_mwh": 7 + 80 * period_h * efficiency, "efficiency": efficiency}
    assert store([-50, -30], [50, 70], bid=10, period_h=period_h, **terms) == 0


def test_a_hybrid_is_not_paid_for_forced_charging_from_the_grid():
    assert store([-30, 0], [50, 50], onsite_mw=[10, 20], final_mwh=60) == 0


def test_a_loss_beyond_the_forced_charging_is_paid():
    """It keeps 40 of the 100 MWh, so $2,000 of the $5,000 is its own."""
    assert store([-100, 60], [50, 45], final_mwh=40, start_cost=100) == 3000 + 100 - 2700
    assert store([-100, 60], [50, 45], final_mwh=40, bid=10, period_h=0.5) == pytest.approx(
        (100 * 40 * 0.6 - 60 * 35) * 0.5
    )


def test_a_gain_on_forced_charging_still_counts_against_other_losses():
    assert store([-100, 60], [-1, 0], final_mwh=40, start_cost=300) == 200


def test_charging_that_no_target_forces_is_paid():
    assert store([-10], [50], initial_mwh=5, final_mwh=5) == 500


def test_a_store_nets_the_days_between_which_it_carries_energy():
    assert store([-10, 10], [20, 30], period_h=24) == 0
    assert store([10, -10], [30, 20], period_h=24, initial_mwh=240) == 0
    assert store([-10, 10], [30, 20], period_h=24) == 2400


def test_a_store_that_is_back_at_its_level_closes_the_day():
    assert store([-10, 10, -10, 10], [30, 20, 20, 90], period_h=12) == 1200
    assert store([-10, 10, -10, -10], [30, 20, 20, 90], period_h=12, final_mwh=240) == 1200


SCHEDULES = [
    offer(100, 50, eco_min_mw=10, schedule="price", schedule_type="price", no_load_cost=7),
    offer(100, 10, eco_min_mw=10, schedule="limited", schedule_type="pls"),
    offer(100, 20, eco_min_mw=10, schedule="coal", schedule_type="cost", start_cost=900),
    offer(100, 30, eco_min_mw=10, schedule="gas", schedule_type="cost", start_cost=100),
    offer(100, 40, eco_min_mw=10, schedule="oil", schedule_type="cost", start_cost=100),
]


def test_cost_based_cost_is_on_the_cost_schedule_with_the_lowest_total():
    """At eco-min the formula ranks gas first, although coal is cheaper at 100 MW."""
    row = settled(SCHEDULES, [100, 100], [60, 60])
    assert (row["offered_cost"], row["cost_based_cost"]) == (2 * 5007, 100 + 2 * 3000)


def test_the_offered_cost_stands_where_there_is_no_cost_offer():
    assert settled(SCHEDULES[:2], [100], [60])["cost_based_cost"] == 5007
    gas_at_first = [SCHEDULES[0], SCHEDULES[3] | {"period": 1}]
    assert settled(gas_at_first, [100, 100], [60, 60])["cost_based_cost"] == 3100 + 5007


@pytest.mark.parametrize(
    ("initial_hours", "mw", "starts"),
    [
        (-0.5, [None, None, 10], 1),
        (-1, [None, None, 10], 10),
        (1, [None, None, None, 10], 1),
        (-9, [10, None, 10], 101),
    ],
)
def test_a_start_costs_the_tier_of_the_time_off(initial_hours, mw, starts):
    tiers = {"start_cost": 1, "intermediate_start_cost": 10, "cold_start_cost": 100}
    offers = [offer(100, 0, eco_min_mw=10, hot_to_intermediate_h=2, hot_to_cold_h=4, **tiers)]
    half_hours = {"period_minutes": 30}
    row = settled(offers, mw, [0] * len(mw), terms={"initial_hours": initial_hours}, settings=half_hours)
    assert row["offered_cost"] == starts


def test_a_move_costs_its_transition_on_the_day_of_arrival():
    offers = [offer(100, 0, configuration=name, start_cost=50) for name in ("CT1", "CT1+ST")]
    move = {"resource": "unit", "from_configuration": "CT1", "to_configuration": "CT1+ST", "cost": 700}
    plant = {"terms": {"kind": "combined_cycle"}, "transitions": [move], "settings": {"period_minutes": 1440}}
    row = settled(offers, [10, 10, 10], [9, 0, 0], awards={"configuration": ["CT1", "CT1+ST", "CT1+ST"]}, **plant)
    assert (row["offered_cost"], row["make_whole"]) == (750, 700)


def test_the_hours_off_count_from_the_last_stop_or_from_before_the_horizon():
    was_on = np.array([[True, False, False, True, False], [False, False, True, False, False]])
    assert hours_off(was_on, np.array([[0], [3]]), 0.5).tolist() == [[0, 0.5, 1, 0, 0.5], [3, 3.5, 0, 0.5, 1]]


def test_cost_schedules_go_by_their_totals_and_one_with_none_is_left_out():
    rows = [("G", "price", "price", 1), ("G", "oil", "cost", 9), ("G", "coal", "cost", None), ("G", "gas", "cost", 5)]
    candidates = pl.DataFrame(rows, ["resource", "schedule", "schedule_type", "total_dispatch_cost"], orient="row")
    assert cost_schedules_by_total(candidates)["schedule"].to_list() == ["gas", "oil"]


def test_profit_is_revenue_and_make_whole_less_the_cost_based_cost():
    assert settled(SCHEDULES, [100], [30])["profit"] == 3000 + 2007 - 3100
