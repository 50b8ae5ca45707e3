"""A synthetic unit that runs 50, 90, 0, 60 and 0 MW, beside a dear one."""

import pytest

from tests.clearing.verify.tampering import Cleared, demand, offer

UNIT = {"resource": "unit"}


@pytest.fixture(scope="module")
def day():
    return Cleared(
        {
            "resources": [UNIT | {"initial_hours": -2}],
            "offers": [offer("unit", 100, 20, eco_min_mw=40, start_cost=100), offer("dear", 100, 80)],
            "demand": demand(50, 90, 10, 60, 5),
        }
    )


@pytest.mark.parametrize(
    ("table", "cells", "problem"),
    [
        ("offers", {"min_run_h": 1.5}, "unit, period 5: stops after 1 h of a minimum run of 1.5 h."),
        ("offers", {"min_down_h": 2}, "unit, period 4: starts after 1 h of a minimum down time of 2 h."),
        ("offers", {"min_down_h": 3}, "unit, period 1: starts after 2 h of a minimum down time of 3 h."),
        ("offers", {"max_run_h": 1}, "unit, period 2: runs on after 1 h"),
        ("offers", {"max_daily_starts": 1}, "unit, period 4: starts more often"),
        ("offers", {"notification_h": 0.25, "startup_h": 0.25}, "unit, period 1: starts before its notice"),
        ("offers", {"status": "must_run"}, "unit, period 3: is off, but is must_run."),
        ("offers", {"eco_min_mw": 55}, "unit, period 1: 50 MW is outside its range of 55 to 100 MW."),
        ("offers", {"eco_max_mw": 80}, "unit, period 2: 90 MW is outside its range of 40 to 80 MW."),
        ("offers", {"status": "emergency"}, "unit, period 1: is on with no offer"),
        ("resources", {"ramp_up_mw_per_min": 0.5}, "unit, period 2: ramps up 40 MW with its reserve; 30 MW allowed."),
        ("resources", {"initial_hours": 1, "initial_mw": 90, "ramp_down_mw_per_min": 0.5}, "period 1: ramps down 40"),
        ("resources", {"startup_limit_mw": 55}, "unit, period 4: starts at 60 MW"),
        ("resources", {"shutdown_limit_mw": 70}, "unit, period 3: stops from 90 MW"),
    ],
)
def test_a_broken_rule_is_named(day, table, cells, problem):
    assert problem in day.stricter(table, UNIT, **cells)


@pytest.mark.parametrize(
    ("cells", "cost"),
    [
        ({"no_load_cost": 7}, "4,221"),
        ({"cold_start_cost": 400, "hot_to_cold_h": 2}, "4,500"),
        (
            {"intermediate_start_cost": 150, "cold_start_cost": 400, "hot_to_intermediate_h": 1, "hot_to_cold_h": 2},
            "4,550",
        ),
        ({"mw1": 50, "mw2": 70, "price2": 30}, "4,700"),
        ({"mw1": 50, "mw2": 70, "price2": 30, "sloped": True}, "4,525"),
    ],
)
def test_the_cost_is_recomputed(day, cells, cost):
    assert f"unit: offered_cost is 4,200, but should be {cost}." in day.stricter("offers", UNIT, **cells)


@pytest.mark.parametrize(
    ("where", "cells", "problem"),
    [
        (UNIT | {"period": 1}, {"mw": 50.01}, "period 1: supply less demand and losses is 0.01 MW"),
        (UNIT | {"period": 1}, {"on": False}, "unit, period 1: is off, but has an award of 50 MW."),
        ({"resource": "dear", "period": 1}, {"on": False}, "dear, period 1: is off, but needs no commitment"),
        (UNIT, {"configuration": "CT"}, "is not a running plant"),
        (UNIT, {"direction": "charge"}, "is not a running storage"),
        (UNIT, {"stored_mwh": 5}, "stored_mwh is 5, but should be blank"),
        (UNIT, {"reserve_mw": 5}, "reserve_mw is 5, but should be 0"),
    ],
)
def test_an_edited_award_is_named(day, where, cells, problem):
    assert problem in day.edited("awards", where, **cells)


def test_a_missing_offer_ends_a_minimum_run(day):
    gaps = [offer("unit", 100, 20, period=period, status="unavailable") for period in (3, 5)]
    unit, dear = day.tables["offers"]
    shortened = Cleared({**day.tables, "offers": [unit | {"min_run_h": 4}, dear, *gaps]})
    assert shortened.result.awards.filter(**UNIT).sort("period")["mw"].to_list() == [50, 90, 0, 60, 0]
