"""Flip prices at their edges, and what a screen or a what-if says beside its choices."""

import json
import re

import polars as pl
import pytest

import offersel
from offersel.rules.flips import flip_prices
from offersel.rules.screening import screen
from offersel.rules.supplier_index import Thresholds, in_merit_order
from tests.offersel.rules.offers import case_of, offer


def flips(sellers, rules="package_a"):
    """Each seller is given as the terms of its price schedule and of its cost schedule."""
    offers = [row | {"resource": name} for name, rows in sellers.items() for row in rows]
    book = offersel.read({"offers": offers, "settings": {"periods": 1}}).with_settings(rules=rules, tps_failed=True)
    return {name: tuple(changes) for name, *changes in flip_prices(screen(book)).rows()}


def test_flip_prices_at_their_edges():
    """Eco-min is 100 MW unless it is given, so $1/MWh moves a total by $100."""
    sellers = {
        "four decimals": (offer("price", 20, eco_min_mw=3), offer("gas", 20, eco_min_mw=3, start_cost=1)),
        "both start": (offer("price", 20, start_cost=500), offer("gas", 20, start_cost=600)),
        "within reach": (offer("price", 20), offer("gas", 20, start_cost=999_999.5)),
        "out of reach": (offer("price", 20), offer("gas", 20, start_cost=1_000_100)),
        "a dollar": (offer("price", 20), offer("gas", 21)),
        "tied at 0 MW": (offer("price", 25, eco_min_mw=0), offer("gas", 25.5, eco_min_mw=0)),
        "tied": (offer("gas", 20), offer("price", 20)),
    }
    assert flips(sellers) == {
        "four decimals": (0.3333, -0.3333),
        "both start": (1, -1),
        "within reach": (9999.995, -9999.995),
        "out of reach": (None, None),
        "a dollar": (1, -1),
        "tied at 0 MW": (0.5, -0.5),
        "tied": (0, 0),
    }


def test_a_flip_is_found_where_a_score_bends_sharply_near_it():
    """The score is flat up to $30, rises by $100 for each dollar more, and stops rising at $30.01."""
    bent = offersel.RuleSet("bent", score="min(max(price_at(100) * 100, 3000), 3001)")
    sellers = {"G": (offer("price", 20), offer("gas", 20, start_cost=0.5))}
    assert flips(sellers, bent) == {"G": (10.005, None)}


def test_a_choice_is_advisory_only_where_an_optimiser_has_another_schedule_to_choose():
    book = offersel.read(case_of(offer("price", 20), offer("gas", 30)))
    choices = offersel.what_if(book, rules=["status_quo", "package_a"]).choices
    assert set(choices.filter("advisory")["rules", "tps_failed"].rows()) == {("status_quo", True)}


@pytest.mark.parametrize("rules", [[], [offersel.RuleSet("mine"), offersel.RuleSet("mine", failed=["cost"])]])
def test_a_what_if_needs_rule_sets_with_names_of_their_own(rules):
    with pytest.raises(offersel.InputError, match="each with a name of its own"):
        offersel.what_if(offersel.read(case_of(offer("price", 20))), rules=rules)


def test_one_failure_gives_the_audit_something_to_look_at_and_a_summary_keeps_only_the_settings_given(tmp_path):
    book = offersel.read({"offers": [offer("price", 20), offer("price", 20, resource="H")], "settings": {"periods": 2}})
    selection = offersel.select(book, tps_failures={"G": "on L"})
    assert selection.audit_note is None
    selection.write(tmp_path / "out")
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["settings"] == {"periods": 2}


def test_relief_that_costs_under_a_dollar_is_not_free():
    block = {"test": 1, "owner": "A", "resource": "G", "mw": 9.0, "dfax": 1.0, "need_mw": 1.0, "energy_price": 30.0}
    assert in_merit_order(pl.DataFrame([block | {"cost": 29.5}]), ["test"], Thresholds())["clearing_cost"].item() == 0.5


def test_a_supply_table_takes_a_block_of_nothing_a_need_under_one_mw_and_period_one():
    row = {"resource": "G", "dfax": -1, "cost": 40, "period": 1, "need_mw": 0.5, "energy_price": 30}
    assert offersel.tps([row | {"mw": 0}, row | {"mw": 0.5}]).owners["effective_mw"].item() == 0.5


def test_an_explanation_lists_the_counted_hours_in_order():
    hours = [offer("price", 20 + period * 7 % 12, period=period, min_run_h=12) for period in range(1, 13)]
    text = offersel.explain(offersel.read(case_of(*hours, settings={"periods": 12})), "G")
    assert re.findall(r"period (\d+):", text) == [str(period) for period in range(1, 13)]
