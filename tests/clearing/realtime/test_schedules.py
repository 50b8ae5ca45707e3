"""The pivotal test on the look-ahead, and the schedule that each unit is on."""

import pytest

from tests.clearing.realtime.days import load, path, simulated, unit

LINE = [{"branch": "L", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 100}]
FAR = unit("far", 0, 900, 20, bus="A", tps_failed=False)


def local(**terms):
    """Cheaper on price over its first hour, and cheaper on cost in every later one."""
    return [
        unit("ct", 10, 100, 60, start_cost=100, min_run_h=1, bus="B", **terms),
        unit("ct", 10, 100, 50, start_cost=500, min_run_h=1, schedule_type="cost"),
    ]


@pytest.mark.parametrize(
    ("rivals_terms", "schedule"),
    [
        ({}, "price"),
        ({"notification_h": 3, "eco_min_mw": 1}, "cost"),
        ({"initial_hours": 5, "initial_mw": 0, "ramp_up_mw_per_min": 0.05}, "cost"),
    ],
)
def test_rivals_count_only_as_far_as_they_can_start_and_ramp_within_the_look_ahead(rivals_terms, schedule):
    rivals = [unit(f"rival{number}", 0, 100, 64, bus="B") | rivals_terms for number in range(5)]
    units, options = [FAR, *local(), *rivals], {"rules": "package_b"}
    result = simulated(units, load(90, bus="B"), load(140, 140, bus="B"), minutes=30, branches=LINE, options=options)
    assert path(result, "ct", "schedule") == [schedule] * 2
    assert result.rt_tps.filter(owner="ct", period=1).select("need_mw", "failed").row(0) == (40, schedule == "cost")


def test_a_unit_is_capped_once_its_minimum_run_is_over_and_stays_so_until_it_stops():
    # From interval 5 the line is not full, but `far` is, so the turbine runs on and passes.
    derated = [{"resource": "far", "period": period, "eco_max_mw": 60} for period in (5, 6)]
    result = simulated(
        [FAR, *local()],
        load(90, 90, 90, 90, bus="B"),
        load(140, 140, 140, 140, 90, 90, 90, 140, bus="B"),
        minutes=30,
        look_ahead=0,
        branches=LINE,
        actuals={"offers": derated},
    )
    assert path(result, "ct") == [40, 40, 40, 40, 30, 30, 0, 40]
    assert path(result, "ct", "schedule") == ["price", "price", *["cost"] * 5, "price"]
    reasons = path(result, "ct", "schedule_reason")
    assert reasons == ["lowest_total_cost", None, "lowest_hourly_cost", None, None, None, None, "lowest_total_cost"]


def test_a_day_ahead_commitment_keeps_its_schedule_though_the_unit_fails_in_real_time():
    failed = {"resources": [{"resource": "ct", "tps_failed": True}]}
    units = [unit("base", 0, 100, 20), *local()]
    result = simulated(units, load(140, 140, 90), load(140, 140, 140), actuals=failed)
    assert path(result, "ct", "schedule") == ["price", "price", "cost"]
    assert path(result, "ct", "schedule_reason") == ["day_ahead", None, "lowest_hourly_cost"]


def test_a_start_is_judged_on_the_hours_that_it_would_run():
    dear_later = unit("ct", 10, 100, 150, start_cost=100, min_run_h=1, period=3)
    units = [unit("base", 0, 100, 20), *local(tps_failed=True), dear_later]
    result = simulated(units, load(90, 90, 90), load(140, 90, 140), look_ahead=0)
    assert path(result, "ct") == [40, 0, 40]
    assert path(result, "ct", "schedule")[::2] == ["price", "cost"]  # $700 and then $1,600, against $1,000.


def test_a_run_from_before_the_day_keeps_its_maximum_when_it_changes_schedule():
    terms = {"initial_hours": 1, "tps_failed": True}
    units = [
        unit("ct", 10, 100, 60, min_run_h=2, max_run_h=3, **terms),
        unit("ct", 10, 100, 50, start_cost=5000, schedule_type="cost"),
        unit("dear", 0, 100, 200),
    ]
    result = simulated(units, load(10, 0, 0), load(50, 50, 50), minutes=60, look_ahead=0)
    assert path(result, "ct", "schedule")[:2] == ["price", "cost"]
    assert path(result, "ct") == [50, 50, 0]
