"""What-if against separate screens, and its flip prices against screens of really changed offers."""

import json
import pickle
import random
from itertools import product

import polars as pl
import pytest

import offersel
from offersel.rules.flips import flip_prices
from offersel.rules.screening import screen
from tests.clearing.random_cases import seeds
from tests.offersel.rules.books import random_book
from tests.offersel.rules.offers import case_of, offer
from tests.support import FIXTURES, command

EXAMPLE = FIXTURES / "examples" / "what-if"
WHOLE_RANGE = offersel.RuleSet("whole_range", score="min(area_to(eco_max_mw), 9000) + price_at(50) * 10")


def book_of(case, tps_failed):
    return offersel.read(case | {"resources": [row | {"tps_failed": tps_failed} for row in case["resources"]]})


def selected(case, scenario, changes):
    """Each resource's schedule, with so many $/MWh added to the prices of some (resource, schedule)."""
    offers = [
        row | {key: row[key] + changes.get((row["resource"], row["schedule"]), 0) for key in row if "price" in key}
        for row in case["offers"]
    ]
    book = book_of(case | {"offers": offers}, scenario["tps_failed"])
    return offersel.select(book, rules=scenario["rules"], emergency=scenario["emergency"])


def schedules(selection):
    return dict(selection.selections.select("resource", "schedule").rows())


@pytest.mark.parametrize("seed", seeds(3))
def test_the_choice_holds_just_short_of_each_flip_price_and_flips_just_beyond(seed):
    case = random_book(random.Random(seed))
    rules = WHOLE_RANGE if seed % 3 == 2 else offersel.RULE_SETS["package_a"]
    scenario = {"rules": rules, "tps_failed": True, "emergency": bool(seed % 2)}
    choices = offersel.what_if(offersel.read(case), rules=[rules]).choices
    rows = choices.filter("tps_failed", emergency=scenario["emergency"]).drop_nulls("runner_up").to_dicts()
    assert any(row["flip_price_change"] for row in rows)
    for column, mover, sign in (("flip_price_change", "schedule", 1), ("runner_up_price_change", "runner_up", -1)):
        flips = [row for row in rows if row[column] is not None]
        short = {(row["resource"], row[mover]): sign * max(abs(row[column]) - 0.01, 0) for row in flips}
        short |= {(row["resource"], row[mover]): sign * 9999 for row in rows if row[column] is None}
        held = schedules(selected(case, scenario, short))
        assert [row for row in rows if held[row["resource"]] != row["schedule"]] == []
        beyond = {(row["resource"], row[mover]): row[column] + sign * 0.01 for row in flips}
        flipped = schedules(selected(case, scenario, beyond))
        assert [row for row in flips if flipped[row["resource"]] != row["runner_up"]] == []


@pytest.mark.parametrize("seed", seeds(1))
def test_each_scenario_is_the_screen_of_that_scenario(seed):
    case = random_book(random.Random(seed))
    answer = offersel.what_if(offersel.read(case))
    scenarios = answer.choices.select("rules", "tps_failed", "emergency").unique().to_dicts()
    assert len(scenarios) == 12
    books = {failed: book_of(case, failed) for failed in (False, True)}
    columns = ["resource", "schedule", "margin", "runner_up", "reason"]
    for scenario in scenarios:
        alone = offersel.select(books[scenario["tps_failed"]], rules=scenario["rules"], emergency=scenario["emergency"])
        assert answer.choices.filter(**scenario).select(columns).equals(alone.selections.select(columns))
        assert answer.findings.filter(**scenario).drop(*scenario).equals(alone.findings)
    as_given = answer.choices.filter("as_given").select("resource", "schedule").rows()
    assert as_given == list(schedules(offersel.select(offersel.read(case))).items())


def flips(*offers):
    screening = screen(offersel.read(case_of(*offers)))
    changes = flip_prices(screening).select("flip_price_change", "runner_up_price_change").row(0)
    return screening.schedules.filter("selected")["schedule"].item(), *changes


