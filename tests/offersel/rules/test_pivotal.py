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
        ({"need_mw": 5, "energy_price": float("nan")}, "energy_price is nan"),
        ({"need_mw": 5, "energy_price": 1, "market_multiple": 0.5}, "150% is 1.5"),
        ({"need_mw": 5, "energy_price": 1, "rsi_limit": -1}, "rsi_limit"),
        ({"need_mw": 5, "energy_price": 1, "min_dfax": 1.5}, "3% is 0.03"),
    ],
)
def test_bad_options_are_refused(options, named):
    with pytest.raises(offersel.InputError, match=named):
        offersel.tps(SUPPLY, **options)


def four_owners(smallest_cost=40):
    """A alone meets a need of up to 50 MW, at an effective cost of $20."""
    costs = {"A": 40, "B": 42, "C": 42, "D": smallest_cost}
    return [{"resource": r, "mw": 20 if r == "D" else 100, "dfax": -0.5, "cost": cost} for r, cost in costs.items()]


@pytest.mark.parametrize(("need_mw", "failed"), [(10, True), (9.999, False)])
def test_an_index_of_exactly_one_fails(need_mw, failed):
    owners = offersel.tps(four_owners(), need_mw=need_mw, energy_price=30).owners
    assert owners["rank", "failed"].rows() == [(1, failed), (2, failed), (3, failed), (4, False)]


@pytest.mark.parametrize(("cost", "in_market"), [(45, True), (45.001, False)])
def test_the_market_ends_at_exactly_half_again_the_clearing_cost(cost, in_market):
    test = offersel.tps(four_owners(cost), need_mw=50, energy_price=30)
    assert test.supply["clearing_cost", "in_market"].row(-1) == (20, in_market)


def test_a_block_needs_some_mw_and_a_dfax_of_three_percent():
    blocks = {"A": (0.5, 0.03), "B": (10, 0.0299), "C": (0, 1), "D": (10, 0)}
    rows = [{"resource": name, "mw": mw, "dfax": dfax, "cost": 30} for name, (mw, dfax) in blocks.items()]
    for min_dfax, counted in ((0.03, ["A"]), (0, ["A", "B"])):
        test = offersel.tps(rows, need_mw=0.5, energy_price=30, min_dfax=min_dfax)
        assert test.supply.filter("in_market")["resource"].to_list() == counted
        assert sorted(test.owners.filter("failed")["owner"]) == counted


def test_a_market_that_just_meets_the_need_is_not_short():
    rows = [(owner, 10, -0.5, 31) for owner in "ABCDEF"]
    assert not any(verdicts(rows, 30, rsi_limit=0).values())


def test_several_tests_share_a_table_and_each_gives_its_need_once():
    rows = [row | {"constraint": name} for name in "XY" for row in four_owners()]
    rows[0]["need_mw"] = 5
    owners = offersel.tps(rows, need_mw=10, energy_price=30, min_dfax=0.5, market_multiple=1.2).owners
    assert owners.filter(owner="A")["constraint", "rsi"].rows() == [("X", 2), ("Y", 1)]
    assert "period" not in owners.columns


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"dfax": -3}, "looks like a percentage"),
        ({"resource": "A", "owner": "X"}, "another owner"),
        ({"need_mw": 6}, "differs"),
    ],
)
def test_bad_blocks_are_refused(cells, message):
    first, second, *_ = four_owners()
    with pytest.raises(offersel.InputError, match=message):
        offersel.tps([first | {"need_mw": 5}, second | cells], energy_price=30)


def test_a_block_may_have_no_mw_and_a_need_of_under_one_in_period_one():
    """A, B and C are empty, so D's 10 effective MW are all the supply, and it is pivotal."""
    rows = [row | {"mw": 20 * (row["resource"] == "D"), "period": 1, "need_mw": 0.5} for row in four_owners()]
    owners = offersel.tps(rows, energy_price=30).owners
    assert owners["owner", "period", "rsi", "failed"].row(0) == ("D", 1, 0, True)


def test_the_extremes_of_the_options_are_allowed():
    rows = [{"resource": "G", "mw": 10, "dfax": 2.5, "cost": 20}]
    owners = offersel.tps(rows, need_mw=1, energy_price=30, min_dfax=1, market_multiple=1).owners
    assert owners["failed"].all()
    assert "constraint" not in owners.columns
