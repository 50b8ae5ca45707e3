"""A desk's words in headings, cells and sheets' names; what is spare; the saved map; and faults that repeat."""

import pandas as pd
import pytest

import offersel
from offersel.files.reading import glossary
from offersel.files.reading.phrases import phrase
from offersel.files.reading.spellings import written_out
from tests.offersel.desk.sheets import grid, meaning, refused, rows_of
from tests.offersel.tables.support import load, saved, workbook

ASH = {"Unit": "Ash", "Eco Max": 100, "Price": 30}


def ash(**more):
    return {"offers": [ASH | more]}


def test_the_glossary_is_written_as_headings_are_shortened():
    entries = [*glossary.COLUMNS.values(), *glossary.LAST_RESORTS.values(), *glossary.DOUBTFUL, *glossary.BY_CELLS]
    words = {word for entry in entries for spelling, _ in written_out(entry) for word in spelling} - {"#"}
    assert [word for word in words if phrase(word).words != (word,)] == []


@pytest.mark.parametrize(
    ("heading", "cell", "column", "value"),
    [
        ("Startup Cost ($)", 900, "start_cost", 900),
        ("Start-up ($)", 900, "start_cost", 900),
        ("STARTUPCOST", 900, "start_cost", 900),
        ("Warm Start ($/start)", 5, "intermediate_start_cost", 5),
        ("Economic Minimum (MW)", 5, "eco_min_mw", 5),
        ("Minimum Run Time (hrs)", "2:30", "min_run_h", 2.5),
        ("Min Downtime", 3, "min_down_h", 3),
        ("Max Starts per Day", 2, "max_daily_starts", 2),
        ("Commit Status", "Must Run", "status", "must_run"),
        ("Date (m/d/y)", "7/4/2026", "day", "2026-07-04"),
        ("Trade Date", "7/15/26", "day", "2026-07-15"),
        ("Config", "2x1", "kind", "combined_cycle"),
        ("Config", "N/A", "kind", "generator"),
        ("Type", "CT", "kind", "generator"),
        ("Company", "North", "owner", "North"),
        ("TPS Result", "Fail", "tps_failed", True),
        ("TPS Failed? (Y/N)", "N", "tps_failed", False),
        ("Ramp Rate (MW/min)", 4, "ramp_down_mw_per_min", 4),
    ],
)
def test_a_word(heading, cell, column, value):
    book = offersel.read(ash(**{heading: cell}))
    assert (book.tables["offers"] if column in book.tables["offers"] else book.resources)[column].item() == value


@pytest.mark.parametrize(
    "heading",
    [
        "Remarks",
        "Comments",
        "Heat Rate",
        "Fuel",
        "Gas Price",
        "Emergency Min",
        "Zone",
        "State",
        "ID",
        "Last Updated",
        "Margin",
    ],
)
def test_a_spare_column_is_passed_over_with_a_note(heading):
    assert f"offers: passed over the column {heading}." in offersel.read(ash(**{heading: 7})).notes


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("Eco Mn", "Did you mean eco_min_mw?"),
        ("Strat Cost", "Did you mean start_cost?"),
        ("Onwer", "Did you mean owner?"),
        ("tps_faild", "Did you mean tps_failed?"),
        ("Min Run (days)", "min_run_h is in hours"),
        ("Eco Min (kW)", "eco_min_mw is in MW"),
        ("Start Cost (k$)", "start_cost is in $"),
        ("Ramp Rate (MW/hr)", "is in MW/min"),
        ("Price 21", "from 1 to 20"),
        ("Start", "may mean start_cost or startup_h"),
        ("Startup", "may mean start_cost or startup_h"),
        ("Minimun Run", "Did you mean min_run_h?"),
        ("Time Zone", "prevailing time"),
        ("Summer Eco Min", "may mean eco_min_mw"),
        ("Must Run", "may mean status"),
        ("TPS Passed", "may mean tps_failed"),
        ("Type", "may mean schedule_type or kind"),
        ("Hour (UTC)", "may mean period"),
        ("Max MW", "two columns may be eco_max_mw"),
        ("Can Start", "configurations has"),
    ],
)
def test_a_near_miss_or_a_doubtful_heading_is_refused(heading, words):
    (fault,) = refused(ash(**{heading: 900})).faults
    assert (fault.column, words in fault.message) == (heading, True), fault


