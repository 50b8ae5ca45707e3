"""The search by prices against the plain mixed-integer program, on cases small enough for both."""

import pytest

import clearing
from clearing.solve import linear, search, whole
from tests.clearing.properties.cleared import cleared
from tests.clearing.random_cases import EVERYTHING, GENERATOR_FEATURES, random_case, seeds

STEPPED = tuple(feature for feature in EVERYTHING if feature != "sloped")
FAMILIES = {
    "generators": (*GENERATOR_FEATURES, "reserves"),
    "lossless": tuple(feature for feature in STEPPED if feature != "losses"),
    "everything": STEPPED,
}


@pytest.fixture
def by_prices(monkeypatch):
    """Treat every case as a large one."""

    def clear(tables, **options):
        with monkeypatch.context() as patch:
            patch.setattr(search, "FEW_BINARIES", 0)
            patch.setattr(search, "_LARGE_COLUMNS", 0)
            patch.setattr(search, "_PATIENCE", 2)
            patch.setattr(linear, "_FEW_RESTING_COLUMNS", 0)
            return clearing.clear(clearing.read(tables), **options).summary

    return clear


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", seeds(4))
def test_no_bound_is_above_the_optimum_and_the_gap_is_true(family, seed, by_prices, monkeypatch):
    tables, rules = random_case(seed, *FAMILIES[family], size=4, periods=4), ["package_a", "status_quo"][seed % 2]
    optimum = cleared(tables, rules=rules).summary["objective"]
    bounds = []
    raise_bound = search.Incumbent.raise_bound
    monkeypatch.setattr(
        search.Incumbent, "raise_bound", lambda best, bound: (bounds.append(bound), raise_bound(best, bound))
    )
    found = by_prices(tables, rules=rules, gap=0.002)
    slack = 0.05 + 1e-7 * abs(optimum)
    assert found["verified"], found["problems"]
    assert max(bounds) <= optimum + slack
    assert optimum - slack <= found["objective"] <= optimum + 0.002 * abs(found["objective"]) + slack


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_worker_process_gives_the_same_optimum(solver, monkeypatch):
    tables = random_case(1, *STEPPED)
    optimum = cleared(tables).summary["objective"]
    monkeypatch.setattr(whole, "_QUICK_ENTRIES", 0)
    assert cleared(tables, solver=solver).summary["objective"] == pytest.approx(optimum, abs=0.05)
