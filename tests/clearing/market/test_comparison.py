import pytest

import clearing
from clearing.market.surrogates import with_surrogates
from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"


def test_the_formula_costs_what_the_markup_takes():
    comparison = clearing.compare(clearing.read(EXAMPLES / "crossing-curves"), gap=0)
    assert comparison.runs.select("run", "objective_change", "cost_based_cost", "within_gaps").rows() == [
        ("status_quo", 0, 40_600, None),
        ("package_a", 120_400, 40_600, False),
        ("package_b", 0, 40_600, True),
    ]
    assert comparison.differences.select("run", "resource", "schedule", "payment_change").rows() == [
        ("package_a", "G", "price", 4 * 280 * 200 - 40_600)
    ]


def test_a_surrogate_lets_a_dec_bid_push_the_units_past_their_limit():
    case = clearing.read(EXAMPLES / "stability-dec-limit")
    limits = [{"limit": "S", "resource": name, "limit_mw": 150, "surrogate_branch": "L"} for name in ("Gen1", "Gen2")]
    named = clearing.read({**case.tables, "stability_limits": limits, "settings": case.settings})
    assert clearing.compare(named, rules="status_quo", surrogates=True).runs["over_stability_mwh"].to_list() == [0, 25]
    with pytest.raises(clearing.InputError, match="surrogate_branch"):
        clearing.compare(case, surrogates=True)


def test_a_surrogate_also_lowers_the_ratings_of_single_periods():
    case = clearing.read(EXAMPLES / "stability-dec-limit")
    limits = [{"limit": "S", "resource": "Gen1", "limit_mw": 150, "surrogate_branch": "L"}]
    ratings = [{"branch": "L", "period": 1, "normal_mw": 400, "emergency_mw": 500, "reverse_mw": 90}]
    named = clearing.read({**case.tables, "stability_limits": limits, "ratings": ratings, "settings": case.settings})
    lowered = with_surrogates(named).tables["ratings"]
    assert lowered["normal_mw", "emergency_mw", "reverse_mw", "reverse_emergency_mw"].rows() == [(150, 500, 90, 90)]


def test_the_command_leads_with_money_and_says_when_costs_are_the_same(tmp_path):
    done = command("clearing", "compare", EXAMPLES / "crossing-curves", "--out", tmp_path, "--no-report")
    assert "Package B costs the same as Status quo." in done.stdout
    assert done.stdout.index("objective") < done.stdout.index("binaries")
    assert (tmp_path / "comparison.csv").exists()


def test_mw_held_back_for_stability_are_shown_apart():
    gen1 = clearing.clear(clearing.read(EXAMPLES / "stability-dec-limit")).settlements.row(0, named=True)
    assert (gen1["lost_opportunity"], gen1["unpaid_stability_opportunity"]) == (0, (200 - 140) * (30 - 20))
