"""A desk's words and layouts in the tables that only a clearing reads."""

from datetime import date

import pytest

import clearing
import offersel
from clearing.case.forecasts import read_forecasts
from tests.offersel.desk.sheets import grid, refused
from tests.offersel.tables.support import saved, workbook

OFFERS = "Unit,Node,Eco Max,Price\nAsh,West,100,30\nElm,East,100,40\n"
PLAIN = "period,mw\n1,50\n2,60\n3,70\n"


def folder(path, **tables):
    for name, text in ({"offers": OFFERS} | tables).items():
        saved(path / f"{name}.csv", text)
    return path


@pytest.mark.parametrize(
    "demand",
    [
        "Date,HE,Load (MW),Notes\n7/15/2026,HE01,50,\n7/15/2026,HE02,60,hot\n7/15/2026,HE03,70,\nTotal,,180,\n",
        "HE01,HE02,HE03,Total\n50,60,70,180\n",
        "Hour,1,2,3\nLoad,50,60,70\n",
        "Load forecast\n\nHour Beginning,00:00,01:00,02:00\nMW,50,60,70\n",
        "Timestamp,System Load\n2026-07-15 00:00,50\n2026-07-15 01:00,60\n2026-07-15 02:00,70\n",
    ],
)
def test_load(demand, tmp_path):
    typed, plain = (folder(tmp_path / name, demand=text) for name, text in (("typed", demand), ("plain", PLAIN)))
    assert clearing.read(typed).digest == clearing.read(plain).digest
    assert offersel.read(typed).periods == 3


def test_load_for_several_days_needs_one(tmp_path):
    case = folder(tmp_path, demand="Date,HE,Load\n2026-07-15,1,50\n2026-07-16,1,60\n2026-07-16,2,70\n")
    assert "Give --day one of 2026-07-15, 2026-07-16" in str(refused(case, read=clearing.read))
    assert "the case is for 2026-07-17" in str(refused(case, read=clearing.read, day=date(2026, 7, 17)))
    first = clearing.read(case, day=date(2026, 7, 15))
    assert (first.book.periods, first.tables["demand"]["mw"].to_list()) == (1, [50])


def test_numbers_that_happen_to_count_are_no_hours(tmp_path):
    case = folder(tmp_path, interfaces="interface,weight,limit_mw\n1,2,3\n")
    assert offersel.read(case).periods == 24


def test_a_later_file_of_load_is_not_taken_for_offers(tmp_path):
    files = [saved(tmp_path / name, text) for name, text in (("desk.csv", OFFERS), ("Load.csv", "HE,MW\n1,50\n"))]
    assert clearing.read(*files).tables["demand"]["mw"].to_list() == [50]


def test_a_fault_that_only_a_clearing_finds_is_at_the_typed_cell(tmp_path):
    offers = "Unit,Item,HE1,HE2\nAsh,Price,30,30\nAsh,Eco Max,9,9\nAsh,Max Charge,1,1\n"
    offers += "Ash,Capacity (MWh),50,\nAsh,Final MWh,40,\n"
    case = clearing.read(folder(tmp_path, offers=offers, demand="HE,Load\n1,5\n2,5\n"))
    (fault,) = refused(case, read=clearing.clear).faults
    assert (fault.file, fault.cell, fault.column) == (str(tmp_path / "offers.csv"), "C6", "final_mwh")


@pytest.mark.parametrize(
    ("forecast", "key", "wanted"),
    [
        ("HE,DA LMP ($/MWh)\nHE01,31\nHE02,32\nAverage,31.5\n", "forecast", {"desk": [31, 32]}),
        ("Scenario,HE01,HE02\nLow,21,22\nHigh,41,42\n", "forecast", {"Low": [21, 22], "High": [41, 42]}),
        ("HE,Low,High,Gas,Load\n1,21,41,3,900\n2,22,42,3,950\n", "forecast", {"Low": [21, 22], "High": [41, 42]}),
        ("HE,West,East\n1,21,41\n2,22,42\n", "bus", {"West": [21, 22], "East": [41, 42]}),
        ("Node,1,2,3\nWest,21,22,23\n", "bus", {"West": [21, 22, 23]}),
    ],
)
def test_a_price_forecast_in_the_workbook_of_the_offers(forecast, key, wanted, tmp_path):
    path = workbook(tmp_path / "desk.xlsx", {"DA Offers": grid(OFFERS), "Price Forecast": grid(forecast)})
    rows = read_forecasts([path], offersel.read(path)).rows.sort("period")
    assert dict(rows.group_by(key).agg("lmp").iter_rows()) == wanted


def test_offers_are_no_forecast(tmp_path):
    path = workbook(tmp_path / "desk.xlsx", {"DA Offers": grid(OFFERS)})
    assert "offers has" in str(refused([path], offersel.read(path), read=read_forecasts))


def test_a_forecast_goes_by_the_clock_and_the_map_of_its_case(tmp_path):
    case = folder(
        tmp_path / "case", settings="key,value\nstart,2026-11-01\ntimezone,EPT\n", headings="heading,means\nPx,lmp\n"
    )
    forecast = read_forecasts([saved(tmp_path / "f.csv", "HE,Px\n18,99\n")], offersel.read(case))
    assert forecast.rows.select("period", "lmp").rows() == [(19, 99)]
