"""Real-time prices, advice, failures, and the state that passes from interval to interval."""

import numpy as np
import pytest

import clearing
from clearing.errors import SolverError
from clearing.model.families.daily_energy import DailyEnergy
from clearing.model.family import Dispatch
from clearing.model.fleet import Fleet
from clearing.model.periods import Periods
from clearing.realtime import horizon, runs
from tests.clearing.random_cases import random_case, seeds
from tests.clearing.realtime.days import IDLE_NEWS, load, path, simulated, unit

BASE = unit("base", 0, 100, 20)


@pytest.mark.parametrize("look_ahead", [0, 120])
def test_a_fast_start_unit_spreads_its_start_over_its_minimum_run(look_ahead):
    ct = unit("ct", 100, 100, 50, start_cost=500, min_run_h=0.5, fast_start=True)
    result = simulated([BASE, ct], load(90), load(150, 150, 150, 150), minutes=15, look_ahead=look_ahead)
    assert result.rt_prices["lmp"].to_list() == [60, 60, 50, 50]  # 50 + 500 / (100 MW x 0.5 h)


@pytest.mark.parametrize(("follow", "near_mw", "lmp"), [(False, [0, 0], [220, 220]), (True, [0, 10], [220, 300])])
def test_advice_is_followed_from_the_next_interval_if_asked(follow, near_mw, lmp):
    result = simulated(
        [unit("far", 0, 300, 20, bus="A"), unit("near", 0, 100, 300, bus="B")],
        load(90, bus="B"),
        load(110, 110, bus="B"),
        minutes=30,
        branches=[{"branch": "L", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 100}],
        actuals={"penalty_factors": [{"constraint": "L", "dispatch": 200}]},
        options={"apply_advice": follow},
    )
    assert path(result, "near") == near_mw
    assert path(result, "near", "lmp") == lmp


def test_a_failed_interval_keeps_the_last_dispatch_and_the_day_goes_on(monkeypatch):
    commit = runs.commit

    def fail_the_second(model, *rest):
        if model.fleet.horizon.now == 1:
            raise SolverError("The solver died.")
        return commit(model, *rest)

    monkeypatch.setattr(runs, "commit", fail_the_second)
    result = simulated([BASE, unit("gas", 0, 100, 50)], load(90, 90, 90), load(120, 150, 130))
    assert path(result, "gas") == [20, 20, 30]
    assert result.rt_prices["shortage_mw"].to_list() == [0, 30, 0]
    assert result.rt_intervals.select("status", "message").row(1) == ("failed", "The solver died.")
    assert result.summary["real_time"]["failed_intervals"] == 1


def test_a_unit_that_cannot_keep_its_minimum_run_is_released_from_it():
    ct = unit("ct", 20, 100, 40, min_run_h=2, max_daily_mwh=60)
    raised = {"offers": [{"resource": "ct", "period": 2, "eco_min_mw": 90}]}
    result = simulated([BASE, ct], load(90, 90), load(130, 90), look_ahead=0, actuals=raised)
    assert path(result, "ct") == [30, 0]
    assert path(result, "ct", "released") == [False, True]


def test_a_plant_is_released_from_the_minimum_runs_of_its_turbines():
    plant = unit("plant", 20, 100, 10, kind="combined_cycle", configuration="1x1", initial_hours=1, max_daily_mwh=200)
    parts = {
        "configurations": [{"resource": "plant", "configuration": "1x1", "components": "CT"}],
        "components": [{"resource": "plant", "component": "CT", "min_run_h": 4}],
    }
    cut = {"resources": [{"resource": "plant", "max_daily_mwh": 10}]}
    result = simulated([BASE, plant], load(90), load(90), actuals=cut, **parts)
    assert (path(result, "plant"), path(result, "plant", "released")) == ([0], [True])
    assert result.summary["real_time"]["failed_intervals"] == 0


def test_a_release_lasts_for_one_interval():
    ct = unit("ct", 20, 100, 10, min_run_h=4, initial_hours=1, fast_start=True)
    cut = {"resources": [{"resource": "ct", "max_daily_mwh": 30}]}
    result = simulated([BASE, ct], load(90, 90), load(130, 90), actuals=cut)
    assert path(result, "ct") == [30, 0]
    assert path(result, "ct", "released") == [True, True]


