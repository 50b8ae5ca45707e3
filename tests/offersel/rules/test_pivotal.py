import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import offersel
from tests.offersel.rules.books import seeded
from tests.support import FIXTURES

SUPPLY = FIXTURES / "examples" / "tps-supply.csv"
blocks = st.lists(
    st.tuples(
        st.sampled_from("ABCDEFGH"), st.integers(1, 200), st.sampled_from([-0.5, -0.2, -0.02, 0.3]), st.integers(20, 40)
    ),
    min_size=1,
    max_size=25,
)


def verdicts(rows, need_mw, **options):
    supply = [{"owner": o, "resource": f"R{n}", "mw": mw, "dfax": d, "cost": c} for n, (o, mw, d, c) in enumerate(rows)]
    return dict(
        offersel.tps(supply, need_mw=need_mw, energy_price=30, **options).owners.select("owner", "failed").rows()
    )


def test_every_figure_behind_the_verdicts_is_given():
    test = offersel.tps(SUPPLY, need_mw=105, energy_price=30)
    third = test.owners.row(2, named=True)
    assert (third["owner"], third["market_mw"], third["two_largest_mw"], third["clearing_cost"]) == ("C", 320, 180, 28)
    assert test.supply.filter(~pl.col("in_market"))["owner"].to_list() == ["G", "H"]
    assert test.owners.filter(pl.col("rsi").is_null()).select("owner", "failed").rows() == [("G", False), ("H", False)]


def test_thresholds_are_options():
    owners = offersel.tps(SUPPLY, need_mw=105, energy_price=30, min_dfax=0.01, market_multiple=10, rsi_limit=0.5).owners
    assert owners["market_mw"][0] == 380
    assert not owners["failed"].any()


def test_lowering_costs_what_the_unit_gives_up():
    rows = [{"resource": "G", "mw": 10, "dfax": 0.5, "cost": 20}, {"resource": "H", "mw": 10, "dfax": 0.5, "cost": 45}]
    assert offersel.tps(rows, need_mw=1, energy_price=30).supply["effective_cost"].to_list() == [0, 20]


def test_all_fail_with_three_owners_or_too_little_supply():
    assert all(verdicts([(owner, 200, -0.5, 31) for owner in "ABC"], 1).values())
    assert all(verdicts([(owner, 10, -0.5, 31) for owner in "ABCDEF"], 31, rsi_limit=0.1).values())


@seeded
@given(blocks, st.integers(1, 150))
def test_merging_owners_never_turns_a_failure_into_a_pass(rows, need_mw):
    merged = verdicts([("A" if owner == "B" else owner, *rest) for owner, *rest in rows], need_mw)
    assert all(merged["A" if owner == "B" else owner] for owner, failed in verdicts(rows, need_mw).items() if failed)


@seeded
@given(blocks, st.integers(1, 100), st.integers(1, 100))
def test_needing_more_never_helps_an_owner_in_the_same_market(rows, need_mw, more_mw):
    rows = [(owner, mw, -abs(dfax), 30) for owner, mw, dfax, _ in rows]
    after = verdicts(rows, need_mw + more_mw)
    assert all(after[owner] for owner, failed in verdicts(rows, need_mw).items() if failed)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"need_mw": 0, "energy_price": 30}, "need_mw"),
        ({"need_mw": 5}, "--energy-price"),
        ({"need_mw": 5, "energy_price": 1, "min_dfax": 3}, "3% is 0.03"),
    ],
)
def test_bad_options_are_refused(options, named):
    with pytest.raises(offersel.InputError, match=named):
        offersel.tps(SUPPLY, **options)
