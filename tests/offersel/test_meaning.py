"""What a case means: its days, its horizon, its schedules' types and its plants' turbines."""

from datetime import date

import pytest

import offersel
from offersel import Curve, Generator, Offer
from offersel.tables import write_case
from tests.support import command

MONDAY, TUESDAY = "2025-06-23", "2025-06-24"


def offer(resource="G", price=10, **cells):
    return {"resource": resource, "eco_min_mw": 1, "eco_max_mw": 100, "mw1": 100, "price1": price} | cells


def prices(book, resource="G"):
    return book.hourly_offers().filter(resource=resource).sort("day", "period")["price1"].to_list()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([offer(), offer(price=50, day=MONDAY)], [50, 50, 50]),
        ([offer(), offer(price=50, day=MONDAY, period=2)], [10, 50, 10]),
        ([offer(period=2), offer(price=50, day=MONDAY)], [50, 50, 50]),
        ([offer(), offer(price=20, period=3), offer(price=50, day=MONDAY, period=1)], [50, 10, 20]),
        ([offer(), offer(day=MONDAY, period=2, status="unavailable")], [10, 10]),
        ([offer(schedule="price"), offer(price=50, day=MONDAY, schedule_type="price")], [50, 50, 50]),
    ],
)
def test_a_dated_row_replaces_an_undated_one_wherever_it_holds(rows, expected, order):
    case = {"offers": rows[::order], "settings": {"periods": 3}}
    assert prices(offersel.read(case)) == expected
    with_another_day = offersel.read(case, [offer("H", day=TUESDAY)])
    assert prices(dict(with_another_day.days())[MONDAY]) == expected


def test_an_undated_resource_is_there_on_every_day():
    book = offersel.read([offer(day=MONDAY), offer("H", day=TUESDAY), offer("mine")])
    rows = offersel.select(book).selections.select("day", "resource").rows()
    assert rows == [(MONDAY, "G"), (MONDAY, "mine"), (TUESDAY, "H"), (TUESDAY, "mine")]
    assert all(f"mine on {day}" in offersel.explain(book, "mine") for day in (MONDAY, TUESDAY))


def test_an_undated_schedule_is_as_long_as_each_day_when_the_clocks_change():
    days = {"2025-11-01": 24, "2025-11-02": 25}
    rows = [offer(day=day, period=hour) for day, hours in days.items() for hour in range(1, hours + 1)]
    case = {
        "offers": [*rows, offer(price=20, schedule_type="cost")],
        "resources": [{"resource": "G", "tps_failed": True}],
    }
    assert offersel.select(offersel.read(case)).findings.is_empty()
    assert {day: offersel.read(case, day=date.fromisoformat(day)).periods for day in days} == days


def test_a_day_is_picked_with_its_start_and_what_is_absent_is_unavailable():
    case = {
        "offers": [offer(day=MONDAY), offer(price=50, day=TUESDAY), offer("H", day=MONDAY)],
        "resources": [{"resource": "H", "owner": "Heron"}],
        "settings": {"periods": 2, "start": f"{MONDAY}T06:00"},
    }
    book = offersel.read(case, day=date(2025, 6, 24))
    assert (prices(book), prices(book, "H"), book.settings.start) == ([50, 50], [], f"{TUESDAY}T06:00")


@pytest.mark.parametrize("words", [("offersel", "screen"), ("offersel", "check"), ("clearing", "run")])
@pytest.mark.parametrize(
    ("day", "start", "status", "said"),
    [(MONDAY, "", 2, f"one of {MONDAY}"), ("", MONDAY, 2, f"begins on {MONDAY}"), ("", "", 0, "has no effect")],
)
def test_day_is_never_ignored_in_silence(words, day, start, status, said, tmp_path):
    (tmp_path / "offers.csv").write_text(f"resource,day,eco_max_mw,mw1,price1\nG,{day},100,100,10\n")
    (tmp_path / "demand.csv").write_text("period,mw\n1,50\n")
    (tmp_path / "settings.csv").write_text(f"key,value\nstart,{start}\n")
    done = command(*words, tmp_path, "--day", TUESDAY)
    assert (done.status, said in done.stderr) == (status, True)


@pytest.mark.parametrize(
    ("settings", "periods"),
    [
        ({}, 24),
        ({"period_minutes": 5}, 288),
        ({"period_minutes": 1440}, 1),
        ({"period_minutes": 420}, 4),
        ({"period_minutes": 30, "start": "2025-03-09", "timezone": "America/New_York"}, 46),
        ({"period_minutes": 15, "start": "2025-11-02", "timezone": "America/New_York"}, 100),
    ],
)
def test_the_default_horizon_is_a_day(settings, periods):
    assert offersel.read({"offers": [offer()], "settings": settings}).periods == periods