@pytest.mark.parametrize(
    ("case", "wrong"),
    [
        (ash(**{"Max Charg MW": 5}), "charge_min_mw"),
        (ash(**{"Cold Strat Cost": 5}), "hot_start_cost"),
        (ash(status="availble"), "mean unavailable"),
        (ash() | {"settings": {"timezone": "EPTT"}}, "Egypt"),
        (ash(Unit="Ash 1") | {"resources": [{"Unit": "Ash 2"}]}, "Ash 1"),
    ],
)
def test_a_hint_names_nothing_of_another_meaning(case, wrong):
    assert wrong not in str(refused(case))


@pytest.mark.parametrize(
    ("word", "zone"), [("EPT", "America/New_York"), ("Central Time", "America/Chicago"), ("EST", "EST")]
)
def test_a_time_zone(word, zone):
    assert load(ash() | {"settings": {"Time Zone": word}})[0].timezone == zone


def test_the_saved_map_settles_a_heading_for_good(tmp_path):
    sheet = "Site,Start,Max,Must Run,Hour,Px\nAsh,900,100,Y,7,30\n"
    headings = "Heading,Means,Table\nSite,Unit,\nStart,start_cost,\nMax,eco_max_mw,offers\nMax,ignore,demand\n"
    headings += "Must Run,ignore,\nHour,Hour Beginning,\nPx,price1,\n"
    offers, plain = saved(tmp_path / "desk.csv", sheet), ash(start_cost=900, period=8)
    assert "headings" in str(refused(offers))
    for sources in (
        (offers, saved(tmp_path / "our words.csv", headings)),
        (workbook(tmp_path / "a.xlsx", {"Offers": grid(sheet), "Headings": grid(headings)}),),
    ):
        assert meaning(offersel.read(*sources)) == meaning(offersel.read(plain))
    wrong = {"headings": [{"heading": "Px", "means": "prce"}]}
    assert 'means "prce"' in str(refused(ash(Px=1), wrong))


@pytest.mark.parametrize(
    ("heading", "cell"), [("Efficiency", "87%"), ("Charge Eff (%)", 87), ("Round-trip Efficiency (%)", 0.87)]
)
def test_a_battery_on_one_row(heading, cell):
    typed = ash(**{"Type": "Battery", "Max Charge MW": 40, "Capacity (MWh)": 200, heading: cell})
    plain = ash(charge_max_mw=40) | {
        "resources": [{"resource": "Ash", "kind": "storage"}],
        "storage": [{"resource": "Ash", "capacity_mwh": 200, "charge_efficiency": 0.87}],
    }
    assert meaning(offersel.read(typed)) == meaning(offersel.read(plain))


def test_startup_among_our_own_names_is_still_a_time():
    offer = {"resource": "Ash", "eco_max_mw": 9, "mw1": 9, "price1": 5, "Startup": 2}
    assert offersel.read({"offers": [offer]}).offers["startup_h"].item() == 2


def test_a_bare_87_is_no_share():
    assert "% sign" in str(refused(ash(**{"Capacity (MWh)": 9, "Efficiency": 87})))


@pytest.mark.parametrize(
    ("typed", "points"),
    [
        ((50, 20, 0, 0, 0, 0), [50, 20]),
        ((50, 20, 100, 30, "-", "-"), [50, 20, 100, 30]),
        ((None, 20, 0, 0, None, None), [100, 20]),
        ((-50, -5, 0, 0, 100, 30), [-50, -5, 0, 0, 100, 30]),
        ((-50, -5, 0, 0, None, None), [-50, -5, 0, 0]),
    ],
)
def test_unused_segments_and_flat_offers(typed, points):
    names = [f"{part}{point}" for point in (1, 2, 3) for part in ("mw", "price")]
    offers = offersel.read(
        {"offers": [{"resource": "Ash", "eco_max_mw": 100} | dict(zip(names, typed, strict=True))]}
    ).offers
    assert [offers[name].item() for name in names if name in offers] == points


def test_segments_that_add_up_to_eco_max_may_be_widths():
    segments = {"Seg 1 MW": 20, "Seg 2 MW": 30, "Seg 3 MW": 50, "Seg 2 Price": 31, "Seg 3 Price": 32}
    assert "widths" in str(refused(ash(**segments)))


