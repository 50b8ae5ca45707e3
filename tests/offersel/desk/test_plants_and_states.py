"""A sheet for each plant, the state before period 1, minutes, and cells that were merged. All is synthetic."""

import pytest

import offersel
from tests.offersel.desk.sheets import grid, held, meaning, refused
from tests.offersel.tables.support import saved, workbook

ASH = {"Unit": "Ash", "Eco Max": 100, "Price": 30, "Min Run": 4}


def book_of(folder, **sheets):
    return workbook(folder / "desk.xlsx", {name.replace("_", " "): grid(text) for name, text in sheets.items()})


def test_a_sheet_for_each_plant_is_read_with_or_without_a_column_of_units(tmp_path):
    book = offersel.read(
        book_of(
            tmp_path,
            Cover="Offers for Monday",
            Riverside="Unit,Eco Max,Price\nRiver 1,100,30\nRiver 2,90,31",
            Lakeview_DA_Offers="Type,Eco Max,Price\nPrice,80,40\nCost,80,35",
            Unit_7="Item,HE1,HE2\nEco Max,70,70\nPrice,50,51",
            Old_Mill="Eco Max,Price\n50,90",
            Old_Lakeview="Eco Max,Price\n80,39",
            CT2="Eco Max,Price\n60,90",
            Yesterday="Unit,Eco Max,Price\nRiver 1,100,29",
            Prices="HE,LMP\n1,40\n2,40",
        )
    )
    offered = book.offers.select("resource", "eco_max_mw").unique().sort("eco_max_mw").rows()
    assert offered[0] == ("Old Mill", 50)
    assert offered[1:] == [("CT2", 60), ("Unit 7", 70), ("Lakeview", 80), ("River 2", 90), ("River 1", 100)]


def test_plants_that_name_their_units_alike_are_refused_and_a_day_is_no_plant(tmp_path):
    sheet = "Unit,Eco Max,Price\nCT1,100,30"
    assert "duplicate of row 2 of" in str(refused(book_of(tmp_path, Riverside=sheet, Lakeview=sheet)))
    nameless = "Eco Max,Price\n100,30"
    assert "column resource" in str(refused(book_of(tmp_path, Jul_14=nameless, Tuesday=nameless)))


def test_a_sheet_for_each_type_of_schedule(tmp_path):
    path = book_of(tmp_path, Price="Unit,Eco Max,Price\nAsh,9,30", Cost="Unit,Eco Max,Price\nAsh,9,20")
    assert sorted(offersel.read(path).offers["schedule_type", "price1"].rows()) == [("cost", 20), ("price", 30)]


@pytest.mark.parametrize(
    ("state", "initial_hours"),
    [
        ({"Currently Online": "Y"}, 4),
        ({"Online?": "No"}, None),
        ({"Initial Status": "On-line", "Hours in State": 2}, 2),
        ({"On/Off": "Off", "Hours On/Off": 6}, -6),
        ({"Hours Online": 0, "Hours Offline": 3}, -3),
        ({"Running": True, "Hours On": 1.5, "Current MW": 80}, 1.5),
        ({"Online": 1998, "State": "PA"}, None),
    ],
)
def test_the_state_before_the_day(state, initial_hours):
    book = offersel.read([ASH | state])
    assert book.resources["initial_hours"].item() == initial_hours
    assert book.tables["resources"].columns == offersel.read([ASH]).tables["resources"].columns


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"Currently Online": "N", "Initial Hours": 5}, "hours off are negative"),
        ({"Hours Online": 2, "Hours Offline": 3}, "Keep one"),
        ({"Hours in State": 2}, "Add Currently Online"),
        ({"Currently Offline": "Y"}, "may mean initial_hours"),
    ],
)
def test_a_state_in_doubt_is_refused(state, words):
    assert words in str(refused([ASH | state]))


def test_numbered_schedules_with_no_type_earn_a_note():
    numbered = [ASH | {"Schedule": number} for number in (1, 79, 99)]
    assert "every schedule of Ash is a price schedule (1, 79, 99), so the audit" in offersel.read(numbered).notes[-1]
    for rows in (numbered[:1], [*numbered, ASH | {"Schedule": "Cost"}]):
        assert "audit" not in "".join(offersel.read(rows).notes)


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Eco Max,Price,Min Run (min),Notification (minutes)\nAsh,100,30,90,15",
        "Unit,Eco Max,Price,Min Run,Notification\n,MW,$/MWh,min,hrs\nAsh,100,30,90,0.25",
        "Unit,Eco Max,Price,Min Run,Notification\nAsh,100,30,90 min,15 Minutes",
        "Unit,Eco Max,Item,HE1\nAsh,100,Price,30\nAsh,100,Min Run (min),90\nAsh,100,Notification (hr),0.25",
        "Unit,Eco Max,Item,UoM,HE1\nAsh,100,Price,$/MWh,30\nAsh,100,Min Run,min,90\nAsh,100,Notification,h,0.25",
    ],
)
def test_times_in_minutes(text, tmp_path):
    book = offersel.read(held(text + "\n", "csv", tmp_path))
    assert book.offers.select("min_run_h", "notification_h").row(0) == (1.5, 0.25)


