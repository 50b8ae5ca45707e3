"""Synthetic forecasts with other numbers beside the prices."""

import pytest

import clearing
import offersel
from clearing.case.forecasts import lmp_by_resource, read_forecasts
from tests.offersel.tables.support import saved

ASH = [{"resource": "Ash", "eco_max_mw": 100, "mw1": 100, "price1": 30}]


def prices(text, folder):
    rows = read_forecasts([saved(folder / "mine.csv", text)], offersel.read(ASH)).rows
    return rows.select("forecast", "period", "lmp").sort("lmp").rows()


@pytest.mark.parametrize(
    "text",
    [
        "HE,Energy,Congestion,Loss,Total LMP\n1,37,2,1,40\n",
        "HE,Energy Price,Congestion,LMP\n1,38,2,40\n",
        "HE,Power Price,Gas Price,Load Forecast\n1,40,3.1,90000\n",
        "HE,LMP,Congestion\n,$/MWh,$/MWh\n1,40,2\n",
        "datetime_beginning_ept,system_energy_price_da,total_lmp_da,congestion_price_da\n7/15/2026 0:00,38,40,2\n",
    ],
)
def test_the_lmp_is_told_from_its_parts_and_from_other_numbers(text, tmp_path):
    assert prices(text, tmp_path) == [("mine", 1, 40)]


def test_the_energy_part_alone_is_no_lmp(tmp_path):
    with pytest.raises(clearing.InputError, match="column lmp: prices needs this column"):
        prices("HE,Energy,Congestion,Loss,Total\n1,37,2,1,40\n", tmp_path)


def test_forecasts_side_by_side_may_have_units_below_and_reserve_prices_beside(tmp_path):
    text = "HE,Low,High,Spin\n,$/MWh,$/MWh,$/MWh\n1,20,60,4\n"
    assert prices(text, tmp_path) == [("Low", 1, 20), ("High", 1, 60)]


def test_dates_side_by_side_are_days_and_no_range(tmp_path):
    sheet = saved(tmp_path / "mine.csv", "HE,7/15/2026,7/16/2026\n1,40,90\n")
    rows = read_forecasts([sheet], offersel.read(ASH)).rows
    assert sorted(rows.select("forecast", "day", "lmp").rows()) == [
        ("mine", "2026-07-15", 40),
        ("mine", "2026-07-16", 90),
    ]


TWO_PLANTS = [ASH[0] | {"resource": "Wind Ridge", "bus": "7"}, ASH[0] | {"resource": "Gas 1", "bus": "AEP Hub"}]


@pytest.mark.parametrize(
    ("text", "forecasts"),
    [
        ("HE,Wind Ridge,Gas 1\n1,40,50\n", {"mine": [50, 40]}),
        ("HE,Western Hub,Node 7 LMP,AEP_HUB ($/MWh),AEP Hub Congestion\n1,9,40,50,2\n", {"mine": [50, 40]}),
        (",Wind Ridge,Gas 1\nHE,LMP,LMP\n1,40,50\n", {"mine": [50, 40]}),
        ("Scenario,HE,WIND RIDGE,AEP Hub\nLow,1,20,30\nHigh,1,40,50\n", {"Low": [30, 20], "High": [50, 40]}),
        (",Wind Ridge,,Gas 1,\nHE,Low,High,Low,High\n1,20,40,30,50\n", {"Low": [30, 20], "High": [50, 40]}),
        ("HE,Wind Ridge,Gas 1\n,LMP,LMP\n1,40,50\n", {"mine": [50, 40]}),
        ("DA LMP forecast\n\nHE,Wind Ridge,Gas 1\n1,40,50\n", {"mine": [50, 40]}),
        ("HE,Case 7,Case 8\n1,20,40\n", {"Case 7": [20, 20], "Case 8": [40, 40]}),
    ],
)
def test_a_column_for_each_resource_or_node(text, forecasts, tmp_path):
    book = offersel.read({"offers": TWO_PLANTS, "settings": {"periods": 1}})
    read = read_forecasts([saved(tmp_path / "mine.csv", text)], book)
    assert {name: lmp_by_resource(book, read, name, None)[:, 0].tolist() for name in read.names} == forecasts


@pytest.mark.parametrize(
    "text",
    [
        "Date,On-Peak,Off-Peak\n2026-07-15,60,30\n",
        "Block,Price\nOn Peak,60\nOff Peak,30\n",
        "Period,LMP\n5x16,60\n7x8,30\n",
    ],
)
def test_peak_blocks_are_refused_with_a_cure_that_works(text, tmp_path):
    with pytest.raises(clearing.InputError, match="HE8-23 for the on-peak hours and All for the rest"):
        prices(text, tmp_path)
    cured = prices("HE,Block,LMP\nHE8-23,On-Peak,60\nAll,Off-Peak,30\n", tmp_path)
    assert {period: lmp for _, period, lmp in cured} == {None: 30} | dict.fromkeys(range(8, 24), 60)
