from datetime import timedelta

import polars as pl
import pytest

from offersel.files.reading.words import Headings
from offersel.offers.rows import OFFERS, TABLES
from offersel.offers.settings import Settings, periods_in_a_day
from offersel.tables import Checker, gather, parse, parse_settings, to_number
from tests.offersel.tables.support import RECORDS, faults, load, offers, saved

NUMBERS = {
    "-.1": -0.1,
    "5.": 5,
    " 7 ": 7,
    "1e3": 1000,
    "$12,000.00": 12000,
    "($5.50)": -5.5,
    "$(5.50)": -5.5,
    "-$2": -2,
    "$-2": -2,
    "1 234.5": 1234.5,
    "1'234": 1234,
    "1,234,567": 1234567,
    **dict.fromkeys(["", "nan", "inf", "1e999", "12,5", "0,123", "1,23,4", "5 MW", "90%", "(-5)", "-", "1 2", "0x10"]),
}


def test_numbers_as_typed():
    found = pl.DataFrame({"cell": [*NUMBERS, None]}).select(to_number(pl.col("cell")))
    assert found["cell"].to_list() == [*NUMBERS.values(), None]


@pytest.mark.parametrize("cell", [cell for cell in NUMBERS if cell])
def test_the_fast_reader_accepts_nothing_more(tmp_path, cell):
    path = saved(
        tmp_path / "a.csv", f"resource,price1\nOak,{cell if ',' not in cell else f'{chr(34)}{cell}{chr(34)}'}\n"
    )
    if NUMBERS[cell] is None:
        assert [(fault.row, fault.column) for fault in faults(path)] == [(2, "price1")]
    else:
        assert offers(path)["price1"].item() == NUMBERS[cell]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Eco Min MW", "eco_min_mw"),
        ("EcoMin", "eco_min_mw"),
        ("Min Run (hours)", "min_run_h"),
        ("Price 2 ($/MWh)", "price2"),
        ("Min Run (days)", None),
        ("Eco Min (kW)", None),
        ("Start Cost (k$)", None),
    ],
)
def test_a_heading_may_drop_its_unit_but_not_change_it(heading, name):
    assert Headings(OFFERS.columns).match(heading) == name


def test_all_faults_come_at_once_with_their_places(tmp_path):
    text = """resource,schedule_type,period,eco_max_mw,min_run_h,sloped,no_lod_cost,Eco Max
Ash,prise,1,10,1,no,,
Elm,cost,1.5,ten,-1,maybe,,
,cost,1,NaN,1e13,no,,
Oak,,2,10,1,no,,
Oak,price,2,10,1,no,,
Yew,cost,25,10,1,no,,
Fir\x1b[0m,cost,1,10,1,no,,
"""
    found = {(f.row, f.column, f.resource): f.message for f in faults(saved(tmp_path / "a.csv", text))}
    expected = {
        (None, "no_lod_cost", None): "Did you mean no_load_cost?",
        (None, "Eco Max", None): "two columns",
        (2, "schedule_type", "Ash"): "Did you mean price?",
        (3, "period", "Elm"): "whole number",
        (3, "eco_max_mw", "Elm"): '"ten" is not a number',
        (3, "min_run_h", "Elm"): "0 or more",
        (3, "sloped", "Elm"): "true nor false",
        (4, "resource", None): "blank",
        (4, "eco_max_mw", None): "not a number",
        (4, "min_run_h", None): "beyond the limit",
        (6, "resource", "Oak"): "duplicate of row 5",
        (7, "period", "Yew"): "after the last period",
        (8, "resource", None): r'"Fir\x1b[0m" holds',
    }
    assert found.keys() == expected.keys()
    assert {place: words for place, words in expected.items() if words not in found[place]} == {}


@pytest.mark.parametrize("other", ["OAK  1", "OAK 1."])
def test_names_that_look_alike_stay_apart_with_a_note(other):
    _, tables, sheets = load(pl.DataFrame({"resource": ["Oak 1", "Elm", other]}))
    assert tables["offers"]["resource"].to_list() == ["Oak 1", "Elm", other]
    assert sheets.notes == (f'offers, column resource: "{other}" and "Oak 1" look alike but count as two names.',)


