"""Make-whole and lost opportunity that have been tampered with, and those of the first edition."""

from dataclasses import replace
from functools import cache

import polars as pl
import pytest

import clearing
from clearing.verify import verify
from tests.clearing.verify.tampering import Cleared, demand, offer
from tests.support import FIXTURES


@cache
def cleared(name):
    case = clearing.read(FIXTURES / "examples" / name)
    return case, clearing.clear(case, gap=0)


def with_cell(result, resource, column, dollars):
    """The cell is changed, and the summary's totals follow it so that they give nothing away."""
    cell = pl.when(resource=resource).then(float(dollars)).otherwise(column)
    settlements = result.settlements.with_columns(cell.alias(column))
    totals = {column: settlements[column].sum()}
    totals["uplift"] = settlements["make_whole"].sum() + settlements["lost_opportunity"].sum()
    return replace(result, settlements=settlements, summary={**result.summary, **totals})


def first_edition(result):
    summary = {key: value for key, value in result.summary.items() if key != "checks"}
    return replace(
        result, summary=summary, settlements=result.settlements.with_columns(profit=pl.lit(None, pl.Float64))
    )


@pytest.mark.parametrize(
    ("name", "resource", "column", "due"),
    [
        ("opportunity-in-pocket-b", "ct", "lost_opportunity", 500),
        ("opportunity-in-pocket-b", "base", "lost_opportunity", 0),
        ("stability-dec-limit", "Gen1", "unpaid_stability_opportunity", 600),
        ("make-whole-by-day", "mid", "make_whole", 29_400),
        ("storage-pays-for-its-own-target", "bat", "make_whole", 0),
        ("storage-pays-for-its-own-target", "bat", "lost_opportunity", 0),
    ],
)
def test_a_few_cents_more_or_less_are_named(name, resource, column, due):
    case, result = cleared(name)
    assert verify(case, result).ok
    for wrong in (due + 0.25, due - 0.25):
        problems = verify(case, with_cell(result, resource, column, wrong)).problems
        assert problems[0] == f"{resource}: {column} is {wrong:,}, but should be {due:,}."


@pytest.mark.parametrize(
    ("name", "resource", "column", "released"),
    [
        ("opportunity-in-pocket-b", "ct", "lost_opportunity", 0),
        ("make-whole-by-day", "mid", "make_whole", 0),
        ("storage-pays-for-its-own-target", "bat", "make_whole", 5000),
    ],
)
def test_a_result_is_held_to_the_rules_of_its_edition(name, resource, column, released):
    case, result = cleared(name)
    as_released = with_cell(result, resource, column, released)
    assert not verify(case, as_released).ok
    old = verify(case, first_edition(as_released))
    assert old.ok
    assert "lost_opportunity" in " ".join(old.unchecked)
    assert "lost_opportunity" not in " ".join(verify(case, result).unchecked)


def test_the_first_editions_own_checks_still_bite():
    case, result = cleared("storage-pays-for-its-own-target")
    assert verify(case, first_edition(result)).problems[0] == "bat: make_whole is 0, but should be 5,000."
    old = first_edition(with_cell(result, "bat", "make_whole", 5000))
    assert "only a generator or plant" in verify(case, with_cell(old, "bat", "lost_opportunity", 5)).problems[0]
    assert "negative" in verify(case, with_cell(old, "gas", "lost_opportunity", -5)).problems[0]


@pytest.mark.parametrize("figure", ["unpaid_stability_opportunity", "cost_based_cost"])
def test_a_total_is_the_sum_of_its_column(figure):
    case, result = cleared("stability-dec-limit")
    edited = replace(result, summary={**result.summary, figure: result.summary[figure] + 1})
    assert f"summary: {figure} is" in verify(case, edited).problems[0]


def test_the_cost_on_cost_based_offers_is_recomputed_where_they_cover_the_selected_schedule():
    cost = {"schedule_type": "cost"}
    offers = [
        *(offer("G", 50, 30), offer("G", 50, 20, start_cost=100, **cost)),
        *(offer("P", mw, 40, configuration=name) for name, mw in (("CT", 50), ("CT+ST", 90))),
        offer("P", 90, 35, configuration="CT+ST", **cost),
    ]
    passing = [{"resource": name, "tps_failed": False} for name in "GP"]
    day = Cleared({"offers": offers, "resources": passing, "demand": demand(120)})
    problems = day.edited("settlements", {"resource": "G"}, cost_based_cost=1000)
    assert "G: cost_based_cost is 1,000, but should be 1,100." in problems
    assert "cost_based_cost of P, whose" in " ".join(day.result.summary["unchecked"])