def test_terms_beside_the_offers_must_agree():
    offers = rows_of(resource="Ash", period=[1, 2, 3], eco_max_mw=9, price1=5, owner=[None, "North", "South"])
    (fault,) = refused({"offers": offers}).faults
    assert (fault.row, fault.column, "North" in fault.message) == (3, "owner", True)
    own = {"resources": [{"resource": "Ash", "owner": "West", "bus": "B"}]}
    assert "West" in str(refused({"offers": offers[:2]} | own))
    assert offersel.read({"offers": offers[:2]}, own).resources.select("owner", "bus").row(0) == ("West", "B")


def test_an_offers_terms_may_stand_on_the_sheet_of_units(tmp_path):
    def desk(name, units):
        offers = grid("Unit,Offer Type,Price ($/MWh),\n,,HE1,HE2\nAsh,Price,30,31\nAsh,Cost,20,21\n")
        return workbook(tmp_path / name, {"Offers": offers, "Units": grid(f"Unit,Eco Min,Eco Max\nAsh,{units}\n")})

    plain = rows_of(
        resource="Ash", schedule_type=["price"] * 2 + ["cost"] * 2, period=[1, 2] * 2, price1=[30, 31, 20, 21]
    )
    plain = [row | {"eco_min_mw": 5, "eco_max_mw": 9} for row in plain]
    assert meaning(offersel.read(desk("a.xlsx", "5,9"))) == meaning(offersel.read({"offers": plain}))
    (fault,) = refused(desk("b.xlsx", "50,9")).faults
    assert (fault.file.endswith("(Units)"), fault.cell) == (True, "B2")
    assert "Give it in one place" in str(refused(ash() | {"resources": [{"Unit": "Ash", "Eco Max": 90}]}))


def test_a_test_result_beside_the_offers_may_change_by_day():
    days = ["2026-07-14", "2026-07-15"]
    book = offersel.read({"offers": rows_of(resource="Ash", day=days, eco_max_mw=9, price1=5, tps_failed=[None, "Y"])})
    assert [daily.resources["tps_failed"].item() for _, daily in book.days()] == [None, True]


def test_a_desks_workbook(tmp_path):
    sheets = {
        "Cover": [["Prepared for the morning call"]],
        "Units": grid("Unit,Owner,Unit Type,Notes\nAsh,North,Steam,old\n"),
        "DA Price Offers": grid("Unit,Eco Max,Price\nAsh,100,30\n"),
        "Cost Offers": grid("Unit,Eco Max,Price\nAsh,100,20\n"),
        "RT Offers": grid("Unit,Eco Max,Price\nAsh,100,99\n"),
        "Load Forecast": grid("HE1,HE2\n50,60\n"),
    }
    path = workbook(tmp_path / "a.xlsx", sheets)
    plain = {
        "offers": rows_of(resource="Ash", schedule_type=["price", "cost"], eco_max_mw=100, price1=[30, 20]),
        "resources": [{"resource": "Ash", "owner": "North"}],
        "settings": {"periods": 2},
    }
    assert meaning(offersel.read(path)) == meaning(offersel.read(plain))
    frames = {name: pd.DataFrame(cells[1:], columns=cells[0]) for name, cells in sheets.items()}
    del frames["Cover"], frames["RT Offers"]
    assert meaning(offersel.read(frames)) == meaning(offersel.read(plain))


def test_a_fault_that_repeats_is_one_message_and_keeps_its_cells(tmp_path):
    hours = range(1, 25)
    text = (
        f"Unit,Eco Max,{','.join(f'HE{hour}' for hour in hours)}\nAsh,9,{','.join(f'{hour} EUR' for hour in hours)}\n"
    )
    error = refused(saved(tmp_path / "a.csv", text + "Elm,-1,,1\nOak,-2,,1\nYew,-3,,1\n"))
    first, second = str(error).splitlines()
    assert "row 2, column HE1 (price1), resource Ash" in first
    assert first.endswith("This fault is in 24 cells (C2, D2, E2, F2, G2, ...).")
    assert second.endswith("This fault is in 3 rows (3 to 5), of Elm, Oak, Yew.")
    assert [fault.cell for fault in error.folded[0]] == [f"{letter}2" for letter in "CDEFGHIJKLMNOPQRSTUVWXYZ"]


def test_faults_that_are_only_counted_are_in_the_count():
    error = refused({"offers": rows_of(resource=list(map(str, range(1500))), eco_max_mw=9, price1=5, min_run_h="x")})
    assert "This fault is in 1,500 rows (1 to 1000, ...)" in str(error)
    assert len(error.folded) == 1
