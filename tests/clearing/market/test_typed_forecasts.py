"""Synthetic forecasts with other numbers beside the prices."""

import pytest

import clearing
import offersel
from clearing.case.forecasts import read_forecasts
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
