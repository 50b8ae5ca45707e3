"""What real time keeps of the day-ahead commitment, and what it calls."""

import numpy as np
import pytest

from tests.clearing.realtime.days import load, path, simulated, unit

BASE, DEAR = unit("base", 0, 100, 20), unit("dear", 0, 200, 200)


@pytest.mark.parametrize(("fast_start", "mw"), [(False, [50, 50]), (True, [0, 0])])
def test_a_day_ahead_commitment_holds_unless_the_unit_is_fast_start(fast_start, mw):
    result = simulated([BASE, DEAR, unit("ct", 50, 100, 40, fast_start=fast_start)], load(160, 160), load(90, 90))
    assert path(result, "ct") == mw


def test_a_start_is_called_in_the_last_interval_that_leaves_its_notice():
    ct = unit("ct", 50, 100, 40, notification_h=0.25, startup_h=0.25, fast_start=False)
    result = simulated([BASE, DEAR, ct], load(90, 90), load(*[90] * 5, 160, 160, 90), minutes=15)
    assert path(result, "ct") == [0, 0, 0, 0, 0, 60, 60, 0]
    assert path(result, "ct", "called_period") == [None] * 5 + [4, None, None]


def test_a_day_ahead_start_needs_no_look_ahead():
    result = simulated(
        [BASE, DEAR, unit("coal", 50, 100, 40, notification_h=2)], load(90, 90, 160), load(90, 90, 160), look_ahead=0
    )
    assert path(result, "coal") == [0, 0, 60]


def test_a_plant_moves_up_after_the_time_of_its_move_and_never_below_its_commitment():
    terms = {"kind": "combined_cycle", "initial_hours": 9, "initial_configuration": "1x1"}
    plant = [unit("cc", 50, 100, 30, configuration="1x1", **terms), unit("cc", 120, 200, 30, configuration="2x1")]
    moves = [
        {"resource": "cc", "from_configuration": old, "to_configuration": new, "time_h": hours}
        for old, new, hours in (("1x1", "2x1", 1), ("2x1", "1x1", 0))
    ]
    actual = load(300, 300, 300, 300, 60, 60)
    result = simulated([BASE, DEAR, *plant], load(180, 180, 180), actual, minutes=30, transitions=moves)
    assert path(result, "cc", "configuration") == ["1x1", "1x1", "2x1", "2x1", "1x1", "1x1"]
    assert path(result, "cc", "called_period")[2] == 1


@pytest.mark.parametrize(
    ("initial", "actual_mw", "ramp", "mw"),
    [
        (("1x1", 135), 250, 1, [150, 170, 185, 200]),
        (("2x1", 185), 135, 1, [170, 150, 135, 135]),
        (("1x1", 150), 250, 0.25, [150] * 4),  # An hour's ramp would not cover the gap either.
    ],
)
def test_a_plant_crosses_a_gap_between_its_ranges_that_an_intervals_ramp_does_not_cover(initial, actual_mw, ramp, mw):
    terms = {"initial_hours": 9, "initial_configuration": initial[0], "initial_mw": initial[1]}
    terms |= {"ramp_up_mw_per_min": ramp, "ramp_down_mw_per_min": ramp}
    plant = [unit("cc", 50, 150, 30, configuration="1x1", **terms), unit("cc", 170, 300, 30, configuration="2x1")]
    actual = load(*np.maximum(mw, actual_mw).tolist())
    assert path(simulated([DEAR, *plant], load(140), actual, minutes=15), "cc") == mw


def test_a_unit_runs_on_to_a_day_ahead_start_that_a_stop_would_forbid():
    coal = unit("coal", 50, 100, 40, min_down_h=3)
    result = simulated([BASE, DEAR, coal], load(90, 90, 90, 160), load(200, 90, 90, 160), look_ahead=0)
    assert path(result, "coal") == [100, 50, 50, 60]


def test_a_start_that_the_plan_needs_is_not_spent_early():
    coal = unit("coal", 50, 100, 40, max_daily_starts=1)
    result = simulated([BASE, DEAR, coal], load(90, 90, 160), load(160, 90, 160), look_ahead=0)
    assert path(result, "coal") == [0, 0, 60]


@pytest.mark.parametrize(("peak_mw", "mw"), [(118, [0, 0, 0, 0]), (120, [50, 50, 50, 50])])
def test_a_start_bears_the_part_of_its_minimum_run_that_lies_beyond_the_look_ahead(peak_mw, mw):
    # Four hours at eco-min cost 4 x 50 x (40 - 20) = $4,000. Each MW of the peak saves 230 - 20, so 19 MW break even.
    units = [BASE, unit("dear", 0, 200, 230), unit("coal", 50, 100, 40, min_run_h=4)]
    assert path(simulated(units, load(90, 90, 90, 90), load(peak_mw, 90, 90, 90), look_ahead=0), "coal") == mw


def test_a_unit_eases_down_to_its_day_ahead_stop_with_no_look_ahead():
    terms = {"no_load_cost": 3000, "ramp_down_mw_per_min": 2, "shutdown_limit_mw": 40, "initial_hours": 5}
    units = [unit("coal", 40, 100, 10, **terms), unit("gas", 0, 100, 20), DEAR]
    result = simulated(units, load(140, 50), load(*[120] * 4, *[50] * 4), minutes=15, look_ahead=0)
    assert path(result, "coal") == [100, 100, 70, 40, 0, 0, 0, 0]


@pytest.mark.parametrize(("morning_mw", "discharge_mw"), [(150, 0), (350, 50)])
@pytest.mark.parametrize("kind", ["storage", "daily limit"])
def test_energy_is_kept_for_the_plan_unless_it_is_worth_more_now(kind, morning_mw, discharge_mw):
    units = [BASE, unit("mid", 0, 100, 50), unit("high", 0, 100, 80), DEAR]
    if kind == "storage":
        store = {"storage": [{"resource": "S", "capacity_mwh": 50, "initial_mwh": 50, "final_mwh": 0}]}
        units.append(unit("S", 0, 50, 0, kind="storage"))
    else:
        store = {}
        units.append(unit("S", 0, 50, 0, max_daily_mwh=50))
    result = simulated(units, load(90, 90, 280), load(morning_mw, 90, 280), look_ahead=0, **store)
    assert path(result, "S") == [discharge_mw, 0, 50 - discharge_mw]


def test_a_unit_is_not_started_without_the_energy_for_its_minimum_run():
    ct = unit("ct", 50, 100, 40, min_run_h=3, max_daily_mwh=160)
    result = simulated([BASE, DEAR, ct], load(90, 90, 90, 90), load(200, 90, 90, 90), look_ahead=0)
    assert path(result, "ct") == [60, 50, 50, 0]


@pytest.mark.parametrize(
    ("terms", "mw"),
    [
        ({"shutdown_limit_mw": 30, "max_daily_mwh": 110}, [90, 20, 0]),
        ({"ramp_down_mw_per_min": 0.5, "min_run_h": 2, "max_daily_mwh": 170}, [100, 70, 0]),
    ],
)
def test_a_unit_keeps_the_energy_to_come_down_and_stop(terms, mw):
    result = simulated(
        [BASE, DEAR, unit("ct", 20, 100, 40, **terms)], load(90, 90, 90), load(250, 90, 90), look_ahead=0
    )
    assert path(result, "ct") == mw
