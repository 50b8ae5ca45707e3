"""Scenarios and days gathered for a reader, from rows that are written down."""

from itertools import product
from types import SimpleNamespace as Stub

import polars as pl
import pytest

from offersel.rules.audit import kinds_and_exposure
from offersel.rules.outcomes import CHOICE, outcomes
from offersel.rules.roll_ups import STANDING, STANDINGS, noteworthy, roll_ups, schedules_by_resource

STATES = {"passing, normal": (False, False), "passing, emergency": (False, True)}
STATES |= {"failing, normal": (True, False), "failing, emergency": (True, True)}


def choice(resource, state, schedule, day="2026-07-14", margin=1.0, as_given=False):
    failed, emergency = STATES[state]
    return {"rules": "package_a", "tps_failed": failed, "emergency": emergency, "runner_up": "other"} | {
        "resource": resource,
        "day": day,
        "schedule": schedule,
        "margin": margin,
        "flip_price_change": margin / 10,
        "runner_up_price_change": -margin / 10,
        "as_given": as_given,
    }


def gathered(rows):
    return outcomes(Stub(choices=pl.DataFrame(rows), rule_sets=[Stub(name="package_a")]), CHOICE)


def test_the_words_for_a_set_of_scenarios_are_the_fewest_that_cover_just_those():
    sets = {state: [state] for state in STATES} | {"always": list(STATES)}
    for word in ("passing", "failing", "normal", "emergency"):
        sets[word] = [state for state in STATES if word in state]
    sets["passing; failing, normal"] = [*sets["passing"], "failing, normal"]
    rows = [choice(words, state, "price") for words, states in sets.items() for state in states]
    assert gathered(rows)["resource", "when"].rows() == [(words, words) for words in sets]


def test_days_that_end_alike_show_their_narrowest_figures_and_resources_that_change_come_first(unstable_sorts):
    rows = [choice("steady", state, "price") for state in STATES]
    for (day, margin), state in product((("2026-07-15", 30.0), ("2026-07-14", 50.0)), STATES):
        schedule, as_given = "cost" if "failing" in state else "price", (state, margin) == ("passing, normal", 30)
        rows.append(choice("changing", state, schedule, day, margin, as_given))
    assert gathered(rows).drop("runner_up").rows() == [
        ("changing", "passing", "price", 30, 3, -3, True, 2, "2026-07-14"),
        ("changing", "failing", "cost", 30, 3, -3, False, 2, "2026-07-14"),
        ("steady", "always", "price", 1, 0.1, -0.1, False, 1, "2026-07-14"),
    ]


def test_a_groups_findings_keep_their_order_of_severity():
    kinds = ["markup", "above_offer_cap", "inflexible", "missing_schedule", "missing_configuration"]
    findings = pl.DataFrame({"finding": kinds * 2, "exposure": 1.0})
    assert findings.select(kinds_and_exposure()).row(0) == (", ".join(kinds), 10)


@pytest.fixture
def day():
    """Offers that name no day. Each resource is its own owner."""
    failed = {"clean": False, "failed": True, "once": False, "twice": False, "small": True, "large": True}
    selections = pl.DataFrame({"resource": list(failed), "tps_failed": list(failed.values()), "schedule": "price"})
    rows = [("large", "markup", 9.0), ("small", "markup", 1.0), ("once", "inflexible", None)]
    rows += [("twice", "inflexible", None), ("twice", "above_offer_cap", None)]
    findings = pl.DataFrame(rows, ["resource", "finding", "exposure"], orient="row")
    return roll_ups(
        selections.with_columns(owner="resource", schedule_type="schedule"),
        findings.with_columns(owner="resource", message="finding"),
    )


def test_owners_go_by_exposure_and_then_by_the_number_of_their_findings(day):
    rows = day["findings_by_owner"]["owner", "days_failed"].rows()
    assert rows == [("large", 1), ("small", 1), ("twice", 0), ("once", 0)]


def test_the_calendar_gives_each_resource_its_standing_and_only_a_clean_one_is_not_noteworthy(day):
    standings = {name: STANDINGS[place] for name, place in day["calendar"].select("resource", STANDING).rows()}
    assert [standings[name] for name in ("clean", "failed", "once", "small")] == list(STANDINGS)
    assert noteworthy(day["calendar"]) == ["large", "small", "once", "twice", "failed"]


def test_each_resource_lists_its_schedules_by_days_of_use_and_then_by_name():
    names = [f"G{number:02}" for number in range(20)]
    rows = [(name, "X", schedule, False) for name in names[::-1] for schedule in ("oil", "price", "gas", "price")]
    used = schedules_by_resource(pl.DataFrame(rows, ["resource", "owner", "schedule", "tps_failed"], orient="row"))
    assert used["resource", "days_on_each_schedule"].rows() == [(name, "price: 2, gas: 1, oil: 1") for name in names]
