"""Hundreds of pivotal supplier tests in one frame, against the slow twin's arithmetic."""

import random

import polars as pl
import pytest

from offersel.rules.supplier_index import Thresholds, in_merit_order, owner_indices
from tests.clearing.mitigation.plain_mitigation import indices
from tests.clearing.random_cases import seeds


@pytest.mark.parametrize("seed", seeds(1))
def test_each_owners_supply_index_and_verdict(seed):
    pick, rows, due = random.Random(seed), [], {}
    for test in range(200):
        need_mw, blocks = pick.choice([0.5, 5, 10, 20, 90]), []
        for number in range(pick.randint(1, 14)):
            owner, mw = pick.choice("ABCDEFG"), pick.choice([0, 0.5, 10, 20, 40])
            dfax, cost = pick.choice([-0.5, -0.5, -0.25, -0.02, 0.5]), pick.choice([26, 30, 32, 33, 33.25, 34])
            rows.append((test, owner, number, float(mw), dfax, float(cost), 30.0, float(need_mw)))
            if mw and abs(dfax) >= 0.03:
                blocks.append((max((30 - cost) / dfax, 0), mw * abs(dfax), owner))
        for owner, (own_mw, left_mw) in indices(blocks, need_mw).items() if blocks else ():
            if own_mw:
                due[test, owner] = own_mw, round(left_mw / need_mw, 9), left_mw <= need_mw
    columns = ["test", "owner", "resource", "mw", "dfax", "cost", "energy_price", "need_mw"]
    stacked = in_merit_order(pl.DataFrame(rows, columns, orient="row"), ["test"], Thresholds())
    owners = owner_indices(stacked, ["test"], Thresholds())
    assert {row[:2]: row[2:] for row in owners.drop_nulls("rsi")[:, :5].rows()} == due
    assert not owners.filter(pl.col("rsi").is_null())["failed"].any()
    assert "-0.0" not in stacked["effective_cost"].cast(pl.String)
