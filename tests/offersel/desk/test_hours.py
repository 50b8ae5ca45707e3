"""Hours of the clock as periods."""

from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest
import xlsxwriter

import offersel
from tests.offersel.desk.sheets import refused, rows_of
from tests.offersel.tables.support import saved

DAY = list(range(1, 25))
SPRING, FALL = "2026-03-08", "2026-11-01"


def case(heading, labels, day=None, **settings):
    """Each label's price is its place in the list."""
    columns = {heading: list(labels), "Price": list(range(1, len(labels) + 1))} | ({"Date": day} if day else {})
    return {"offers": rows_of(Unit="Ash", eco_max_mw=9, **columns), "settings": settings}


def prices(source):
    return dict(offersel.read(source).hourly_offers().select("period", "price1").sort("period").iter_rows())


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("HE", DAY),
        ("period", [f"HE{hour:02}" for hour in DAY]),
        ("Hour", [f"HE {hour}" for hour in DAY]),
        ("Hour Ending (EPT)", [f"{hour:02}:00" for hour in DAY]),
        ("HE", [f"{hour % 24}:00" for hour in DAY]),
        ("Time", [f"{hour % 24:02}:00" for hour in DAY]),
        ("Time", [time(hour - 1) for hour in DAY]),
        ("Hour", [hour - 1 for hour in DAY]),
        ("Hour Beginning", [hour - 1 for hour in DAY]),
        ("HE", [100 * hour for hour in DAY]),
        ("HE", [f"{(hour - 1) % 12 + 1} {'AM' if hour % 24 < 12 else 'PM'}" for hour in DAY]),
        ("Hour", [f"{hour - 1:02}:00-{hour % 24:02}:00" for hour in DAY]),
        ("HE", [timedelta(hours=hour) for hour in DAY]),
        ("Timestamp", [datetime(2026, 7, 15) + timedelta(hours=hour) for hour in DAY]),
        ("Timestamp", [f"7/15/2026 {hour - 1}:00" for hour in DAY]),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value[-1]),
)
def test_the_hours_of_a_day(heading, labels):
    source = case(heading, labels)
    assert prices(source | {"offers": pd.DataFrame(source["offers"])}) == {hour: hour for hour in DAY}


def test_a_workbooks_times_dates_and_percentages(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet, formats = (
            book.add_worksheet(),
            {code: book.add_format({"num_format": code}) for code in ("[h]:mm", "m/d/yy", "0%")},
        )
        sheet.write_row(0, 0, ["Unit", "Date", "Eco Max", "Min Run", "Capacity (MWh)", "Efficiency"])
        sheet.write_row(0, 6, [hour / 24 for hour in DAY], formats["[h]:mm"])
        sheet.write_row(1, 0, ["Ash", None, 9, None, 20, None, *DAY])
        for cell, value, code in (("B2", date(2026, 7, 4), "m/d/yy"), ("D2", 2.5 / 24, "[h]:mm"), ("F2", 0.87, "0%")):
            sheet.write(cell, value, formats[code])
    book = offersel.read(tmp_path / "a.xlsx")
    assert prices(tmp_path / "a.xlsx") == {hour: hour for hour in DAY}
    assert book.offers.select("day", "min_run_h").unique().row(0) == ("2026-07-04", 2.5)
    assert book.tables["storage"]["charge_efficiency"].item() == 0.87


@pytest.mark.parametrize("zone", [None, "EPT"])
@pytest.mark.parametrize(
    ("day", "labels"),
    [
        (SPRING, [1, 2, *DAY[3:]]),
        (SPRING, [1, *DAY[2:]]),
        (SPRING, DAY[:-1]),
        (FALL, [1, 2, "2*", *DAY[2:]]),
        (FALL, ["HE01", "HE02", "HE02X", *DAY[2:]]),
        (FALL, [1, 2, 2, *DAY[2:]]),
        (FALL, [*DAY, 25]),
        (None, [1, 2, "2 (DST)", *DAY[2:]]),
    ],
)
def test_the_days_on_which_the_clocks_change(day, labels, zone):
    assert prices(case("HE", labels, day, timezone=zone)) == {period: period for period in range(1, len(labels) + 1)}


def test_a_repeated_hour_across_the_columns(tmp_path):
    hours, cells = ",".join(f"HE{hour}" for hour in [1, 2, 2, *DAY[2:]]), ",".join(map(str, range(1, 26)))
    text = f"Unit,Date,Eco Max,{hours}\nAsh,{FALL},9,{cells}\n"
    assert prices(saved(tmp_path / "a.csv", text)) == {period: period for period in range(1, 26)}


@pytest.mark.parametrize(
    ("source", "wanted"),
    [
        (case("HE", [18], FALL, timezone="EPT"), {19: 1}),
        (case("HE (EPT)", [18], SPRING), {17: 1}),
        (case("HE", [18], start=SPRING, timezone="EPT"), {17: 1}),
        (case("HE", [7, 8], start="2026-07-15T06:00"), {1: 1, 2: 2}),
        (case("HE", ["1-2", "HE3-4"]), {1: 1, 2: 1, 3: 2, 4: 2}),
        (case("HE", ["All", 2], periods=3), {1: 1, 2: 2, 3: 1}),
        (case("HE", [1, 2], period_minutes=30), {1: 1, 2: 1, 3: 2, 4: 2}),
        (case("Time", ["00:30", "01:00"], period_minutes=30), {1: 1, 2: 2}),
        (case("Time", ["00:00", "00:30"], period_minutes=30), {1: 1, 2: 2}),
        (case("period", [1, 2], period_minutes=30), {1: 1, 2: 2}),
        (case("period", [18], FALL, timezone="EPT"), {18: 1}),
        (case("Hour", [25, 26]), {25: 1, 26: 2}),
    ],
)
def test_hours_with_the_settings(source, wanted):
    assert prices(source) == wanted


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (case("HE", ["00:00", "01:00"]), "may begin the day or end it"),
        (case("Hour", [0, *DAY]), "may begin the day or end it"),
        (case("Hour", [5, 0]), "may begin the day or end it"),
        (case("period", [0, 1]), "1 or more"),
        (case("HE", ["peak"]), "is not an hour"),
        (case("Hour", ["6-7"]), "is not an hour"),
        (case("Time", ["00:15"]), "Set period_minutes"),
        (case("HE", [1], period_minutes=120), "Set period_minutes"),
        (case("HE", [1], start="2026-07-15T06:00"), "before period 1"),
        (case("HE (CPT)", [1], timezone="EPT"), "America/Chicago"),
        (case("HE", [18], FALL), "Give timezone"),
        (case("HE", DAY, FALL, timezone="EPT"), "only 24 are given"),
        (case("HE", DAY, SPRING, timezone="EPT"), "does not come on"),
        (case("HE", [*DAY, 25], "2026-07-15"), "has 24 hours"),
        (case("HE", [1, 2, "2*"], "2026-07-15"), "repeated hour"),
        (case("HE", [1, 2, *DAY[3:]]), "Give the date"),
    ],
)
def test_an_hour_that_is_unclear_is_refused(source, words):
    error = refused(source)
    assert (len(error.folded), words in str(error)) == (1, True), error
