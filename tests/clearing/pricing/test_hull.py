"""Convex-hull prices against the hull of every commitment, written out."""

import csv
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import clearing
from clearing.pricing.hull import replies, run
from clearing.solve.adapter import Answer
from offersel import InputError
from tests.clearing.mitigation.markets import Market, line
from tests.clearing.pricing.plain_pricing import least_hull_cost
from tests.clearing.pricing.test_twin import probes
from tests.clearing.properties.cleared import cleared
from tests.clearing.random_cases import EVERYTHING, GRID_FEATURES, random_case, seeds
from tests.clearing.study.studies import inline
from tests.clearing.verify.tampering import Cleared, demand, offer
from tests.support import FIXTURES, command

FAMILIES = {
    "ramps": (("timing", "ramps", "status", "period_length", "reserves", "bids"), 3, 4),
    "plants and stores": (("timing", "hourly", "plants", "storage", "stability"), 1, 3),
    "grid": ((*GRID_FEATURES, "reserves"), 3, 2),
}
BLOCK_UNIT = FIXTURES / "examples" / "hull-block-unit"


def hull(tables):
    return cleared(tables, pricing="convex_hull")


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_prices_are_the_duals_of_the_hull(family, seed):
    features, size, periods = FAMILIES[family]
    tables = random_case(seed, *features, size=size, periods=periods)
    result = hull(tables)
    assert result.summary["pricing_gap"] < 0.01
    least = least_hull_cost(tables, probes(result))
    assert result.summary["pricing_objective"] == pytest.approx(least, rel=1e-8, abs=0.01)


@pytest.mark.parametrize("seed", seeds(1))
def test_the_awards_are_those_of_marginal_pricing(seed):
    tables = random_case(seed, *EVERYTHING, size=2, periods=2)
    assert hull(tables).awards["mw"].to_list() == cleared(tables).awards["mw"].to_list()


def test_a_large_case_says_how_far_it_is_from_the_least_uplift(monkeypatch):
    """With no rounds it keeps the marginal $50, which needs $1,900 for U2 and $100 for U1. The least is $1,430."""
    monkeypatch.setattr(run, "_SMALL_CELLS", 0)
    monkeypatch.setattr(run, "_ROUNDS_IF_LARGE", 0)
    summary = hull(BLOCK_UNIT).summary
    assert summary["uplift"] == 2000
    assert summary["uplift"] - summary["pricing_gap"] <= 1430


def test_a_reply_that_is_cut_short_keeps_the_awarded_commitment_and_is_noted(monkeypatch):
    """Every reply is taken for fractional, and no MIP finds anything."""
    monkeypatch.setattr(replies, "AT_LIMIT", -1.0)
    monkeypatch.setattr(replies, "solve_mip", lambda *_: Answer(None))
    monkeypatch.setattr(run, "_ROUNDS_IF_SMALL", 2)
    result = hull(FIXTURES / "examples" / "hull-with-ramps")
    assert result.best_replies["on"].to_list() == result.awards["on"].to_list()
    assert "was cut short" in " ".join(result.summary["notes"])


@pytest.fixture(scope="module")
def day():
    """The 50 MW block cannot run for 45 MW. Its $12 sets the price, at which the buyer would take 5 MW."""
    offers = [offer("U1", 50, 50, eco_min_mw=10, start_cost=100), offer("U2", 50, 10, eco_min_mw=50, start_cost=100)]
    tables = {
        "offers": [*offers, offer("cheap", 2, 5)],
        "bids": [{"bid": "buyer", "kind": "dec", "mw": 5, "price": 20}],
        "demand": demand(37),
    }
    return Cleared(tables, pricing="convex_hull")


def test_uplift_is_the_best_profit_less_that_on_the_awards(day):
    rows = day.result.settlements.select("resource", "make_whole", "lost_opportunity").rows()
    assert rows == [("U1", 1430, 0), ("U2", 0, 0), ("cheap", 0, 0), ("buyer", 0, 40)]
    assert (
        day.result.summary["uplift"]
        == 1470
        == day.result.summary["objective"] - day.result.summary["pricing_objective"]
    )


def test_verify_holds_the_replies_and_the_uplift_to_the_rules(day):
    assert "buyer: lost_opportunity is 0, but should be 40." in day.edited(
        "settlements", {"resource": "buyer"}, lost_opportunity=0
    )
    assert "In the best replies, cheap, period 1: 3 MW is outside" in day.edited(
        "best_replies", {"resource": "cheap"}, mw=3
    )
    problems = day.edited("best_replies", {"resource": "cheap"}, mw=1)
    assert "cheap, period 1: its part is not its best reply" in problems
    assert "cheap: it earns 7 dollars less than on its awards" in problems
    assert "the row is missing" in day.problems(best_replies=day.result.best_replies.filter(pl.col("resource") != "U1"))
    assert any("least uplift" in phrase for phrase in day.result.summary["unchecked"])


def test_a_saved_result_verifies(day, tmp_path):
    day.result.write(tmp_path / "out")
    assert clearing.verify(day.case, tmp_path / "out").ok


def test_compare_sets_the_methods_side_by_side():
    runs = clearing.compare(clearing.read(BLOCK_UNIT), rules="status_quo", pricing="convex_hull").runs
    assert runs.select("run", "load_payments").rows() == [("status_quo", 1750), ("status_quo+convex_hull", 420)]


def test_a_study_takes_the_method(tmp_path):
    options = "--rules", "package_a", "--workers", 1, "--pricing", "convex_hull"
    with inline():
        assert command("clearing", "study", BLOCK_UNIT, "--out", tmp_path, *options).status == 0
    (row,) = csv.DictReader((tmp_path / "study.csv").read_text().splitlines())
    assert (row["pricing"], float(row["uplift"])) == ("convex_hull", 1430)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="Use marginal or convex_hull"):
        clearing.clear(clearing.read(BLOCK_UNIT), pricing="hull")


def test_the_searchs_prices_are_left_out_where_their_flow_rows_are_gone(monkeypatch):
    """Settling the losses begins a new list of flow rows, which may be shorter than the search's was."""

    def with_more_flow_rows(model, found, *runs):
        stale = replace(found, prices=np.zeros(len(model.dispatch.coupling)), flow_prices=np.ones(5))
        return run.hull_run(model, stale, *runs)

    monkeypatch.setattr("clearing.pricing.runs.hull_run", with_more_flow_rows)
    market = Market([line("L", "A", "B", 60)], [100]).unit("remote", "A", 200, 20).unit("local", "B", 200, 50)
    assert hull(market).prices["lmp"].to_list() == [20, 50]