def test_a_missing_column_is_one_fault():
    (fault,) = faults({"offers": RECORDS, "storage": [{"resource": "NA"}, {"resource": "007"}]})
    assert (fault.file, fault.row, fault.column) == ("storage", None, "capacity_mwh")


def test_a_bad_cell_is_null_and_a_blank_one_takes_the_default():
    given = [{"resource": "Ash", "eco_min_mw": "x"}, {"resource": "Elm", "eco_min_mw": " ", "mw2": 5}]
    tables = parse(gather([{"offers": given}]), TABLES, Checker())
    assert tables["offers"].select("eco_min_mw", "no_load_cost", "mw2").rows() == [(None, 0, None), (0, 0, 5)]
    assert "mw1" not in tables["offers"].columns
    assert tables["profiles"].schema == {
        "resource": pl.String,
        "period": pl.Int64,
        "mw": pl.Float64,
        "_file": pl.String,
        "_row": pl.Int64,
    }


def test_a_fault_in_every_row_is_cut_short():
    found = faults(pl.DataFrame({"resource": range(1500), "mw1": "x"}))
    assert len(found) == 1001
    assert "500 more rows" in found[0].message


def days(*cells):
    return {"offers": [{"resource": str(index), "day": cell} for index, cell in enumerate(cells)]}


def test_days_become_iso_dates():
    cells = ("2025-06-04", "2025/6/4", "20250604", "4-Jun-2025", "June 4, 2025", "6/4/2025 12:00:00 AM", "6/24/2025")
    assert offers(days(*cells))["day"].to_list() == ["2025-06-04"] * 6 + ["2025-06-24"]
    assert offers(days("4.6.2025", "24.6.2025"))["day"].to_list() == ["2025-06-04", "2025-06-24"]


@pytest.mark.parametrize("cell", ["6/4/2025", "2025-02-30", "2025-06-04T05:00", "Monday", "45812"])
def test_an_unclear_day_is_refused(cell):
    assert [fault.column for fault in faults(days(cell))] == ["day"]


def test_settings_are_read_like_cells(tmp_path):
    text = 'Key;Value\nPeriod Minutes;15\nemergency;Y\nrules;Package B\nshortage_price;"$1.234,50"\nreference_bus;007\n'
    settings = load({"offers": RECORDS}, saved(tmp_path / "settings.csv", text))[0]
    assert settings == Settings(
        period_minutes=15, emergency=True, rules="package_b", shortage_price=1234.5, reference_bus="007"
    )


def test_bad_settings_are_reported_and_take_their_defaults():
    check = Checker()
    given = {"periods": 10**9, "rule": "x", "start": "soon", "timezone": "America/New_Yrok", "market": "real time"}
    assert parse_settings(gather([{"settings": given}]), Settings, check) == Settings(market="real_time")
    periods, key, start, zone = map(str, check.faults)
    assert "10,000 or less" in periods
    assert "Did you mean rules?" in key
    assert "2025-06-24" in start
    assert "Did you mean America/New_York?" in zone


def test_a_newer_format_is_refused_before_anything_else():
    (fault,) = faults({"settings": {"novelty": 1, "format": 2}, "novelties": []})
    assert "format 2" in fault.message


@pytest.mark.parametrize(("start", "hours"), [("2025-03-09", 23), ("2025-06-24", 24), ("2025-11-02", 25)])
def test_a_day_is_as_long_as_its_clock_says(start, hours):
    settings = load({"offers": RECORDS, "settings": {"start": start, "timezone": "America/New_York"}})[0]
    assert periods_in_a_day(settings) == hours
    starts = settings.model_copy(update={"periods": hours}).period_starts()
    assert (starts[0].hour, starts[-1].hour) == (0, 23)
    assert starts[-1].timestamp() - starts[0].timestamp() == timedelta(hours=hours - 1).total_seconds()
