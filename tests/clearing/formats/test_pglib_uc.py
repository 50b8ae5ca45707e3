import pytest

import clearing
from tests.clearing.formats.outcomes import cells, refused, verified
from tests.offersel.formats.samples import SAMPLES, edited, noted
from tests.support import public_data

NAME = "pglib_uc.json"


def test_ramps_tighten_start_and_stop_limits():
    case = clearing.read(SAMPLES / NAME)
    terms = ("startup_limit_mw", "shutdown_limit_mw", "ramp_up_mw_per_min", "initial_hours", "initial_mw")
    assert cells(case.book.resources, "coal", *terms) == (50 + 120, 60, 2, 6, 100)
    assert cells(case.book.resources, "gas", *terms) == (None, None, 1.5, -2, None)
    assert cells(case.book.offers, "coal", "no_load_cost", "price1", "hot_to_intermediate_h") == (800 - 20 * 50, 20, 5)


def test_only_thermal_units_provide_the_hard_reserve():
    case = clearing.read(SAMPLES / NAME)
    assert sorted(case.tables["reserve_providers"]["resource"]) == ["coal", "gas"]
    assert noted(case, "$10,000/MWh")


def test_the_sample_costs_what_we_work_out_by_hand():
    coal, gas = 2200 + 4200 + 2200, 150 + 600 + 40 * 20
    assert verified(SAMPLES / NAME).summary["objective"] == pytest.approx(coal + gas)


def test_an_unknown_key_is_reported(tmp_path):
    case = clearing.read(edited(NAME, tmp_path, ('"must_run": 0', '"must_run": 0, "fuel": "lignite"')))
    assert '"fuel" is not used (coal).' in case.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[140, 240, 150]", "[140, 240]"), "demand: it has 2 values"),
        (('"mw": 120', '"mw": "much"'), "thermal_generators > coal > piecewise_production > item 2 > mw: 'much'"),
        (('"ramp_up_limit": 120,', ""), "coal > ramp_up_limit: it is missing"),
        (('"time_periods": 3', '"time_periods": 1000000000'), "time_periods"),
    ],
)
def test_a_fault_is_placed_by_its_keys(tmp_path, change, message):
    assert message in refused(edited(NAME, tmp_path, change))


def test_a_published_optimum():
    result = verified(public_data("known-optima/egret_case_1.json"), gap=1e-6)
    assert result.summary["objective"] == pytest.approx(4_201_915.02, rel=1e-6)
