"""Every shortcut of the search against the plain mixed-integer program, on cases small enough for both."""

import pytest
from polars.testing import assert_frame_equal

import clearing
from clearing.model import model, start_costs
from clearing.solve import branching, linear, master, relaxation, search
from clearing.solve.incumbent import Incumbent
from tests.clearing.properties.cleared import cleared, cost, dollars
from tests.clearing.random_cases import ADDITIONS, EVERYTHING, GENERATOR_FEATURES, random_case, seeds

FAMILIES = {
    "generators": (*GENERATOR_FEATURES, "reserves"),
    "lossless": tuple(feature for feature in EVERYTHING if "loss" not in feature and feature not in ADDITIONS),
    "everything": EVERYTHING,
}


@pytest.fixture
def as_if_large(monkeypatch):
    def clear(tables, **options):
        with monkeypatch.context() as patch:
            patch.setattr(search, "FEW_BINARIES", 0)
            patch.setattr(search, "_PATIENCE", 2)
            patch.setattr(linear, "_FEW_INACTIVE_COLUMNS", 0)
            patch.setattr(relaxation, "_FEW_SYSTEM_COLUMNS", 0)
            patch.setattr(master, "_IDLE_ROUNDS", 1)
            return clearing.clear(clearing.read(tables), **options)

    return clear


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", seeds(1))
def test_no_bound_is_above_the_optimum_and_the_gap_is_true(family, seed, as_if_large, monkeypatch):
    tables, rules = random_case(seed, *FAMILIES[family], size=4, periods=4), ["package_a", "status_quo"][seed % 2]
    optimum, gap = cost(tables, rules=rules), 0.0002
    bounds, raise_bound = [], Incumbent.raise_bound
    monkeypatch.setattr(Incumbent, "raise_bound", lambda best, bound: (bounds.append(bound), raise_bound(best, bound)))
    found = as_if_large(tables, rules=rules, gap=gap).summary
    slack = 0.05 + 1e-7 * abs(optimum)
    assert (found["status"], found["problems"]) == ("optimal", [])
    assert max(bounds) <= optimum + slack
    assert optimum - slack <= found["objective"] <= optimum + gap * found["supply_cost"] + slack


@pytest.mark.parametrize("what", ["running", "starts", "stops", "one unit"])
def test_branching_on_any_count_raises_the_bound_and_never_past_the_optimum(what, as_if_large, monkeypatch):
    """The peak needs two and a half of the large units, so the relaxation starts and stops half of one."""
    large = {"eco_min_mw": 80, "eco_max_mw": 100, "mw1": 100, "no_load_cost": 500, "start_cost": 2000, "min_run_h": 2}
    offers = [{"resource": f"G{number}", "price1": 20 + number, **large} for number in range(4)]
    tables = {
        "offers": [*offers, {"resource": "Dear", "eco_max_mw": 300, "mw1": 300, "price1": 60}],
        "demand": [{"period": period, "mw": mw} for period, mw in enumerate([90, 250, 250, 250, 90, 90], start=1)],
    }
    optimum, rises, branch = cost(tables), [], branching.Tree.branch
    merits = {name: float(name == what) for name in branching._FIRST_MERITS}
    monkeypatch.setattr(branching, "_FIRST_MERITS", merits)
    monkeypatch.setattr(search, "_FAR", 1e9)

    def watched(tree):
        before, worth = tree.lowest.bound, branch(tree)
        rises.append(tree.lowest.bound - before)
        assert tree.lowest.bound <= optimum + 0.01
        return worth

    monkeypatch.setattr(branching.Tree, "branch", watched)
    assert as_if_large(tables, gap=1e-5).summary["objective"] == dollars(optimum)
    assert rises[0] > 100


def test_the_tables_are_the_same_on_any_number_of_threads(as_if_large):
    tables = random_case(2, *GENERATOR_FEATURES, "reserves", "storage", "network", size=6, periods=6)
    one, three = (as_if_large(tables, gap=0.0002, threads=threads) for threads in (1, 3))
    for table in ("awards", "prices", "settlements"):
        assert_frame_equal(getattr(one, table), getattr(three, table), check_exact=True)
    assert one.summary["bound"] == three.summary["bound"]


@pytest.mark.parametrize("seed", seeds(2))
def test_a_queue_of_stops_costs_starts_as_pairs_do(seed, monkeypatch):
    tables = random_case(seed, "timing", "period_length", size=4, periods=10)
    by_pairs = cost(tables)
    monkeypatch.setattr(start_costs, "_MOST_PAIRS", 0)
    assert cost(tables) == dollars(by_pairs)


@pytest.mark.parametrize("seed", seeds(2))
def test_the_rows_that_tighten_the_search_cut_off_no_optimum(seed, monkeypatch):
    tables = random_case(seed, "timing", "reserves", "stability", "network", "contingencies", size=5)
    tightened = cost(tables)
    monkeypatch.setattr(model.Model, "for_search", lambda self: self.dispatch)
    assert cost(tables) == dollars(tightened)


@pytest.mark.parametrize("seed", seeds(2))
def test_sloped_curves_are_proved_to_a_gap_of_zero(seed):
    summary = cleared(random_case(seed, "timing", "sloped", "ramps", size=4)).summary
    assert summary["status"] == "optimal"
    assert summary["bound"] == dollars(summary["objective"])
