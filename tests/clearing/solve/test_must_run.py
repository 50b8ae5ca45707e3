"""Each must-run unit's missed hours are settled on their own, so many such units are no harder than one."""

import random

from tests.clearing.properties.cleared import cleared


def test_each_unit_runs_for_as_many_hours_as_its_energy_allows():
    dice, periods = random.Random(0), range(1, 13)
    minimums = {f"H{number}": [dice.randint(20, 60) for _ in periods] for number in range(12)}
    offers = [{"resource": "Gas", "eco_max_mw": 5000, "mw1": 5000, "price1": 40}]
    curve = {"status": "must_run", "eco_max_mw": 100, "mw1": 100, "price1": 50}
    for name, by_period in minimums.items():
        offers += [{"resource": name, "period": t, "eco_min_mw": by_period[t - 1], **curve} for t in periods]
    resources = [{"resource": name, "max_daily_mwh": 250} for name in minimums]
    tables = {"offers": offers, "resources": resources, "demand": [{"mw": 2000}], "settings": {"periods": 12}}
    awards = cleared(tables).awards
    for name, by_period in minimums.items():
        most_hours = max(hours for hours in periods if sum(sorted(by_period)[:hours]) <= 250)
        assert (awards.filter(resource=name)["mw"] > 0).sum() == most_hours


def test_a_must_run_plant_that_is_out_of_energy_may_be_off():
    curve = {"resource": "P", "status": "must_run", "eco_min_mw": 50, "eco_max_mw": 100, "mw1": 100, "price1": 50}
    tables = {
        "offers": [curve | {"configuration": "CT1"}, {"resource": "Gas", "eco_max_mw": 500, "mw1": 500, "price1": 40}],
        "configurations": [{"resource": "P", "configuration": "CT1"}],
        "resources": [{"resource": "P", "kind": "combined_cycle", "max_daily_mwh": 120}],
        "demand": [{"mw": 200}],
        "settings": {"periods": 4},
    }
    assert cleared(tables).awards.filter(resource="P")["mw"].to_list() == [50, 50, 0, 0]


def test_a_must_run_store_is_off_while_nothing_can_charge_it():
    """Empty, it can be on only by charging 10 MW. Gas is offered from hour 2."""
    gas = {"resource": "Gas", "eco_max_mw": 50, "mw1": 50, "price1": 40}
    store = {"resource": "S", "eco_min_mw": 20, "eco_max_mw": 20, "charge_min_mw": 10, "charge_max_mw": 10}
    tables = {
        "offers": [gas | {"period": 2}, gas | {"period": 3}, store | {"mw1": 20, "price1": 0}],
        "resources": [{"resource": "S", "kind": "storage", "status": "must_run"}],
        "storage": [{"resource": "S", "capacity_mwh": 100, "initial_mwh": 0}],
        "demand": [{"mw": 5}],
        "settings": {"periods": 3},
    }
    assert cleared(tables).awards.filter(resource="S")["mw"].to_list() == [0, -10, -10]
