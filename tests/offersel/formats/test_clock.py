"""Days of 23 and 25 hours, and dates as spreadsheets write them."""

import pytest

import offersel
from tests.offersel.formats.samples import SAMPLES, edited, noted

SHORT, LONG = "03/09/2025", "11/02/2025"


def periods(tmp_path, name, rows):
    """The period of each row, whose place is written as its price."""
    lines = (SAMPLES / name).read_text(encoding="utf-8").splitlines()
    heading = next(line for line in lines if not line.startswith('"C"'))
    (tmp_path / name).write_text("\n".join([heading, *rows]), encoding="utf-8")
    book = offersel.read(tmp_path / name)
    return book.offers.sort("price1")["period"].to_list(), book


def iso_ne(day, labels):
    return [f"D,{day},{label},9,1,5,1,0,0,0,0,{place},5,,,,,0,ECONOMIC" for place, label in enumerate(labels)]


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        (SHORT, [1, *range(3, 25)]),
        (SHORT, [1, 2, *range(4, 25)]),
        (SHORT, range(1, 24)),
        (LONG, ["01", "02", "02X", *range(3, 25)]),
        (LONG, [1, 2, 2, *range(3, 25)]),
        (LONG, range(1, 26)),
    ],
)
def test_hours_ending_run_without_a_gap(tmp_path, day, labels):
    found, book = periods(tmp_path, "iso_ne.csv", iso_ne(day, labels))
    assert found == list(range(1, len(labels) + 1))
    assert book.settings.period_starts()[-1].hour == 23


@pytest.mark.parametrize("label", ["02X", "25", "0"])
def test_an_hour_that_the_day_lacks_is_left_out(tmp_path, label):
    found, book = periods(tmp_path, "iso_ne.csv", iso_ne("06/01/2025", ["01", label]))
    assert found == [1]
    assert f"column Trading Interval: {label} cannot be read" in noted(book, "left out")


def test_utc_times_tell_the_repeated_hour_apart(tmp_path):
    times = ["2025-11-02T05:00:00", "2025-11-02T06:00:00Z", "2025-11-03T04:00:00"]
    rows = [f"{time},,U,False,5,,{place}" + "," * 13 for place, time in enumerate(times)]
    assert periods(tmp_path, "pjm.csv", rows)[0] == [2, 3, 25]


@pytest.mark.parametrize("written", ["7/15/2021 23:00", "7/15/21 11:00 PM", "15.07.2021 23:00", "2021-07-15 23:00:00"])
def test_times_as_spreadsheets_write_them(tmp_path, written):
    book = offersel.read(edited("miso.csv", tmp_path, ("07/15/2021 23:00:00", written)))
    assert book.offers.filter(status="must_run").select("day", "period").rows() == [("2021-07-15", 24)]
