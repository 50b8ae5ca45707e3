"""What desks type without thinking: unnumbered pairs, units in cells, and batteries. All is synthetic."""

from datetime import date

import polars as pl
import pytest

import offersel
from tests.offersel.desk.sheets import grid, meaning, refused
from tests.offersel.tables.support import saved, workbook

ASH = {"resource": "Ash", "eco_max_mw": 100, "mw1": 50, "price1": 30, "mw2": 100, "price2": 40}
OAK = {"Unit": "Oak", "Max Discharge MW": 50, "Max Charge MW": 40, "Capacity MWh": 200}
OAK_IN_FULL = {
    "resource": "Oak",
    "eco_max_mw": 50,
    "charge_max_mw": 40,
    "mw1": 0,
    "price1": 25,
    "mw2": 50,
    "price2": 60,
}


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Eco Max,MW,Price,MW,Price\nAsh,100,50,30,100,40\n",
        "Offers for Monday\nUnit,$/MWh,MW,$/MWh,MW,$/MWh,MW,Eco Max\nAsh,30,50,40,100,,,100\n",
        ",,Seg 1,,Seg 2,\nUnit,Eco Max,MW,Price,MW,Price\nAsh,100,50,30,100,40\n",
        "Unit,Eco Max,MW1,Price1,MW2,Price2\nAsh,100\xa0MW,50MW,$30/MWh,100 mw,40.00 $ per MWh\n",
    ],
)
def test_unnumbered_pairs_and_units_in_cells_are_read(text, tmp_path):
    assert meaning(offersel.read(saved(tmp_path / "desk.csv", text))) == meaning(offersel.read([ASH]))


def test_pairs_under_headings_of_their_own_are_no_curve(tmp_path):
    text = ",,Summer,,Winter,\nUnit,Eco Max,MW,Price,MW,Price\nAsh,100,90,30,100,40\n"
    assert "two columns may be mw1" in str(refused(saved(tmp_path / "desk.csv", text)))


def test_a_fault_in_a_later_pair_is_at_its_cell(tmp_path):
    book = workbook(tmp_path / "desk.xlsx", {"Offers": grid("Unit,Eco Max,MW,Price,MW,Price\nAsh,100,50,30,100,x")})
    assert [fault.cell for fault in refused(book).faults] == ["F2"]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("eco_max_mw", "100 MWh"), ("eco_max_mw", "100 kW"), ("min_run_h", "90 sec"), ("start_cost", "$5k")],
)
def test_another_unit_in_a_cell_is_refused(column, cell):
    assert f'"{cell}" is not a number' in str(refused([ASH | {column: cell}]))


@pytest.mark.parametrize(
    ("bid", "offer"),
    [("Charge Bid ($/MWh)", "Discharge Offer ($/MWh)"), ("Charge Price", "Discharge Price"), ("Bid", "Offer Price")],
)
def test_a_store_has_a_bid_and_an_offer(bid, offer):
    in_full = {"offers": [OAK_IN_FULL], "storage": [{"resource": "Oak", "capacity_mwh": 200}]}
    assert meaning(offersel.read([OAK | {bid: 25, offer: 60}])) == meaning(offersel.read(in_full))


def test_a_bid_to_charge_is_never_passed_over():
    assert "column Charge Bid: a bid to charge" in str(refused([OAK | {"Charge Bid": 25, "MW 1": 50, "Price 1": 60}]))
    assert any("also its bid to charge" in note for note in offersel.read([OAK | {"Offer Price": 60}]).notes)


def test_a_battery_by_its_rating_and_percentages():
    typed = {"Asset": "Oak", "Power (MW)": 50, "Energy (MWh)": 200, "RTE": "87%", "Price": 0}
    book = offersel.read([typed | {"Starting SOC (%)": 50, "Min SOC (%)": "10%", "Ending SOC %": 0.25}])
    assert book.offers.select("eco_max_mw", "charge_max_mw").row(0) == (50, 50)
    levels = book.tables["storage"].select("capacity_mwh", "initial_mwh", "min_mwh", "final_mwh")
    assert levels.row(0) == (200, 100, 20, 50)
    assert offersel.read(pl.DataFrame([typed, {"Asset": "Total", "Energy (MWh)": 200}])).tables["storage"].height == 1
    hydro = {"Asset": "Dam", "Power (MW)": 50, "Energy (MWh)": 200, "Price": 0}
    assert "may mean capacity_mwh or max_daily_mwh" in str(refused([typed, hydro]))
    assert "column Min SOC: it may mean min_mwh, or" in str(refused([typed | {"Min SOC": 10}]))
    for levels in ({"Max SOC (%)": 95, "Current SOC (%)": 50}, {"SOC Max": "95%", "Initial SOC": "50%"}):
        assert offersel.read([typed | levels]).tables["storage"]["capacity_mwh", "initial_mwh"].row(0) == (190, 100)
    assert "or a percentage with its % sign" in str(refused([typed | {"Max SOC": 95}]))


def test_a_day_picks_the_load_of_undated_offers_and_no_note_denies_it():
    load = [{"Date": f"2026-07-{day}", "HE": 1, "Load": day} for day in (14, 15)]
    notes = offersel.read({"offers": [ASH], "demand": load}, day=date(2026, 7, 15)).notes
    assert "--day 2026-07-15 has no effect on the offers: none is dated, so they hold on every day." in notes


def test_a_sheet_for_each_kind_of_plant_and_a_forecast_beside_them(tmp_path):
    sheets = {
        "Prices": "HE,LMP\n1,40",
        "Gen Offers": "Unit,Eco Max,Price\nAsh,100,30",
        "CC Offers": "Plant,Config,Eco Max,Price\nElm,1x1,250,27",
        "Battery": "Asset,Power (MW),Capacity MWh,Charge Bid,Discharge Offer\nOak,50,200,25,60",
        "Gas": "Date,Price\n2026-07-15,3.1",
        "Yesterday": "Unit,Eco Max,Price\nAsh,100,29",
    }
    book = offersel.read(workbook(tmp_path / "desk.xlsx", {name: grid(text) for name, text in sheets.items()}))
    assert dict(book.resources["resource", "kind"].rows()) == {
        "Ash": "generator",
        "Elm": "combined_cycle",
        "Oak": "storage",
    }
    notes = "\n".join(book.notes)
    assert "(Prices) was passed over: only earnings use" in notes
    assert "(Yesterday) was passed over: it is not named after a table. To read its offers too" in notes


def test_a_forecast_is_not_taken_for_the_offers(tmp_path):
    sheets = {"Prices": grid("HE,LMP\n1,40"), "Riverside": grid("Unit,Eco Max,Price\nAsh,100,30")}
    assert offersel.read(workbook(tmp_path / "desk.xlsx", sheets)).resources["resource"].to_list() == ["Ash"]


@pytest.mark.parametrize(("heading", "types"), [("Unit", ["cost", "pls", "price"]), ("resource", ["price"] * 3)])
def test_a_desks_schedule_is_of_the_type_in_its_name(heading, types):
    names = ("Cost - Gas", "Gas PLS", "Price over cost")
    book = offersel.read([{heading: "Ash", "Schedule": name, "Eco Max": 100, "Price": 30} for name in names])
    assert book.offers.sort("schedule")["schedule_type"].to_list() == types
