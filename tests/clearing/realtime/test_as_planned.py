"""The day-ahead plan stands while the forecast comes true."""

import pytest

import clearing
from clearing.actuals import real_time_case
from clearing.case.actuals.news import intervals_as_forecast
from tests.clearing.realtime.days import load, path, simulated, unit

BASE, DEAR = unit("base", 0, 100, 20), unit("dear", 0, 200, 200)


def test_a_store_keeps_to_the_plan_until_news_comes_into_view():
    """Its 40 MWh are worth $200 in either hour. The plan shares them, and real time too until the load rises."""
    units = [BASE, DEAR, unit("store", 0, 50, 0, kind="storage")]
    storage = [{"resource": "store", "capacity_mwh": 40, "initial_mwh": 40, "final_mwh": 0}]
    result = simulated(units, load(150, 150), load(150, 150, 150, 400), minutes=30, look_ahead=60, storage=storage)
    assert result.summary["real_time"]["intervals_as_planned"] == 2
    assert path(result, "store") == [20, 20, 0, 40]
    assert path(result, "store", "lmp")[:2] == pytest.approx([200, 200], abs=0.01)


def test_a_plan_that_short_intervals_cannot_ramp_to_gives_way():
    slow = unit("slow", 0, 100, 20, ramp_up_mw_per_min=1, initial_hours=1, initial_mw=40)
    result = simulated([slow, DEAR], load(40, 100), load(40, 40, 100, 100), minutes=30, look_ahead=60)
    assert result.summary["real_time"]["intervals_as_planned"] == 1
    assert path(result, "slow") == [40, 40, 70, 100]


@pytest.mark.parametrize(
    ("actuals", "count"),
    [
        ({"demand": load(50, 50, 60, 60), "offers": [{"resource": "base", "eco_max_mw": 100}]}, 4),
        ({"demand": load(50, 50, 60, 61)}, 3),
        ({"demand": load(51)}, 0),
        ({"offers": [{"resource": "dear", "period": 3, "status": "unavailable"}]}, 2),
        ({"stability_limits": [{"limit": "new", "resource": "base", "period": 2, "limit_mw": 90}]}, 1),
        ({"resources": [{"resource": "base", "ramp_up_mw_per_min": 9}]}, 0),
        ({"settings": {"period_minutes": 30, "emergency": True}}, 0),
    ],
)
def test_news_is_dated_by_its_first_interval(actuals, count):
    case = clearing.read({"offers": [BASE, DEAR], "demand": load(50, 60)})
    assert intervals_as_forecast(case, real_time_case(case, {"settings": {"period_minutes": 30}, **actuals})) == count
