"""A synthetic plant that goes CT, CT+ST, CT, off; a battery that charges and then discharges; and a hybrid."""

import pytest

from tests.clearing.verify.tampering import Cleared, demand, offer

PLANT, STORE, SITE = {"resource": "plant"}, {"resource": "store"}, {"resource": "site"}
SMALL, LARGE = PLANT | {"configuration": "CT"}, PLANT | {"configuration": "CT+ST"}
UP = PLANT | {"from_configuration": "CT", "to_configuration": "CT+ST"}


@pytest.fixture(scope="module")
def plant():
    return Cleared(
        {
            "resources": [PLANT | {"kind": "combined_cycle", "initial_hours": -1}],
            "offers": [
                offer("plant", 60, 30, configuration="CT", eco_min_mw=40, start_cost=100),
                offer("plant", 150, 20, configuration="CT+ST", eco_min_mw=100, start_cost=250),
                offer("dear", 200, 80),
            ],
            "demand": demand(50, 120, 50, 10),
        }
    )


@pytest.mark.parametrize(
    ("table", "where", "cells", "problem"),
    [
        ("configurations", SMALL, {"can_start": False}, "plant in CT, period 1: the plant cannot start into it."),
        ("configurations", SMALL, {"can_stop": False}, "plant in CT, period 4: the plant cannot stop from it."),
        ("configurations", LARGE, {"components": "CT2+ST"}, "period 2: the move from CT to CT+ST is not allowed."),
        ("transitions", UP, {"cost": 150}, "period 3: the move from CT+ST to CT is not allowed."),
        ("transitions", UP, {"time_h": 2}, "period 2: the move from CT to CT+ST takes 2 h, but comes after 1 h."),
        ("offers", LARGE, {"min_run_h": 2}, "plant in CT+ST, period 3: stops after 1 h"),
        ("offers", SMALL, {"min_down_h": 2}, "plant in CT, period 3: starts after 1 h"),
        ("offers", SMALL, {"status": "must_run"}, "plant, period 4: is off, but is must_run."),
        ("offers", LARGE, {"start_cost": 300}, "plant: offered_cost is 5,650, but should be 5,700."),
        ("components", PLANT, {"component": "CT", "min_run_h": 4}, "plant, component CT, period 4: stops after 3 h"),
        ("components", PLANT, {"component": "ST", "min_down_h": 3}, "plant, component ST, period 2: starts after 2 h"),
        ("resources", PLANT, {"ramp_up_mw_per_min": 0.5}, "plant, period 2: ramps up 70 MW"),
    ],
)
def test_a_plants_broken_rule_is_named(plant, table, where, cells, problem):
    assert problem in plant.stricter(table, where, **cells)


@pytest.mark.parametrize("configuration", [None, "unknown"])
def test_a_running_plant_needs_one_of_its_configurations(plant, configuration):
    assert "period 2: is on with no offer" in plant.edited("awards", PLANT | {"period": 2}, configuration=configuration)


@pytest.fixture(scope="module")
def stores():
    return Cleared(
        {
            "resources": [STORE | {"kind": "storage"}, SITE | {"kind": "hybrid"}],
            "offers": [
                offer("store", 50, 0, charge_max_mw=40),
                offer("site", 30, 0),
                offer("cheap", 200, 10),
                offer("dear", 200, 80),
            ],
            "storage": [
                STORE | {"capacity_mwh": 100, "charge_efficiency": 0.75},
                SITE | {"capacity_mwh": 100, "power_mw": 20},
            ],
            "profiles": [SITE | {"period": 1, "mw": 60}],
            "demand": demand(100, 300),
        }
    )


@pytest.mark.parametrize(
    ("table", "where", "cells", "problem"),
    [
        ("storage", STORE, {"capacity_mwh": 25}, "store, period 1: holds 30 MWh, above its capacity of 25 MWh."),
        ("storage", STORE, {"final_mwh": 5}, "store, period 2: holds 0 MWh, but must keep 5 MWh."),
        ("storage", STORE, {"charge_efficiency": 0.5}, "store, period 1: stored_mwh is 30, but should be 20."),
        ("storage", STORE, {"discharge_efficiency": 0.5}, "store, period 2: stored_mwh is 0, but should be -30."),
        ("storage", STORE, {"power_mw": 35}, "store, period 1: -40 MW is outside its range of -35 to 0 MW."),
        ("offers", STORE, {"charge_min_mw": 45, "charge_max_mw": 50}, "-40 MW is outside its range of -50 to -45 MW."),
        ("offers", STORE, {"start_cost": 9, "no_load_cost": 2}, "store: offered_cost is 0, but should be 11."),
        ("offers", STORE, {"price1": 5}, "store: offered_cost is 0, but should be -50."),
        ("resources", STORE, {"ramp_up_mw_per_min": 1}, "store, period 2: ramps up 70 MW"),
        ("storage", SITE, {"power_mw": 15}, "site, period 1: its battery runs at 20 MW, above its power of 15 MW."),
        ("profiles", SITE, {"mw": 45}, "site, period 1: uses 50 MW of on-site generation, but has 45 MW."),
    ],
)
def test_a_stores_broken_rule_is_named(stores, table, where, cells, problem):
    assert problem in stores.stricter(table, where, **cells)


def test_a_store_keeps_to_its_direction(stores):
    assert "-40 MW is outside its range" in stores.edited("awards", STORE | {"period": 1}, direction="discharge")
    assert "direction should be charge or discharge" in stores.edited("awards", STORE, direction=None)
