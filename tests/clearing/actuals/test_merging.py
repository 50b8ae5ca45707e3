"""The real-time case, against values worked out by hand."""

import shutil
from datetime import date

import polars as pl
import pytest
from xlsxwriter import Workbook

import clearing
from clearing.actuals import find_actuals, real_time_case
from clearing.case.actuals import merged_case, with_actuals
from clearing.case.case import hourly_demand, hourly_reserve_offers, penalty_factors, reserve_steps, stability_members
from clearing.case.ratings import NORMAL, ratings_mw
from tests.support import FIXTURES

HALF_HOURS = {"period_minutes": 30}


def offer(resource, least, most, price, **cells):
    return {"resource": resource, "eco_min_mw": least, "eco_max_mw": most, "mw1": most, "price1": price, **cells}


TABLES = {
    "settings": {"periods": 2, "start": "2025-06-24"},
    "offers": [
        offer("wind", 0, 50, 0, period=1),
        offer("wind", 0, 60, 0, period=2),
        offer("steam", 40, 100, 30, no_load_cost=100),
        offer("steam", 40, 100, 25, schedule_type="cost"),
        offer("plant", 50, 100, 20, configuration="CT1"),
        offer("plant", 150, 250, 18, configuration="CT1+ST"),
        offer("store", -20, 20, 0),
        offer("late", 0, 10, 90, period=2),
    ],
    "resources": [
        *({"resource": name, "bus": "A"} for name in ("wind", "steam", "late")),
        {"resource": "plant", "bus": "B", "kind": "combined_cycle"},
        {"resource": "store", "bus": "B", "kind": "storage"},
    ],
    "storage": [{"resource": "store", "capacity_mwh": 40}],
    "demand": [{"bus": "B", "period": 1, "mw": 100}, {"bus": "B", "period": 2, "mw": 120}, {"bus": "A", "mw": 5}],
    "bids": [{"bid": "dec", "kind": "dec", "bus": "A", "mw": 5, "price": 10}],
    "branches": [
        {"branch": name, "from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 90} for name in ("L", "M")
    ],
    "ratings": [{"branch": "L", "period": 2, "normal_mw": 70}],
    "interfaces": [{"interface": "I", "branch": "L"}, {"interface": "I", "branch": "M", "limit_mw": 150}],
    "reserves": [
        {"product": "spin", "period": 1, "mw": 10, "price": 500},
        {"product": "spin", "period": 2, "mw": 10, "price": 500, "response_minutes": 10},
        {"product": "spin", "period": 2, "mw": 5, "price": 100},
    ],
    "stability_limits": [{"limit": "S", "resource": name, "period": 2, "limit_mw": 120} for name in ("steam", "wind")],
    "penalty_factors": [{"constraint": "L", "dispatch": 9000, "pricing": 1500}, {"constraint": "S", "dispatch": 800}],
}


@pytest.fixture(scope="module")
def case():
    return clearing.read(TABLES)


def halves(case, **tables):
    return real_time_case(case, {"settings": HALF_HOURS, **tables})


def cells(case, resource, *columns, **where):
    rows = case.book.hourly_offers().filter(resource=resource, **where).sort("period")
    return rows.select(columns).rows() if len(columns) > 1 else rows[columns[0]].to_list()


def test_hours_are_spread_over_intervals_and_blanks_keep_their_values(case):
    real_time = halves(
        case,
        offers=[{"resource": "wind", "period": 2, "eco_max_mw": 10}, {"resource": "wind", "period": 4, "price1": -5}],
        demand=[{"bus": "B", "period": 3, "mw": 140}, {"bus": "B", "period": 4}, {"bus": "A", "mw": 7}],
    )
    assert cells(real_time, "wind", "eco_max_mw", "price1") == [(50, 0), (10, 0), (60, 0), (60, -5)]
    assert hourly_demand(real_time).sort("bus", "period")["mw"].to_list() == [7, 7, 7, 7, 100, 100, 140, 120]
    assert (real_time.settings.market, real_time.book.periods, real_time.tables["bids"].height) == ("real_time", 4, 0)
    assert real_time.notes == ()


def test_a_copy_of_the_case_changes_nothing(case):
    unchanged, copied = real_time_case(case, {"settings": {"periods": 2}}), real_time_case(case, TABLES)
    for view in (hourly_demand, reserve_steps, stability_members, lambda case: case.book.hourly_offers()):
        before, after = (view(each).drop("_file", "_row") for each in (unchanged, copied))
        assert before.sort(pl.all()).equals(after.select(before.columns).sort(pl.all()))
    assert cells(copied, "steam", "no_load_cost", "price1", schedule="cost") == [(0, 25)] * 2


def test_a_row_with_no_schedule_holds_for_all_under_those_that_name_one(case):
    rows = [
        {"resource": "steam", "eco_max_mw": 80},
        {"resource": "steam", "schedule": "cost", "period": 1, "price1": 27},
    ]
    real_time = real_time_case(case, rows)
    assert cells(real_time, "steam", "eco_max_mw", "price1", schedule="cost") == [(80, 27), (80, 25)]
    assert cells(real_time, "steam", "eco_max_mw", "price1", schedule="price") == [(80, 30), (80, 30)]


def test_derates_and_uprates(case):
    limits_mw = {"steam": (30, 0, 120), "plant": (200, 120, 40)}
    rows = [
        {"resource": name, "period": period, "eco_max_mw": mw}
        for name, series in limits_mw.items()
        for period, mw in enumerate(series, start=1)
    ]
    real_time = halves(case, offers=[*rows, {"resource": "store", "charge_max_mw": 5}])
    ranges = ("period", "eco_min_mw", "eco_max_mw")
    assert cells(real_time, "steam", *ranges, schedule="cost") == [(1, 30, 30), (3, 40, 120), (4, 40, 100)]
    assert cells(real_time, "plant", *ranges, configuration="CT1") == [
        (1, 50, 100),
        (2, 50, 100),
        (3, 40, 40),
        (4, 50, 100),
    ]
    assert cells(real_time, "plant", *ranges, configuration="CT1+ST") == [(1, 150, 200), (4, 150, 250)]
    assert cells(real_time, "store", "charge_max_mw") == [5] * 4
    assert len(real_time.notes) == 3


def test_what_begins_after_the_last_interval_stays_known(case):
    real_time = real_time_case(case, {"settings": {"periods": 1}})
    assert real_time.book.resources["resource"].equals(case.book.resources["resource"])
    assert cells(real_time, "late", "period") == []
    assert real_time.tables["reserves"]["response_minutes"].to_list() == [10]


def test_the_system_changes(case):
    real_time = halves(
        case,
        resources=[{"resource": "steam", "tps_failed": True}, {"resource": "wind", "status": "unavailable"}],
        branches=[{"branch": "M", "in_service": False}, {"branch": "L", "normal_mw": 80}],
        ratings=[{"branch": "L", "period": 1, "normal_mw": 60}],
        interfaces=[{"interface": "I", "limit_mw": 75}],
        reserves=[{"product": "spin", "period": 1, "mw": 12}, {"product": "spin", "period": 4, "mw": 3, "price": 50}],
        reserve_offers=[{"resource": "steam", "product": "spin", "price": 4}],
        stability_limits=[
            {"limit": "S", "period": 4, "limit_mw": 99},
            {"limit": "N", "resource": "plant", "limit_mw": 1},
        ],
        penalty_factors=[{"constraint": "I", "dispatch": 300}],
    )
    assert real_time.book.resources.filter(resource="steam").select("bus", "tps_failed").row(0) == ("A", True)
    assert cells(real_time, "wind", "period") == []
    assert real_time.tables["branches"]["in_service"].to_list() == [True, False]
    assert ratings_mw(real_time, pl.Series(["L"]), NORMAL)[0, 0].tolist() == [60, 80, 80, 80]
    assert real_time.tables["interfaces"]["limit_mw"].drop_nulls().to_list() == [75]
    steps = reserve_steps(real_time).select("period", "mw", "price").rows()
    assert steps == [(1, 12, 500), (2, 10, 500), (3, 10, 500), (3, 5, 100), (4, 3, 50)]
    assert hourly_reserve_offers(real_time).filter(period=1).sort("resource")["price"].to_list() == [0, 0, 4, 0, 0]
    assert stability_members(real_time)["limit_mw"].to_list() == [1, 1, 1, 1, 120, 120, 99, 99]
    factors = penalty_factors(real_time, pl.Series(["L", "M", "I", "S"]))
    assert factors.rows() == [(1500, 1500), (2000, 2000), (300, 300), (800, 800)]


def test_dated_offers_and_a_day_of_25_hours():
    settings = {"start": "2025-11-02", "timezone": "America/New_York"}
    offers = [offer("G", 0, 10, 20), offer("G", 0, 10, 22, day="2025-11-02", period=25)]
    case = clearing.read({"settings": {**settings, "periods": 25}, "offers": offers})
    rows = [
        {"resource": "G", "day": day, "period": 49, "eco_max_mw": mw}
        for day, mw in (("2025-11-02", 7), ("2025-11-03", 1))
    ]
    real_time = halves(case, offers=rows)
    assert cells(real_time, "G", "eco_max_mw", "price1")[47:] == [(10, 20), (7, 22), (10, 22)]
    assert real_time.settings.operating_days() == [0] * 50


@pytest.mark.parametrize(
    ("name", "text", "row", "column", "words"),
    [
        ("offers", "resource,eco_max_mw\nwind,1\nwnd,2", 3, "resource", "Did you mean wind?"),
        ("offers", "resource,schedule,price1\nsteam,oil,2", 2, "schedule", "not a schedule of this resource"),
        ("offers", "resource,eco_min_mw\nsteam,200", 2, "eco_min_mw", "above eco_max_mw"),
        ("offers", "resource,day,eco_max_mw\nwind,2025-06-25,2", 2, "day", "the case's day, 2025-06-24"),
        ("demand", "bus,period,mw\nB,3,1\nB,4,1", 2, "period", "Give period_minutes"),
        ("wind", "resource,period,mw\nwind,1,9", None, "mw1", "Head it eco_max_mw"),
        ("demand", "bus,period,actual\nB,1,9", None, None, "no row gives demand a value"),
        ("penalty_factors", "constraint,Interval,pricing\nL,1,9", None, "Interval", "all of real time"),
        ("tests", "resource,period,tps_failed\nsteam,1,yes", None, "period", "all of real time"),
        ("settings", "key,value,period\nemergency,yes,2", None, "period", "all of real time"),
        ("tps_results", "resource,period,verdict\nsteam,1,yes", 2, "failed", "Add this column"),
        ("tps_results", "resource,period,failed\nsteam,9,yes", 2, "period", "after the last interval"),
        ("branches", "branch,period,in_service\nL,2,no\nM,2,no", 2, "in_service", "parts or joins islands"),
        ("branches", "branch,period,in_service,normal_mw\nL,2,yes,7", 2, "normal_mw", "by period in ratings"),
        ("branches", "branch,Outage Start,in_service\nL,14:30,no", None, "Outage Start", "a row for each period"),
        ("outages", "resource,until,status\nsteam,14:30,unavailable", None, "until", "a row for each period"),
        ("demand", "period,mw\n1,1", 2, "bus", "Name the bus"),
        ("demand", "bus,mw\nC,1", 2, "bus", "not a bus of the case"),
        ("resources", "resource,bus\nwind,A\nsteam,B", 3, "bus", "it is A in the case, and cannot change"),
        ("bids", "bid,mw\ndec,9", 2, "mw", "it is 5 in the case"),
        ("reserves", "product,mw\nspin,9", 2, "price", "is not one step"),
        ("stability_limits", "limit,period,limit_mw\nS,1,9", 2, "resource", "no member in period 1"),
        ("penalty_factors", "constraint,dispatch,pricing\nM,1,2", 2, "pricing", "one factor serves both"),
        ("settings", "key,value\nemergency,yes\nperiod_minutes,25", 3, "period_minutes", "do not divide"),
        ("settings", "key,value\nperiods,3", 2, "periods", "outlast the case"),
        ("settings", "key,value\nstart,2025-06-24T01:00", 2, "start", "cannot change in real time"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(case, tmp_path, name, text, row, column, words):
    path = tmp_path / f"{name}.csv"
    path.write_text(text + "\n")
    with pytest.raises(clearing.InputError) as refusal:
        real_time_case(case, path)
    (fault,) = refusal.value.faults
    assert (fault.file, fault.row, fault.column) == (str(path), row, column)
    assert words in fault.message


def test_too_many_intervals_are_refused_before_any_row_is_spread():
    case = clearing.read({"offers": [offer(f"G{number}", 0, 1, 1) for number in range(2100)]})
    with pytest.raises(clearing.InputError, match="2,100 offers over 1,440 intervals"):
        real_time_case(case, {"settings": {"period_minutes": 1}})


def test_test_results_of_the_day_replace_the_cases(case):
    results = [
        {"resource": "steam", "day": day, "failed": day == "2025-06-24"} for day in (None, "2025-06-24", "2025-06-25")
    ]
    resources = real_time_case(case, {"tps_results": results}).book.resources
    assert resources.filter("tps_failed")["resource"].to_list() == ["steam"]


def test_a_lone_file_is_told_by_its_headings(case, tmp_path):
    (tmp_path / "load.csv").write_text("Bus;Period;MW\nB;2;130,5\n")
    real_time = real_time_case(case, [tmp_path / "load.csv", {"settings": {"emergency": True}}])
    assert hourly_demand(real_time).filter(bus="B").sort("period")["mw"].to_list() == [100, 130.5]
    assert real_time.settings.emergency


@pytest.mark.parametrize("container", ["folder", "workbook"])
def test_a_wind_table_beside_the_settings_is_told_by_its_headings(case, tmp_path, container):
    tables = {
        "settings": pl.DataFrame({"key": ["period_minutes"], "value": [30]}),
        "wind": pl.DataFrame({"resource": ["wind"], "period": [3], "eco_max_mw": [7], "cause": ["calm"]}),
        "metered": pl.DataFrame({"bus": ["B"], "period": [1], "lmp": [20]}),
    }
    with Workbook(tmp_path / "actuals.xlsx") as workbook:
        for name, rows in tables.items():
            rows.write_excel(workbook, name)
            rows.write_csv(tmp_path / f"{name}.csv")
    if container == "folder":
        (tmp_path / "actuals.xlsx").unlink()
    real_time = real_time_case(case, tmp_path if container == "folder" else tmp_path / "actuals.xlsx")
    wind = real_time.book.hourly_offers().filter(resource="wind").sort("period")
    assert wind["eco_max_mw"].to_list() == [50, 50, 7, 60]
    assert any("metered" in note and "passed over" in note for note in real_time.notes)


def test_the_synthetic_error_is_seeded_labelled_and_kept(case):
    first, again, other = (find_actuals(case, None, seed) for seed in (1, 1, 2))
    drawn = first.plain_tables
    assert drawn["demand"].equals(again.plain_tables["demand"])
    assert not drawn["demand"].equals(other.plain_tables["demand"])
    assert drawn["demand"].filter(bus="B")["mw"].to_list() == pytest.approx([100, 120], rel=0.08)
    assert set(drawn["offers"]["resource"]) == {"wind"}
    real_time = merged_case(case, first)
    assert first.origin == "synthetic" and "synthetic" in real_time.notes[0]
    assert with_actuals(case, drawn, first.settings).digest == real_time.digest


def test_an_rts_gmlc_folder_supplies_its_own_series_if_it_has_them(tmp_path):
    folder = shutil.copytree(FIXTURES / "formats" / "rts_gmlc", tmp_path / "rts")
    case = clearing.read(folder, day=date(2020, 3, 2))
    assert find_actuals(case, None, 0).origin == "synthetic"
    lines = [f"2020,3,{day},{period},{day * 40 + period * 4}" for day in (1, 2, 3) for period in range(1, 9)]
    series = folder / "timeseries_data_files" / "Load" / "REAL_TIME_load.csv"
    series.write_text("\n".join(["Year,Month,Day,Period,1", *lines, ""]))
    real_time = real_time_case(case)
    load = hourly_demand(real_time).sort("period")
    assert real_time.settings.period_minutes == 180
    assert load.filter(bus="12")["mw"].to_list() == list(range(21, 29))
    assert load.filter(bus="21", period=6)["mw"].item() == 90
    assert real_time_case(case, [folder, {"settings": {"periods": 3}}]).book.periods == 3

    series.write_text("\n".join(["Year;Month;Day;Period;1", *(line.replace(",", ";") for line in lines), ""]))
    assert real_time_case(case, folder).digest == real_time.digest
