"""Small inputs that ask for a great deal of work are refused, or take memory in proportion to it. All are synthetic."""

import json
import subprocess
import sys
from datetime import date, timedelta

import pytest

import clearing
import offersel
from clearing.grid.network import Network
from clearing.model import status
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.model.model import build_model
from clearing.model.size import fleet_size
from tests.clearing.random_cases import GENERATOR_FEATURES, RESOURCE_FEATURES, random_case, seeds

CAPPED = """
import json, resource, sys
from tests.support import command
command("clearing", "check", "small.json")
taken = next(int(line.split()[1]) * 1024 for line in open("/proc/self/status") if line.startswith("VmData"))
resource.setrlimit(resource.RLIMIT_DATA, (taken + 500 * 2**20,) * 2)
print(json.dumps([vars(command(*line.split())) for line in sys.argv[1:]]))
"""


def units(number, periods, **terms):
    offer = {"eco_min_mw": 10, "eco_max_mw": 100, "mw1": 100, "price1": 20, **terms}
    return {
        "offers": [{"resource": f"G{index}", **offer} for index in range(number)],
        "demand": [{"mw": 150}],
        "settings": {"periods": periods, "period_minutes": 1},
    }


def repeated(column, values, periods=24, **tables):
    case = units(1, periods)
    return case | {"offers": [case["offers"][0] | {column: value} for value in values]} | tables


def program_of(book, case):
    fleet = Fleet.of(book, book.hourly_offers())
    return build_model(case, Envelope(fleet), Network(case), None).dispatch


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_within_500_megabytes_long_times_are_modelled_and_too_much_is_refused(tmp_path, pytestconfig, monkeypatch):
    days = [str(date(2026, 1, 1) + timedelta(days)) for days in range(1101)]
    standing = units(1000, 24)["offers"] + repeated("day", days[:1000])["offers"]
    plant = {"resources": [{"resource": "G0", "kind": "combined_cycle"}]}
    tiers = {"hot_start_cost": 1, "cold_start_cost": 2, "hot_to_cold_h": 100}
    stores = {
        "resources": [{"resource": "G0", "kind": "storage"}],
        "storage": [{"resource": "G0", "capacity_mwh": 100}],
    }
    buses = {"buses": [{"bus": f"B{index}"} for index in range(2001)]}
    line = {"from_bus": "B0", "to_bus": "B1", "reactance": 0.1}
    on_a_grid = {"resources": [{"resource": "G0", "bus": "B0"}], "demand": [{"bus": "B1", "mw": 1}]}
    islands = on_a_grid | {"buses": buses["buses"][:200], "branches": [{"branch": "L", **line}]}
    outage = on_a_grid | {
        "branches": [{"branch": f"L{index}", **line} for index in range(501)],
        "contingencies": [{"contingency": "storm", "branch": f"L{index}"} for index in range(501)],
    }
    products = [{"product": f"P{index}", "mw": 1, "price": 9} for index in range(31)]
    results = [{"resource": "G0", "day": day, "failed": True} for day in days[:1000]]
    cases = {
        "clearing check long": (units(3, 3600, min_run_h=100, min_down_h=100), "No faults"),
        "clearing run longer": (units(3, 10_000, min_run_h=100), "126,000,000 terms"),
        "clearing run units": (units(200, 10_000), "8,000,000 variables"),
        "clearing compare terms": (units(3, 10_000, max_run_h=100), "terms for their run"),
        "clearing check pairs": (units(1, 10_000, **tiers) | stores, "variables, over the limit"),
        "clearing run bids": (
            units(1, 10_000)
            | {"bids": [{"bid": f"B{index}", "kind": "dec", "mw": 1, "price": 9} for index in range(400)]},
            "4,040,000 variables",
        ),
        "clearing check grid": (units(1, 10_000) | buses, "buses, branches and interfaces over 10,000 periods"),
        "clearing check islands": (units(1, 10_000) | islands, "variables, over the limit"),
        "clearing check products": (units(1, 24) | {"reserves": products}, "31 products"),
        "clearing check outage": (units(1, 24) | outage, "501 rows, over the limit of 500"),
        "offersel check turbines": (
            repeated("configuration", ["+".join(map(str, range(31)))], **plant),
            "30 components",
        ),
        "offersel check results": (units(1000, 24) | {"tps_results": results}, "of 1,000 days over 24 periods"),
        "offersel screen horizon": (units(301, 10_000), "3,010,000 offer-periods"),
        "offersel screen schedules": (repeated("schedule", range(4000)), "4,000 schedules, over the limit of 200"),
        "offersel screen shapes": (repeated("configuration", range(101), **plant), "101 configurations"),
        "offersel screen moves": (repeated("configuration", range(100), 2000, **plant), "4,160,000 offer-periods"),
        "offersel check days": (repeated("day", days), "1,101 days"),
        "offersel screen standing": (units(1, 24) | {"offers": standing}, "of 1,000 days over 24 periods"),
    }
    (tmp_path / "small.json").write_text(json.dumps(units(1, 2)))
    for line, (tables, _) in cases.items():
        (tmp_path / f"{line.split()[-1]}.json").write_text(json.dumps(tables))
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    lines = [f"{line}.json" for line in cases]
    capped = subprocess.run([sys.executable, "-c", CAPPED, *lines], cwd=tmp_path, capture_output=True, text=True)
    assert capped.returncode == 0, capped.stderr
    for done, (_, words) in zip(json.loads(capped.stdout), cases.values(), strict=True):
        assert words in done["stdout"] + done["stderr"]
        assert done["status"] == (0 if words == "No faults" else 2)


def test_the_program_grows_with_the_horizon_alone():
    def terms(periods):
        case = clearing.read(units(2, periods, min_run_h=100, min_down_h=100))
        return program_of(case.book, case).matrix.nnz

    assert terms(1600) <= 2.01 * terms(800)


@pytest.mark.parametrize("seed", seeds(4))
def test_running_sums_give_the_cost_that_written_out_windows_do(seed, monkeypatch):
    case = clearing.read(random_case(seed, *GENERATOR_FEATURES, *RESOURCE_FEATURES, periods=6))
    written_out = clearing.clear(case, gap=0).summary
    monkeypatch.setattr(status, "LONGEST_WINDOW", 1)
    summed = clearing.clear(case, gap=0).summary
    assert summed["verified"]
    assert summed["objective"] == pytest.approx(written_out["objective"], abs=0.01)


def test_the_estimate_is_near_the_demos_size():
    case = clearing.demo()
    products = case.tables["reserves"]["product"].n_unique()
    estimate = fleet_size(case.book, every_schedule=True, reserve_products=products)
    assert 0.7 < estimate.variables / len(program_of(case.book, case).cost) < 2


def test_only_the_largest_schedule_counts_where_the_formula_chooses():
    book = offersel.read(repeated("schedule", "abc"))
    assert [fleet_size(book, every_schedule=every).variables for every in (False, True)] == [4 * 24, 3 * 4 * 24]