@pytest.mark.parametrize(
    ("name", "schedule_type"),
    {
        **dict.fromkeys(["Cost", "COST", "cost-based", "Cost 2", "Cost Schedule"], "cost"),
        **dict.fromkeys(["Price PLS", "pls", "Market PLS", "Parameter limited"], "pls"),
        **dict.fromkeys(["Price", "Market", "Gas", "Low cost", "Costa", "7"], "price"),
    }.items(),
)
def test_a_schedule_with_no_type_is_of_the_type_that_it_is_named_for(name, schedule_type):
    built = Generator(resource="G", offers=[Offer(schedule=name, eco_max_mw=1, curve=Curve(points=[(1, 1)]))])
    for source in ([offer(schedule=name)], [built]):
        assert offersel.read(source).offers["schedule_type"].to_list() == [schedule_type]


def test_a_given_type_beats_the_name_and_survives_saving(tmp_path):
    book = offersel.read([offer(schedule="Cost", schedule_type="price"), offer(schedule="Cost", period=2)])
    write_case(tmp_path / "case", book.tables, book.settings, offersel.TABLES)
    for each in (book, offersel.read(tmp_path / "case")):
        assert each.offers["schedule_type"].to_list() == ["price", "price"]


@pytest.mark.parametrize("second", [{"schedule_type": "cost"}, {"schedule": "cost", "schedule_type": "cost"}])
def test_rows_that_defaults_make_the_same_are_refused(second):
    with pytest.raises(offersel.InputError, match="already has a row"):
        offersel.read([offer(schedule="cost"), offer(**second)])


def plant(*names, **tables):
    offers = [offer(configuration=name) for name in names]
    rows = {table: [{"resource": "G"} | row for row in rows] for table, rows in tables.items()}
    return offersel.read({"offers": offers, "resources": [{"resource": "G", "kind": "combined_cycle"}], **rows})


@pytest.mark.parametrize(
    ("name", "turbines"),
    {
        "1x0": "CT1",
        "1X1": "CT1 ST",
        "2 x 1": "CT1 CT2 ST",
        "2-on-1": "CT1 CT2 ST",
        "3x2": "CT1 CT2 CT3 ST ST2",
        "CC_2x1 fired": "CT1 CT2 ST",
        "2x1+DF": "CT1 CT2 DF ST",
        "Box2x1": "Box2x1",
        "2x100": "2x100",
    }.items(),
)
def test_a_shape_names_its_turbines(name, turbines):
    assert plant(name).configurations["components"].to_list() == [turbines.split()]


def test_a_shapes_turbines_take_their_times_unless_the_shape_has_its_own():
    by_turbine = plant("1x1", "2x1", components=[{"component": "CT2", "min_run_h": 5}])
    assert offersel.select(by_turbine).candidates["min_run_h"].to_list() == [5]
    by_shape = plant("2x1", components=[{"component": "2x1", "min_run_h": 6}])
    assert offersel.select(by_shape).candidates["min_run_h"].to_list() == [6]


@pytest.mark.parametrize(
    ("names", "moves", "noted"),
    [
        (["1x0", "1x1", "2x1"], [], False),
        (["CT1", "CT2", "CT1+CT2"], [], False),
        (["low", "high"], [], True),
        (["low", "high"], [("low", "high")], True),
        (["low", "high"], [("low", "high"), ("high", "low")], False),
    ],
)
def test_configurations_that_cannot_reach_each_other_get_a_note(names, moves, noted):
    book = plant(*names, transitions=[{"from_configuration": old, "to_configuration": new} for old, new in moves])
    assert any("G (high to low)" in note for note in book.notes) == noted == bool(book.notes)


def test_a_generator_with_a_negative_minimum_gets_a_note_and_a_store_does_not():
    case = {
        "offers": [offer(eco_min_mw=-20), offer("S", eco_min_mw=-20)],
        "resources": [{"resource": "S", "kind": "storage"}],
        "storage": [{"resource": "S", "capacity_mwh": 40}],
    }
    (note,) = offersel.read(case).notes
    assert "negative eco_min_mw" in note
    assert ": G." in note


@pytest.mark.parametrize(
    ("cells", "noted"),
    [
        ({"schedule": "Cost gas"}, True),
        ({"schedule": "oilPLS_2"}, True),
        ({"schedule": "Cost gas", "schedule_type": "price"}, False),
        ({"schedule": "Cost 1"}, False),
        ({"schedule": "Costa Mesa"}, False),
    ],
)
def test_a_name_that_only_hints_at_a_type_gets_a_note(cells, noted):
    notes = offersel.read([offer(), offer(**cells)]).notes
    assert any(f"in spite of their names: {cells['schedule']}" in note for note in notes) == noted
