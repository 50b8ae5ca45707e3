"""Test results by day, and many days' findings rolled up."""

import json
from datetime import date

import pytest

import clearing
import offersel
from tests.browser import block
from tests.offersel.rules.offers import offer
from tests.support import command

DAYS = [f"2026-07-{day}" for day in (14, 15, 16)]
STANDING = [offer("price", 45), offer("gas", 32)]


def results(*failures):
    return [{"resource": "G", "day": day, "failed": failed} for day, failed in failures]


def chosen(case, **options):
    return offersel.select(offersel.read(case, **options)).selections["schedule"].to_list()


@pytest.mark.parametrize("offers", [STANDING, [row | {"day": day} for row in STANDING for day in DAYS]])
def test_a_dated_result_replaces_an_undated_one_which_replaces_tps_failed(offers):
    case = {"offers": offers, "resources": [{"resource": "G", "tps_failed": False}]}
    case["tps_results"] = results((None, True), (DAYS[0], True), (DAYS[1], False), (DAYS[2], True))
    assert chosen(case) == ["gas", "price", "gas"]
    assert [chosen(case, day=date.fromisoformat(day)) for day in DAYS[:2]] == [["gas"], ["price"]]
    assert offersel.explain(offersel.read(case), "G").count("Selected: gas") == 2


def test_a_resource_with_standing_offers_is_explained_with_each_days_result():
    others = [offer("price", 9, resource="H", day=day) for day in DAYS[:2]]
    book = offersel.read({"offers": STANDING + others, "tps_results": results((DAYS[1], True))})
    assert [line[:13] for line in offersel.explain(book, "G").splitlines() if "Selected" in line] == [
        "Selected: pri",
        "Selected: gas",
    ]


def test_a_clearing_takes_the_result_of_its_own_day():
    case = {"offers": STANDING, "demand": [{"period": 1, "mw": 150}]}
    case["tps_results"] = results((DAYS[0], False), (DAYS[1], True))
    with pytest.raises(offersel.InputError, match="Pick one with --day"):
        clearing.clear(clearing.read(case))
    for one_day in (clearing.read(case, day=date(2026, 7, 15)), clearing.read(case | {"settings": {"start": DAYS[1]}})):
        result = clearing.clear(one_day)
        assert (result.summary["verified"], result.summary["objective"]) == (True, 150 * 32)
        assert result.selections["tps_status"].item() == "given"


def test_results_that_can_have_no_effect_are_refused_or_noted():
    offers = [row | {"day": DAYS[0]} for row in STANDING]
    assert "not for 2026-07-15" in offersel.read({"offers": offers, "tps_results": results((DAYS[1], True))}).notes[0]
    with pytest.raises(offersel.InputError, match="GG has no offers"):
        offersel.read({"offers": offers, "tps_results": [{"resource": "GG", "failed": True}]})


@pytest.fixture(scope="module")
def month():
    """North's G marks up by $200, then by $400, and passes on the last day. Its H is always slow to stop."""
    offers = [offer("price", (100, 30), (300, 31 + place), day=day) for place, day in enumerate(DAYS)]
    offers += [offer("gas", 30, no_load_cost=0.01), offer("gas", 30, resource="H")]
    offers += [offer("price", 20, resource="H", min_down_h=9), offer("price", 20, resource="K")]
    resources = [{"resource": name, "owner": "North", "tps_failed": True} for name in "GH"]
    return {"offers": offers, "resources": resources, "tps_results": results((DAYS[2], False))}


def test_findings_roll_up_by_owner_by_resource_and_into_a_calendar(month):
    selection = offersel.select(offersel.read(month))
    rolled = selection.roll_ups
    assert set(selection.findings["owner"]) == {"North"}
    assert rolled["findings_by_owner"].rows() == [("North", 2, 3, 5, 599.98, 3)]
    assert [row[:8] for row in rolled["findings_by_resource"].rows()] == [
        ("G", "North", "markup", 2, DAYS[0], DAYS[1], 599.98, DAYS[1]),
        ("H", "North", "inflexible", 3, DAYS[0], DAYS[2], None, DAYS[0]),
    ]
    assert rolled["calendar"].filter(resource="G")["findings"].to_list() == ["markup", "markup", None]
    squares = block(offersel.selection_page(selection.book, selection), "Calendar").traces
    assert {trace["name"]: trace["y"] for trace in squares} == {
        "Did not fail the TPS test": [0],
        "A finding other than a markup": [1, 1, 1],
        "A markup": [0, 0],
    }


def test_the_terminal_has_a_row_for_each_resource_and_not_for_each_day(month, tmp_path):
    (tmp_path / "july.json").write_text(json.dumps(month))
    lines = command("offersel", "screen", tmp_path / "july.json", "--out", tmp_path / "out").stdout.splitlines()
    assert [line.split()[1:] for line in lines if line.startswith("G ")] == [
        ["North", "2", "price:", "3"],
        ["markup", "2", "599.98", DAYS[1]],
        ["MM."],
    ]
    assert {"calendar", "findings_by_owner", "findings_by_resource"} < {
        path.stem for path in (tmp_path / "out").iterdir()
    }
