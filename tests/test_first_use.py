"""The slips of a first day with the commands and the library each get their cure."""

import pandas as pd
import polars as pl
import pytest

import clearing
import offersel
from clearing.report import dispatch, result_page
from offersel.template import write_template
from tests.demo import demo_case
from tests.support import FIXTURES, command

TPS = ("offersel", "tps", FIXTURES / "examples" / "tps-supply.csv", "--need", 105, "--energy-price", 30)
OFFER = {"resource": "G", "eco_max_mw": 100, "mw1": 100, "price1": 20}


@pytest.fixture
def desk(tmp_path):
    write_template(tmp_path / "desk")
    return tmp_path / "desk"


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_results_replace_only_their_own_kind(desk, tmp_path, name):
    out = tmp_path / name
    assert [command("clearing", "run", desk, "--out", out).status for _ in range(2)] == [0, 0]
    others = [("offersel", "screen", desk), TPS, ("clearing", "compare", desk)]
    for words in others + [("clearing", "study", desk)] * (name == "out"):
        done = command(*words, "--out", out)
        assert done.status == 2 and "it holds the clearing written earlier" in done.stderr
    assert command("clearing", "verify", desk, out).status == 0


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_verify_says_once_that_it_was_given_a_screen(desk, tmp_path, name):
    command("offersel", "screen", desk, "--out", tmp_path / name)
    with pytest.raises(offersel.InputError, match="a screen, not a clearing") as caught:
        clearing.verify(clearing.read(desk), tmp_path / name)
    assert len(caught.value.faults) == 1


def test_each_check_says_what_it_covers(desk):
    (desk / "demand.csv").write_text("period,mw\n1,lots\n")
    assert "Not checked: demand." in command("offersel", "check", desk).stdout
    assert "demand.csv, row 2, column mw" in command("clearing", "check", desk).stderr
    (desk / "demand.csv").write_text("period,mw\n,300\n6,310\n")
    assert command("clearing", "check", desk).stdout == "No faults: 4 resources over 6 periods.\n"


def test_wrong_arguments_name_their_cure(desk):
    case = clearing.read(desk)
    for call, cure in (
        (lambda: offersel.select(pl.DataFrame([OFFER])), "offersel.read"),
        (lambda: offersel.explain(desk, "G"), "offersel.read"),
        (lambda: offersel.select(case), "case.book"),
        (lambda: offersel.select(case.book, tps_failures=["G"]), "maps each resource"),
    ):
        with pytest.raises(TypeError, match=cure):
            call()
    with pytest.raises(offersel.InputError, match=r"^The rules argument"):
        offersel.select(case.book, rules="package_c")
    with pytest.raises(offersel.InputError, match="Did you mean Birch turbine"):
        offersel.explain(case.book, "birch")


def test_a_mapping_of_sheets_may_hold_the_guide(desk):
    sheets = {path.stem: pd.read_csv(path) for path in desk.glob("*.csv")}
    assert clearing.read(sheets | {"guide": pd.DataFrame({"words": ["any"]})}).digest == clearing.read(desk).digest


@pytest.mark.parametrize("table", ["resources", "storage"])
def test_an_unusable_table_does_not_hide_the_offers_faults(table):
    with pytest.raises(offersel.InputError) as caught:
        offersel.read(
            {"offers": [OFFER | {"mw2": 120, "price2": 5}], table: [{"initial_mw" + "h" * (table == "storage"): 1}]}
        )
    assert {"price2", "resource"} <= {fault.column for fault in caught.value.faults}


@pytest.mark.parametrize(
    ("name", "text"),
    [("PGLib-UC", '{"time_periods": 2}'), ("UnitCommitment.jl", '{"Buses": {}}'), ("MATPOWER", "mpc.baseMVA = 100;")],
)
def test_a_test_system_is_sent_to_clearing(tmp_path, name, text):
    (tmp_path / "system").write_text(text)
    assert f"it is a {name} test system. `clearing run`" in command("offersel", "screen", tmp_path / "system").stderr


def test_a_curve_that_stops_short_earns_a_note(desk):
    (note,) = offersel.read([OFFER | {"mw1": 60}, OFFER | {"resource": "H"}]).notes
    assert "last MW for 1 resource (G)" in note
    assert not any("last MW" in note for case in (demo_case(), clearing.read(desk)) for note in case.notes)


def test_a_later_table_of_no_known_kind_is_to_be_renamed(desk, tmp_path):
    (tmp_path / "town.csv").write_text("period,mw\n5,300\n")
    with pytest.raises(offersel.InputError, match=r"such as demand\.csv") as caught:
        clearing.read(desk, tmp_path / "town.csv")
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("has", "failed", "lacks"), [("price", True, "cost"), ("price", False, "pls"), ("cost", False, "price")]
)
def test_a_missing_schedule_is_named(has, failed, lacks):
    resource = {"resource": "G", "tps_failed": failed, "offer_basis": "price", "capacity_resource": True}
    book = offersel.read({"offers": [OFFER | {"schedule_type": has}], "resources": [resource]})
    findings = offersel.select(book, rules="package_b", emergency=lacks == "pls").findings
    assert f"lacks the {lacks} schedule" in findings["message"].item()


def test_cleared_bids_are_shown(desk):
    assert "bid_" not in command("clearing", "run", desk).stdout
    shown = command("clearing", "run", FIXTURES / "examples" / "stability-dec-limit").stdout
    assert "bid_value" in shown and "bid_demand_mw" in shown


def test_a_small_report_names_its_resources_and_objective(desk):
    case = clearing.read(desk)
    result = clearing.clear(case)
    names = {trace["name"] for trace in dispatch.stack(case, result).traces}
    assert names == {*result.awards.filter(pl.col("mw") != 0)["resource"], "Fixed load"}
    assert "Objective" in result_page(case, result).html()
