import json
import subprocess
import sys

import pandas as pd
import polars as pl
import pytest

import offersel
from offersel import CombinedCycle, Component, Curve, Hybrid, Offer
from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"


def test_importing_offersel_loads_no_solver():
    code = "import sys, offersel.cli; print([m for m in ('ortools', 'scipy', 'clearing') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_the_command_and_the_library_agree():
    case = EXAMPLES / "eligibility"
    printed = json.loads(command("offersel", "screen", case, "--emergency", "--format", "json").stdout)
    selection = offersel.select(offersel.read(case), emergency=True)
    assert printed == {name: frame.to_dicts() for name, frame in selection.tables.items()}


@pytest.mark.parametrize("load", [str, pl.read_csv, pd.read_csv])
def test_a_lone_offers_table_is_an_input(load):
    selection = offersel.select(offersel.read(load(EXAMPLES / "crossing-curves" / "offers.csv")))
    assert selection.selections.select("schedule", "total_dispatch_cost").rows() == [("price", 17000), ("price", 0)]


def test_resources_can_be_built_in_code():
    big = Offer(
        configuration="CT+ST",
        eco_min_mw=200,
        eco_max_mw=400,
        no_load_cost=1500,
        start_cost=20000,
        curve=Curve(points=[(400, 15)]),
    )
    plant = CombinedCycle(resource="CC", offers=[big], components=[Component(component="ST", min_run_h=6)])
    site = Hybrid(
        resource="H",
        capacity_mwh=9,
        profile_mw=[1, 2],
        offers=[Offer(eco_min_mw=1, eco_max_mw=5, curve=Curve(points=[(5, 7)]))],
    )
    assert offersel.select(offersel.read([plant, site])).selections["total_dispatch_cost"].to_list() == [47000, 7]
    with pytest.raises(ValueError, match="frozen"):
        plant.resource = "other"


def test_explain_shows_the_arithmetic_the_margin_and_the_crossing():
    text = command("offersel", "explain", EXAMPLES / "crossing-curves", "G").stdout
    for part in (
        "($25.00/MWh x 100 MW + $500.00 no-load) x 4 h",
        "$17,000.00",
        "$2,000.00 under cost",
        "cross at 100 MW",
    ):
        assert part in text


def test_explain_names_the_nearest_resource():
    done = command("offersel", "explain", EXAMPLES / "crossing-curves", "peeker")
    assert done.status == 2
    assert "Did you mean peaker?" in done.stderr


def test_strict_fails_on_a_finding_only():
    assert command("offersel", "screen", EXAMPLES / "crossing-curves", "--strict").status == 1
    assert command("offersel", "screen", EXAMPLES / "eligibility", "--strict").status == 0


def test_check_passes_or_lists_faults():
    assert command("offersel", "check", EXAMPLES / "eligibility").stdout.startswith("No faults: 6 resources")
    assert command("offersel", "check", EXAMPLES / "falling-curve").status == 2


def test_names_are_plain_text_in_the_terminal(tmp_path):
    offers = [{"resource": name, "eco_max_mw": 5, "mw1": 5, "price1": 1} for name in ["[red]x[/red]"]]
    (tmp_path / "case.json").write_text(json.dumps({"offers": offers}))
    text = command("offersel", "screen", tmp_path / "case.json").stdout
    assert "[red]x[/red]" in text
