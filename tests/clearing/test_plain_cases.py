"""Cases in our own names, which a desk's words and layouts must not come to read differently."""

import polars as pl
import pytest

import clearing
import offersel
from clearing.case.forecasts import read_forecasts
from tests.offersel.desk.sheets import grid
from tests.offersel.tables.support import saved, workbook

OFFERS = "resource,schedule,eco_max_mw,mw1,price1\nAsh,base,100,100,30\nElm,base,70,70,41\n"
GRID = {
    "resources": "resource,bus\nAsh,1\nElm,2\n",
    "branches": "branch,from_bus,to_bus,reactance\nL,1,2,1\nM,1,2,1\n",
}


@pytest.mark.parametrize(
    "tables",
    [
        {"offers": OFFERS + "Ash,average,100,100,33\n"},
        {"offers": OFFERS + "SUM,peak,5,5,9\n", "resources": "resource,owner\nAsh,Tree\nSUM,Summit\n"},
        {"reserves": "product,mw,price\nspin,10,50\nquick,20,40\ntotal,30,30\n"},
        GRID | {"interfaces": "interface,branch,limit_mw\nEast,L,5\nTotal,L,5\nTotal,M,\n"},
        GRID | {"contingencies": "resource,contingency,branch\nAsh,trip,\n,fault,L\n"},
        {"demand": ",bus,mw\n0,1,2\n1,2,50\n"},
    ],
    ids=["a schedule", "a resource", "a product", "an interface", "a blank resource", "an index"],
)
def test_files_give_what_rows_in_code_do(tables, tmp_path):
    tables = {"offers": OFFERS} | tables
    for name, text in tables.items():
        saved(tmp_path / f"{name}.csv", text)
    rows = {name: pl.read_csv(text.encode()).drop("", strict=False).to_dicts() for name, text in tables.items()}
    assert clearing.read(tmp_path).digest == clearing.read(rows).digest


def test_a_blank_resource_in_a_forecast_is_everyone(tmp_path):
    book = offersel.read(saved(tmp_path / "offers.csv", OFFERS))
    forecast = saved(tmp_path / "prices.csv", "resource,period,lmp\nAsh,,50\n,1,30\n,2,35\n")
    assert read_forecasts([forecast], book).rows["resource"].to_list() == ["Ash", None, None]


def test_a_forecast_may_be_called_on_peak_or_after_a_resource(tmp_path):
    book = offersel.read(saved(tmp_path / "offers.csv", OFFERS))
    forecast = saved(tmp_path / "prices.csv", "forecast,lmp\non-peak,50\nAsh,30\n")
    assert read_forecasts([forecast], book).names == ["on-peak", "Ash"]


def test_a_forecast_may_still_be_named_in_a_desks_words(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"offers": grid(OFFERS), "Price Forecast": grid("HE,LMP\n1,45\n")})
    assert read_forecasts([path], offersel.read(path)).rows["lmp"].to_list() == [45]


@pytest.mark.parametrize("first", ["Sheet1", "offers"])
def test_other_sheets_are_passed_over(first, tmp_path):
    others = ("Results", "Test results", "Readings", "Price schedule", "Units", "TPS")
    scratch = grid("Unit,Eco Max,Price\nOak,9,30\n")
    book = offersel.read(workbook(tmp_path / "a.xlsx", {first: grid(OFFERS)} | dict.fromkeys(others, scratch)))
    assert book.resources["resource"].to_list() == ["Ash", "Elm"]
    assert len(book.notes) == len(others) and book.notes[-2].endswith("If it holds resources, name it so.")


@pytest.mark.parametrize("name", ["tps", "batteries"])
def test_a_later_file_with_the_headings_of_resources_is_that(name, tmp_path):
    later = saved(tmp_path / f"{name}.csv", "resource,owner,tps_failed\nAsh,Tree,true\nElm,Tree,\n")
    book = offersel.read(saved(tmp_path / "offers.csv", OFFERS), later)
    assert book.tables["resources"].select("owner", "tps_failed").rows() == [("Tree", True), ("Tree", None)]