def test_the_hour_that_counts_can_change_on_the_way_to_the_flip():
    """10 MW x $50 is the dearest hour at first, but 100 MW x ($4 + $6) reaches $1,000 sooner."""
    hours = offer("price", 4), offer("price", 50, period=2, eco_min_mw=10)
    assert flips(*hours, offer("gas", 20, eco_min_mw=50)) == ("price", 6, -10)


def test_at_an_eco_min_of_zero_only_a_tie_can_flip():
    assert flips(offer("price", 25, eco_min_mw=0), offer("gas", 28, eco_min_mw=0)) == ("price", 3, -3)
    assert flips(offer("price", 25, eco_min_mw=0), offer("gas", 28, eco_min_mw=0, start_cost=1)) == (
        "price",
        None,
        None,
    )


def test_a_total_that_can_fall_only_as_far_as_a_tie_wins_by_the_tie_break():
    cost = offer("gas", 30), offer("gas", 30, period=2, eco_min_mw=0)
    assert flips(offer("price", 20, eco_min_mw=0), *cost) == ("price", None, -30)


def test_a_tie_that_lasts_over_a_range_of_prices_flips_where_it_ends():
    """Both total $0 until the hour with an eco-min passes $0/MWh. At eco-max they are $33 apart."""
    price = offer("price", -5, eco_min_mw=0), offer("price", -5, period=2)
    assert flips(*price, offer("gas", 28, eco_min_mw=0)) == ("price", 5, -33)


def test_rows_that_tie_come_by_day_and_then_by_scenario(unstable_sorts):
    """The offer is above the cap on both days, which is a finding with no exposure."""
    days = ["2026-07-14", "2026-07-15"]
    book = offersel.read(case_of(*(offer("price", 2500, day=day) for day in days)))
    assert offersel.select(book).findings["day"].to_list() == days
    answer = offersel.what_if(book, rules=["package_a"])
    for table in (answer.choices, answer.findings):
        assert table["day", "tps_failed", "emergency"].rows() == list(product(days, (False, True), (False, True)))


def test_the_command_gathers_scenarios_that_end_alike_and_writes_them_all(tmp_path):
    done = command("offersel", "what-if", EXAMPLE, "--out", tmp_path, "--report")
    assert "G failing (Status quo, Package A) price 500.00 5.00" in " ".join(done.stdout.split())
    assert pl.read_csv(tmp_path / "what_if.csv").height == 12
    assert pl.read_csv(tmp_path / "findings.csv")["exposure"].max() == 173_100
    assert len(json.loads((tmp_path / "summary.json").read_text())["rule_sets"]) == 3
    assert "Failing under Package B" in (tmp_path / "report.html").read_text("utf-8")
    assert "it holds the what-if" in command("offersel", "screen", EXAMPLE, "--out", tmp_path).stderr


def test_a_what_if_shows_its_contents_and_pickles():
    answer = pickle.loads(pickle.dumps(offersel.what_if(offersel.read(EXAMPLE), rules=["package_b"])))
    assert repr(answer).startswith("<What-if of 1 resource in 4 scenarios>\n  choices: 4 rows")


def test_an_unknown_rule_set_is_refused():
    done = command("offersel", "what-if", EXAMPLE, "--rules", "package_c")
    assert (done.status, "package_c" in done.stderr) == (2, True)


def test_a_screen_without_results_says_that_the_audit_saw_nothing_until_it_is_told_to_fail():
    untested, failed = (command("offersel", "screen", EXAMPLE, *flag) for flag in ([], ["--tps-failed"]))
    assert "the audit had nothing to look at" in untested.stdout
    assert "the audit had nothing to look at" in untested.stderr
    assert "markup" in failed.stdout
    assert "nothing to look at" not in failed.stdout + failed.stderr
    assert "Finding markup" in command("offersel", "explain", EXAMPLE, "G", "--tps-failed").stdout


def test_the_option_overrides_the_results_that_are_given():
    book = offersel.read(case_of(offer("price", 40), offer("gas", 30)))
    assert [schedules(offersel.select(book, tps_failed=state))["G"] for state in (None, False)] == ["gas", "price"]
    assert offersel.select(book, tps_failed=False).audit_note is None
