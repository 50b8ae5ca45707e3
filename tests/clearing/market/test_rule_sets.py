from dataclasses import replace

import pytest

import clearing
from offersel import RuleSet
from tests.offersel.rules.offers import case_of, offer

# The formula picks price, at 2,000 against 3,000. The load of 300 MW costs 18,000 on it and 9,000 on cost.
CASE = case_of(offer("price", (100, 20), (300, 80)), offer("cost", 30), settings={"periods": 1}) | {
    "demand": [{"mw": 300}]
}
WHOLE_RANGE = RuleSet("whole_range", score="area_to(eco_max_mw) + no_load_cost")


@pytest.mark.parametrize(
    ("rules", "market", "objective"),
    [
        ("status_quo", "day_ahead", 9000),
        ("status_quo", "real_time", 18_000),
        (RuleSet("mine", optimiser_chooses=True), "day_ahead", 9000),
        (WHOLE_RANGE, "real_time", 9000),
    ],
)
def test_who_chooses_and_what_is_audited(rules, market, objective):
    result = clearing.clear(clearing.read(CASE, {"settings": {"market": market}}), rules=rules)
    assert (result.summary["objective"], result.summary["verified"]) == (objective, True)
    assert result.findings["exposure"].to_list() == [9000] * (objective == 18_000)


def test_a_result_verifies_only_with_the_rule_set_that_made_it(tmp_path):
    case = clearing.read(CASE)
    result = clearing.clear(case, rules=WHOLE_RANGE)
    result.write(tmp_path / "out.xlsx")
    assert clearing.verify(case, tmp_path / "out.xlsx").ok
    fields = result.summary["rule_set"]
    for change in (
        {"rule_set": None},
        {"rule_set": fields | {"score": "price_at(eco_min_mw)"}},
        {"rule_set": fields | {"colour": "red"}},
        {"rules": "package_a"},
        {"rules": "package_a", "rule_set": fields | {"name": "package_a"}},
    ):
        assert not clearing.verify(case, replace(result, summary=result.summary | change)).ok


def test_compare_sets_it_beside_the_status_quo():
    case = clearing.read(CASE)
    comparison = clearing.compare(case, rules=WHOLE_RANGE)
    assert comparison.runs.select("run", "objective").rows() == [("status_quo", 9000), ("whole_range", 9000)]
    assert "under Whole range" in clearing.comparison_page(case, comparison).html()
