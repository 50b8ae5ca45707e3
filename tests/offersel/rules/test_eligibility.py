"""Who is eligible and why, for a price-based capacity resource with one schedule of each type."""

import polars as pl
import pytest

from offersel import RULE_SETS, RuleSet
from offersel.rules.eligibility import with_eligibility

FAILED, PASSED = "failed the TPS test", "has not failed the TPS test"
PRICE_BASED = (True, "the resource is price-based")
FOR_EMERGENCIES = (False, "PLS schedules count only for capacity resources in an emergency")
IN_EMERGENCY = (True, "it is an emergency and this is a capacity resource")
ONLY_COST = (False, f"package_b leaves only cost schedules to a resource that {FAILED}")
HELD_TO_PLS = (False, "package_b holds a capacity resource to its PLS schedule in an emergency")
COST_IN, COST_OUT = (True, f"the resource {FAILED}"), (False, f"the resource {PASSED}")
OWN = RuleSet("own", passed=("cost", "pls"), failed=("price",))
ONLY_PRICE = (False, f"own leaves only price schedules to a resource that {FAILED}")


def verdicts(rules, failed, emergency, available=(True, True, True), basis="price"):
    schedules = pl.DataFrame({"schedule_type": ["cost", "pls", "price"], "available": available}).with_columns(
        resource=pl.lit("G"), offer_basis=pl.lit(basis), capacity_resource=True, tps_failed=failed
    )
    judged = with_eligibility(schedules, RULE_SETS.get(rules, OWN), emergency)
    return judged.sort("schedule_type")["eligible", "why"].rows()


@pytest.mark.parametrize(
    ("rules", "failed", "emergency", "due"),
    [
        ("package_a", False, False, [COST_OUT, FOR_EMERGENCIES, PRICE_BASED]),
        ("package_a", True, True, [COST_IN, IN_EMERGENCY, PRICE_BASED]),
        ("package_b", True, False, [COST_IN, ONLY_COST, ONLY_COST]),
        ("package_b", True, True, [COST_IN, ONLY_COST, ONLY_COST]),
        ("package_b", False, True, [COST_OUT, IN_EMERGENCY, HELD_TO_PLS]),
        ("own", True, False, [ONLY_PRICE, ONLY_PRICE, PRICE_BASED]),
        (
            "own",
            False,
            False,
            [
                (True, f"own admits cost schedules of a resource that {PASSED}"),
                (True, f"own admits pls schedules of a resource that {PASSED}"),
                (False, f"own leaves only cost and pls schedules to a resource that {PASSED}"),
            ],
        ),
    ],
)
def test_each_verdict_gives_its_reason(rules, failed, emergency, due):
    assert verdicts(rules, failed, emergency) == due


def test_what_stands_in_for_a_missing_schedule():
    absent = (False, "it is not available in any period")
    stands_in = (True, "it stands in for a missing price schedule")
    assert verdicts("package_a", False, False, (True, True, False)) == [COST_OUT, stands_in, absent]
    kept = (True, "the resource lacks the cost schedule that the rules call for")
    assert verdicts("package_b", True, False, (False, True, True)) == [absent, kept, ONLY_COST]
    cost_based = (False, "the resource is cost-based")
    assert verdicts("package_a", False, False, (False, True, True), "cost") == [absent, cost_based, cost_based]
