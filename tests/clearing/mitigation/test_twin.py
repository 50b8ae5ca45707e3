"""Mitigation against its slow twin, on random markets."""

import random

import pytest

import clearing
from tests.clearing.mitigation import plain_mitigation
from tests.clearing.mitigation.markets import mitigated, untested_market
from tests.clearing.random_cases import ADDITIONS, GENERATOR_FEATURES, GRID_FEATURES, seeds


@pytest.mark.parametrize("seed", seeds(2))
def test_the_tests_and_verdicts_are_the_twins(seed):
    others = ("storage", "hybrids", "sloped", "bids", "stability", *ADDITIONS[: seed % 3])
    others += ("computed_losses", "lossy_links") * (seed % 2)
    tables = untested_market(seed, *GENERATOR_FEATURES, *GRID_FEATURES, *others)
    mitigation = mitigated(tables)
    due, failed = plain_mitigation.pivotal_test(clearing.read(tables), mitigation.dispatch)
    rows = mitigation.tests["constraint", "contingency", "period", "owner", "need_mw", "effective_mw", "failed"].rows()
    assert {row[:4]: row[4:] for row in rows} == {key: pytest.approx(row, abs=2e-3) for key, row in due.items()}
    assert set(mitigation.selection.selections.filter("tps_failed")["resource"]) == failed


def market_full_of_ties(seed):
    tables, dice = (
        untested_market(seed, *set(GRID_FEATURES) - {"losses"}, "bids", size=5, periods=1),
        random.Random(seed),
    )
    tables["resources"] = [{"resource": row["resource"], "bus": row["bus"]} for row in tables["resources"]]
    tables["offers"] = [
        {
            "resource": row["resource"],
            "eco_max_mw": dice.randint(50, 200),
            "mw1": 1,
            "price1": dice.choice([20, 20, 30]),
        }
        for row in tables["resources"]
    ]
    tables["bids"] = [row | {"price": dice.choice([20, 30])} for row in tables["bids"]]
    return tables


@pytest.mark.parametrize("seed", seeds(2))
def test_the_run_has_the_least_cost_and_then_the_least_overload(seed):
    tables = market_full_of_ties(seed)
    case, run = clearing.read(tables), mitigated(tables).dispatch
    least_cost, least_overload = plain_mitigation.least_cost_and_overload(case)

    price = {row["resource"]: row["price1"] for row in tables["offers"]} | {
        b["bid"]: b["price"] for b in tables["bids"]
    }
    cost = sum(mw * price.get(name, 0) for name, mw in run["name", "mw"].rows())
    cost += run.filter(kind="imbalance")["mw"].abs().sum() * case.settings.shortage_penalty
    assert cost == pytest.approx(least_cost, rel=1e-7, abs=0.01)
    worst, dispatch = {}, plain_mitigation.dispatch_of(case, run, 1)[0]
    for (limit, _), need_mw in plain_mitigation.Grid(case).overloads(dispatch, 1).items():
        worst[limit] = max(worst.get(limit, 0), need_mw)
    assert sum(worst.values()) == pytest.approx(least_overload, abs=0.01)