@pytest.mark.parametrize("cell", ["1 440", "1,440", "1.44E+03", "+1440", "24:00", "24 hrs"])
def test_no_way_of_writing_minutes_is_taken_for_hours(cell):
    assert (
        offersel.read([{"Unit": "Ash", "Eco Max": 9, "Price": 3, "Min Run (min)": cell}]).offers["min_run_h"][0] == 24
    )


def test_each_schedule_keeps_its_own_unit_and_a_foreign_one_is_refused(tmp_path):
    text = "Unit,Eco Max,Price,,Cost,\n,,$/MWh,Min Run (h),$/MWh,Min Run (min)\nAsh,100,30,2,20,120\n"
    assert offersel.read(held(text, "csv", tmp_path)).offers["min_run_h"].to_list() == [2, 2]
    text = "Unit,Item,UoM,HE1\nAsh,Price,$/MWh,30\nAsh,Eco Max,kW,900\n"
    assert '"900 kW" is not a number' in str(refused(held(text, "csv", tmp_path)))


HOURS = "Unit,Item,HE1,HE2,HE3,HE4\nAsh,Eco Max,9,9,9,9\nAsh,Price,5,6,7,8\n"
SCHEDULES = "Unit,Item,Price,PLS,Cost\nAsh,Eco Max,9,9,9\nAsh,Offer Price,7,6,5\n"


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        (HOURS + "Ash,No Load,70,,90,\n", "C4"),
        (HOURS + "Ash,Status,Outage,,,\n", "C4"),
        ("Unit,Eco Max,HE1,HE2,HE3\nAsh,9,30,,\nElm,9,30,31,32\n", "C2"),
        (SCHEDULES + "Ash,Start Cost,900,,\n", "C4"),
        ("Unit,Eco Max,Offer Price,,No Load,\n,,Price,Cost,Price,Cost\nAsh,9,30,20,70,\n", "E3"),
    ],
)
def test_what_looks_like_a_merged_cell_saved_as_text_is_refused(text, cell, tmp_path):
    (fault,) = refused(saved(tmp_path / "desk.csv", text)).faults
    assert fault.cell == cell and "alone or for all" in fault.message


def test_other_blanks_earn_a_note_in_text_and_none_in_a_workbook(tmp_path):
    text = HOURS + "Ash,Status,,Must Run,,\n"
    in_text, in_workbook = (offersel.read(held(text, container, tmp_path)) for container in ("csv", "xlsx"))
    assert meaning(in_text) == meaning(in_workbook)
    assert "the blank in row 4 under HE3" in "".join(in_text.notes) and "the blank in" not in "".join(in_workbook.notes)
    no_pls = "Unit,Item,Price,PLS,Cost\nAsh,Eco Max,9,,9\nAsh,Offer Price,7,,5\nAsh,No Load,70,,60\n"
    assert "the blank in row 2 under PLS" in "".join(offersel.read(held(no_pls, "csv", tmp_path)).notes)


@pytest.mark.parametrize(("price", "is_noted"), [("30", True), ("30.5", False), ("0.125", False)])
def test_a_point_that_may_mark_thousands_earns_a_note_unless_another_number_settles_it(price, is_noted, tmp_path):
    text = f"resource,eco_max_mw,start_cost,mw1,price1\nA,9,10.000,9,{price}\n"
    book = offersel.read(saved(tmp_path / "a.csv", text))
    assert book.offers["cold_start_cost"].item() == 10
    assert any('"10.000" was read as 10' in note for note in book.notes) == is_noted


def test_blocks_of_hours_are_read_if_they_show_that_both_ends_count():
    def prices(*blocks):
        return [ASH | {"Hour": block, "Price": price} for price, block in enumerate(blocks)]

    hourly = offersel.read(prices("1-7", "8 - 23", "24")).hourly_offers().sort("period")
    assert hourly["price1"].to_list() == [0] * 7 + [1] * 16 + [2]
    assert "Write it like HE07, HE7-22" in str(refused(prices("1-7", "7-24")))


def test_a_rate_for_a_day_is_not_taken_for_a_date():
    assert "may mean max_daily_mwh" in str(refused([ASH | {"Cycles/Day": 1}]))
    assert "passed over the column Tests per Day" in "".join(offersel.read([ASH | {"Tests per Day": 1}]).notes)