@pytest.mark.parametrize("seed", seeds(3))
def test_with_the_whole_day_in_view_and_nothing_held_the_path_costs_what_one_clearing_does(seed):
    """Each interval solves the rest of the day from the state, so a fault in the state would change the cost."""
    tables = random_case(seed, "timing", "ramps", "hourly", "period_length", "plants", "energy_limits", periods=5)
    tables["resources"] = [row | {"fast_start": True} for row in tables["resources"]]
    for name, times in (("offers", ("notification_h", "startup_h")), ("transitions", ("time_h",))):
        tables[name] = [{key: cell for key, cell in row.items() if key not in times} for row in tables.get(name, ())]
    case = clearing.read({name: rows for name, rows in tables.items() if rows})
    result = clearing.simulate(case, IDLE_NEWS, look_ahead_minutes=5 * 480, gap=0)
    real_time = result.summary["real_time"]
    imbalance_dollars = case.settings.shortage_penalty * (real_time["shortage_mwh"] + real_time["surplus_mwh"])
    assert real_time["offered_cost"] + imbalance_dollars == pytest.approx(result.summary["objective"], abs=1.0)


def test_longer_later_periods_still_call_in_time_and_keep_every_limit(monkeypatch):
    monkeypatch.setattr(horizon, "_MOST_RESOURCE_PERIODS", 1)
    terms = {"notification_h": 0.5, "min_run_h": 0.75, "startup_limit_mw": 50, "ramp_up_mw_per_min": 1}
    units = [BASE, unit("dear", 0, 200, 200), unit("ct", 50, 100, 40, **terms)]
    result = simulated(units, load(90, 90), load(*[90] * 12, *[170] * 12), minutes=5)
    assert result.summary["real_time"]["look_ahead_steps_minutes"] == [5, 10, 25, 80]
    assert path(result, "ct")[12:] == [50, 55, 60, 65, *[70] * 8]
    assert path(result, "ct", "called_period")[12] == 5  # The first period that its notice allows is 40 minutes off.


def test_longer_later_periods_leave_room_for_every_notice_that_fits(monkeypatch):
    monkeypatch.setattr(horizon, "_MOST_RESOURCE_PERIODS", 1)
    units = [BASE, unit("dear", 0, 200, 200), unit("ct", 50, 100, 40, startup_h=1)]
    result = simulated(units, load(90, 170), load(*[90] * 6, *[170] * 6), minutes=10)
    assert path(result, "ct")[6:] == [70] * 6
    assert result.summary["real_time"]["look_ahead_steps_minutes"] == [10, 10, 30, 10, 60]


@pytest.mark.parametrize("minutes", [(5, 10, 25, 80), (15, 15, 15)])
def test_times_are_counted_in_periods_of_any_length(minutes):
    periods, count = Periods(minutes=np.array(minutes), day=np.zeros(len(minutes), int)), len(minutes)
    for time_minutes in range(0, 45, 5):
        hours = np.full((1, count), time_minutes / 60)
        for own in range(count):
            for counted, lengths in ((periods.forward, minutes[own:]), (periods.backward, minutes[:own][::-1])):
                enough = [number for number in range(len(lengths) + 1) if sum(lengths[:number]) >= time_minutes]
                assert min(counted(hours)[0, own], len(lengths) + 1) == min(enough, default=len(lengths) + 1)


def test_a_daily_limit_counts_each_period_at_its_own_length():
    book = clearing.read({"offers": [unit("hydro", 0, 100, 5)], "demand": load(30, 30)}).book
    fleet = Fleet.of(book, book.hourly_offers())
    vars(fleet)["periods"] = Periods(minutes=np.array([60, 120]), day=np.zeros(2, int))
    family = DailyEnergy(fleet)
    family.limit = np.full((1, 2), 110.0)
    reach_mw = family.could_reach_mw(Dispatch(on=np.ones((1, 2), bool), mw=np.full((1, 2), 30.0)))
    assert reach_mw.tolist() == [[110, 40]]  # 80 MWh are left for the two hours.


@pytest.mark.parametrize(("actuals", "as_planned"), [(IDLE_NEWS, 0), (None, 4)])
def test_a_store_that_follows_a_rounded_plan_to_empty_keeps_its_minimum_run(actuals, as_planned):
    units = [unit("gas", 0, 200, 40, mw2=300, price2=200) | {"eco_max_mw": 300}]
    units.append(unit("store", 11, 46, 0, kind="storage", min_run_h=3))
    terms = {"initial_mwh": 46, "final_mwh": 0, "discharge_efficiency": 0.95, "standing_loss_per_h": 0.02}
    hours = load(280, 100, 100, 100)
    storage = [{"resource": "store", "capacity_mwh": 46, **terms}]
    result = simulated(units, hours, hours, actuals=actuals, storage=storage)
    assert result.summary["real_time"]["intervals_as_planned"] == as_planned
    assert result.summary["real_time"]["failed_intervals"] == 0
    assert not result.rt_awards["released"].any()
