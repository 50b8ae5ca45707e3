"""Who is tested, what follows, and how a result records it."""

from dataclasses import replace

import pytest

import clearing
import offersel
from clearing.grid.network import Network
from clearing.mitigation.pivotal import mitigate, without_testing
from clearing.solve.clock import Clock
from tests.clearing.mitigation.markets import Market, line, link, mitigated, unconstrained
from tests.support import FIXTURES

POCKET = FIXTURES / "examples" / "load-pocket"


def pocket(**tables):
    case = clearing.read(POCKET)
    return clearing.clear(clearing.read({**case.tables, "settings": case.settings, **tables}), gap=0)


def test_the_reason_names_the_constraint_and_period():
    result = pocket()
    assert "Failed the TPS test on L in period 1" in result.selections.filter(resource="P1")["reason"][0]
    assert result.tps.select("owner", "effective_mw", "need_mw").rows() == [("X", 150, 100), ("Y", 150, 100)]


def test_the_reference_bus_does_not_hide_a_load_pocket():
    for bus in "AB":
        assert pocket(settings={"periods": 1, "reference_bus": bus}).tps["failed"].all()


def statuses(mitigation):
    selection = mitigation.selection
    case = clearing.Case(selection.book, selection.book.tables)
    rows = mitigation.recorded(selection.selections, case)["resource", "tps_status", "tps_failed"].rows()
    return {resource: tuple(cells) for resource, *cells in rows}


def six_owners():
    """The need is 105 MW. Without the two largest and itself, D leaves 100 MW and E leaves 110."""
    market = Market([line("L", "A", "B", 200)], [305, 250]).unit("remote", "A", 1000, 20)
    for name, mw in {"A": 100, "B": 80, "C": 50, "D": 40, "E": 30, "F": 20}.items():
        market.unit(name, "B", mw, 90, {"tps_failed": False} if name == "B" else {})
        market.unit(name, "B", mw, 40, schedule_type="cost")
    market.unit("affiliate inside", "B", 50, 90, {"owner": "D"}, max_daily_starts=0)
    return market.unit("affiliate outside", "A", 50, 90, {"owner": "D"})


def test_each_resource_has_its_own_status():
    test = mitigated(six_owners())
    assert statuses(test) == {
        **dict.fromkeys(["A", "C", "D", "affiliate inside"], ("failed", True)),
        **dict.fromkeys(["E", "F"], ("passed", False)),
        **dict.fromkeys(["remote", "affiliate outside"], ("not_needed", False)),
        "B": ("given", False),
    }
    assert test.selection.selections.filter(schedule="cost")["resource"].to_list() == ["A", "C", "D"]
    assert test.tests.filter(period=1)["owner"].to_list() == list("ABCDEF")


def test_a_failure_is_reported_where_the_index_is_lowest():
    market = six_owners()
    market["demand"][1]["mw"] = 320
    assert mitigated(market).selection.selections.filter(resource="A")["tps_failed_where"][0] == "on L in period 2"


def test_a_running_unit_that_could_lower_fails_with_its_owner_and_one_that_is_off_does_not():
    market = Market([line("L", "A", "B", 50)], [300]).unit("local", "B", 200, 10)
    for name, price, terms in (("running", 20, {}), ("held", 30, {"status": "must_run"}), ("off", 40, {})):
        market.unit(name, "A", 200, price, {"owner": "X"}, eco_min_mw=10, **terms)
    found = statuses(mitigated(market))
    assert [found[name][0] for name in ("running", "held", "off")] == ["failed", "failed", "not_needed"]


def test_when_time_runs_out_nobody_is_said_to_have_passed():
    clock = Clock()
    clock.interrupted.set()
    test = mitigate(*unconstrained(six_owners()), clock)
    assert set(statuses(test).values()) == {("given", False), ("skipped", None)}
    assert (test.outcome, "nobody was tested" in test.notes[0]) == ("cut_short", True)


LINE = line("L", "A", "B", 200)


@pytest.mark.parametrize(
    ("branches", "other_schedule", "given", "rules", "outcome", "status"),
    [
        ([LINE], "cost", None, "package_a", None, None),
        ([line("L", "A", "B", emergency_mw=200)], "cost", None, "package_a", None, None),
        ([link("D", "A", "B", 200)], "cost", None, "package_a", None, None),
        ([LINE, line("unrated", "A", "B")], "cost", None, "package_a", None, None),
        ([LINE], "pls", None, "package_b", None, None),  # A failure would leave it without the schedule called for.
        ([LINE], "pls", None, "package_a", "no_effect", ("skipped", None)),
        ([LINE], "cost", True, "package_a", "all_given", ("given", True)),
        (
            [line("L", "A", "B"), link("D", "A", "B", 200)],
            "cost",
            None,
            "package_a",
            "no_limits",
            ("not_needed", False),
        ),
    ],
)
def test_the_test_is_skipped_only_where_it_can_change_nothing(branches, other_schedule, given, rules, outcome, status):
    market = Market(branches, [300], rules=rules).unit("P", "B", 400, 90, {"tps_failed": given})
    case = clearing.read(market.unit("P", "B", 400, 40, schedule_type=other_schedule))
    skipped = without_testing(case, Network(case), offersel.select(case.book))
    assert (skipped and skipped.outcome, skipped and statuses(skipped)["P"]) == (outcome, status)


def test_a_cost_schedule_that_is_in_use_or_has_no_hours_is_no_reason_to_test():
    market = Market([LINE], [300]).unit("on cost", "B", 400, 40, {"offer_basis": "cost"}, schedule_type="cost")
    market.unit("P", "B", 400, 90).unit("P", "B", 400, 40, schedule_type="cost", status="unavailable")
    case = clearing.read(market)
    assert without_testing(case, Network(case), offersel.select(case.book)).outcome == "no_effect"


def test_the_test_is_needed_where_failing_would_make_any_other_schedule_eligible():
    market = Market([LINE], [300]).unit("P", "B", 400, 90).unit("P", "B", 400, 95, schedule_type="pls")
    case = clearing.read(market)
    case = replace(case, book=case.book.with_settings(rules=offersel.RuleSet("mine", failed=["price", "pls"])))
    assert without_testing(case, Network(case), offersel.select(case.book)) is None
