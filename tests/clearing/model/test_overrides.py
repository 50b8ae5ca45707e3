"""What gives way when limits conflict."""

import pytest

from tests.clearing.properties.cleared import cleared

BACKUP = {"resource": "X", "eco_max_mw": 1000, "mw1": 1000, "price1": 100}


def awards_mw(price, ranges, load_mw, **terms):
    ramps = {"ramp_up_mw_per_min": 0.1, "ramp_down_mw_per_min": 0.1}
    offers = [
        {"resource": "G", "period": period, "eco_min_mw": low, "eco_max_mw": high, "mw1": high, "price1": price}
        for period, (low, high) in enumerate(ranges, start=1)
    ]
    resources = [{"resource": "G", "status": "must_run", "initial_hours": 5, **ramps, **terms}]
    tables = {
        "offers": [*offers, BACKUP],
        "resources": resources,
        "demand": [{"mw": load_mw}],
        "settings": {"periods": 2},
    }
    return cleared(tables).awards.filter(resource="G")["mw"].to_list()


@pytest.mark.parametrize(
    ("price", "ranges", "initial_mw", "expected"),
    [
        (10, [(20, 200), (80, 200)], 100, [106, 112]),
        (10, [(20, 200), (80, 200)], 50, [56, 80]),
        (150, [(20, 200), (20, 120)], 106, [100, 94]),
        (10, [(20, 200), (20, 120)], 200, [200, 120]),
    ],
)
def test_an_hourly_limit_overrides_the_ramp_only_as_far_as_it_must(price, ranges, initial_mw, expected):
    assert awards_mw(price, ranges, 300, initial_mw=initial_mw) == expected


@pytest.mark.parametrize(("limit_mw", "expected"), [(95, [95, 0]), (20, [106, 0])])
def test_a_stop_limit_lapses_only_if_a_forced_stop_cannot_meet_it(limit_mw, expected):
    assert awards_mw(10, [(20, 200)], 300, initial_mw=100, shutdown_limit_mw=limit_mw) == expected


def test_load_is_shed_before_a_stability_limit_is_broken():
    limits = [{"limit": "S", "resource": "X", "limit_mw": 60}]
    result = cleared({"offers": [BACKUP], "demand": [{"period": 1, "mw": 100}], "stability_limits": limits})
    assert result.prices.select("shortage_mw", "lmp").rows() == [(40, 3700)]
