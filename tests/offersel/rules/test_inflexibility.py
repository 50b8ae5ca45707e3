"""Each way of being less flexible, beside the nearest offer that is not. One book holds every seller."""

import pytest

import offersel
from tests.offersel.rules.offers import case_of, findings, offer

FREE = {"eco_min_mw": 0}
"""With no fixed costs either, such a schedule needs no commitment."""
OUT = {"status": "unavailable"}
RUNNING = {"initial_hours": 0.5, "initial_mw": 100}
RAMPED = {"ramp_up_mw_per_min": 2, "ramp_down_mw_per_min": 2}
"""60 MW in each half hour."""
STORE = {"kind": "storage"}
PLANT = {"kind": "combined_cycle"}


def seller(price, cost, expected, resource=(), **tables):
    """`price` and `cost` are a schedule's usual terms, in which a number maps a period to its own."""
    return {"price": price, "cost": cost, "expected": expected, "resource": dict(resource), "tables": tables}


def times(**by_schedule):
    return [{"component": "A", "schedule": name, **terms} for name, terms in by_schedule.items()]


SELLERS = {
    "the same": seller({}, {}, None),
    "looser": seller(
        {"eco_min_mw": 99.5}, {"min_run_h": 1, "min_down_h": 1, "notification_h": 1, "max_run_h": 9}, None
    ),
    **{
        f"longer {term}": seller({3: {term: 0.25}}, {}, term)
        for term in ("min_run_h", "min_down_h", "notification_h", "startup_h")
    },
    "an hour out": seller({2: OUT}, {}, "hours"),
    "an hour for emergencies": seller({2: {"status": "emergency"}}, {}, "hours"),
    "an hour more": seller({}, {2: OUT}, None),
    "short run": seller({"max_run_h": 23.5}, {"max_run_h": 24}, "max_run_h"),
    "any maximum run": seller({"max_run_h": 24}, {}, "max_run_h"),
    "few starts": seller({"max_daily_starts": 9}, {}, "max_daily_starts"),
    "no starts in an hour of its own": seller(
        {"max_daily_starts": 2, 1: {"max_daily_starts": 0}}, {"max_daily_starts": 1, 1: OUT}, "max_daily_starts"
    ),
    "as many starts in the day": seller({1: {"max_daily_starts": 1}}, {4: {"max_daily_starts": 1}}, None),
    "higher minimum": seller({"eco_min_mw": 100.5, "eco_max_mw": 400}, {}, "range"),
    "lower maximum": seller({"eco_min_mw": 50, "eco_max_mw": 299.5}, {}, "range"),
    "no charging": seller({}, {"charge_max_mw": 50}, "range", STORE),
    "less charging": seller({"charge_max_mw": 40}, {"charge_max_mw": 50}, "range", STORE),
    "no start time": seller({}, {"startup_h": 1}, "quick_start"),
    "no start time for a slow unit": seller({}, {"startup_h": 0.75, "notification_h": 0.5}, None),
    "no start time for a store": seller({}, {"startup_h": 0.5}, None, STORE),
    "a start time too": seller({"startup_h": 0}, {"startup_h": 1}, None),
    "not carried up": seller({}, {3: {"eco_min_mw": 160.5}}, "ramp", RAMPED),
    "carried up too": seller({3: {"eco_min_mw": 200}}, {3: {"eco_min_mw": 200}}, None, RAMPED),
    "within the ramp up": seller({}, {3: {"eco_min_mw": 160}}, None, RAMPED),
    "not carried down": seller({}, {3: {"eco_max_mw": 239.5}}, "ramp", RAMPED),
    "within the ramp down": seller({}, {3: {"eco_max_mw": 240}}, None, RAMPED),
    "not carried from its initial output": seller({}, {"eco_min_mw": 200}, "ramp", RAMPED | RUNNING),
    "no ramp across a gap": seller({2: OUT}, {2: OUT, 3: {"eco_min_mw": 200}}, None, RAMPED),
    "must run": seller({"status": "must_run"}, {}, "stopping"),
    "both must run": seller({"status": "must_run"}, {"status": "must_run"}, None),
    "must run for longer": seller({"status": "must_run"}, {"status": "must_run", 4: OUT}, "stopping"),
    "always on": seller(FREE, {}, None),
    "always on with a ramp up": seller(FREE, {}, "stopping", {"ramp_up_mw_per_min": 2}),
    "always on with a ramp down": seller(FREE, {}, "stopping", {"ramp_down_mw_per_min": 2}),
    "committed for its minimum": seller(FREE | {4: {"eco_min_mw": 0.5}}, {}, None, RAMPED),
    "committed for its no-load": seller(FREE | {"no_load_cost": 1}, {}, None, RAMPED),
    "committed for its stop limit": seller(FREE, {}, None, RAMPED | {"shutdown_limit_mw": 200}),
    "always on at up to 0 MW": seller(
        {"eco_min_mw": -9, "eco_max_mw": 0}, {"eco_min_mw": -9, "eco_max_mw": -1}, "stopping", RAMPED
    ),
    "always on, so resting after a gap": seller(
        FREE | {2: OUT, 3: {"min_down_h": 1}}, {2: OUT, "min_down_h": 1}, "stopping"
    ),
    "not carried into period 1": seller({}, {1: {"eco_min_mw": 200}}, "ramp", RAMPED | RUNNING),
    "always on with a gap and a rest of zero": seller(FREE | {2: OUT, "min_down_h": 0}, {2: OUT}, None),
    "always on with a gap and a rest in one period": seller(
        FREE | {2: OUT, "min_down_h": 0, 3: {"min_down_h": 1}}, {2: OUT, "min_down_h": 1}, "stopping"
    ),
    "one of two components that does not lapse": seller(
        {}, {3: OUT}, "stopping", PLANT, components=[{"component": "B", "min_run_h": 0.25}]
    ),
    "a component with no history and a short rest": seller(
        {},
        {},
        "min_down_h",
        PLANT,
        components=times(price={"min_down_h": 0.5}, cost={"min_down_h": 0.5, "initial_hours": -3}),
    ),
    "always on with a gap and no rest": seller(FREE | {2: OUT}, {2: OUT}, None),
    "always on with a rest and no gap": seller(FREE | {"min_down_h": 1}, {"min_down_h": 1}, None),
    "a store's idle times": seller(FREE | {"min_run_h": 2, "min_down_h": 2, 2: OUT}, {2: OUT}, None, STORE),
    "a store's times made to bind": seller(
        FREE | {"min_run_h": 2, "no_load_cost": -1}, FREE | {"min_run_h": 2}, "min_run_h", STORE
    ),
    "a minimum run that does not lapse": seller({"min_run_h": 0.75}, {"min_run_h": 1, 3: OUT}, "stopping"),
    "a minimum run of one period": seller({"min_run_h": 0.5}, {"min_run_h": 1, 3: OUT}, None),
    "a minimum run that lapses too": seller({"min_run_h": 1, 3: OUT}, {"min_run_h": 1, 3: OUT}, None),
    "an initial run that does not lapse": seller({"min_run_h": 1}, {"min_run_h": 1, 1: OUT}, "stopping", RUNNING),
    "no initial run": seller({"min_run_h": 1}, {"min_run_h": 1, 1: OUT}, None, {"initial_hours": -1}),
    "a stop limit that does not lapse": seller({}, {"max_run_h": 1}, "stopping", RUNNING | {"shutdown_limit_mw": 100}),
    "a stop limit for both": seller({}, {}, None, RUNNING | {"shutdown_limit_mw": 100}),
    "a stop limit and no initial run": seller({}, {3: OUT}, None, {"initial_hours": -1, "shutdown_limit_mw": 100}),
    "no stop limit": seller({}, {"max_run_h": 1}, None, RUNNING),
    "a configuration that cannot stop": seller(
        {}, {3: OUT}, "stopping", PLANT, configurations=[{"configuration": "A+B", "can_stop": False}]
    ),
    "a plant that can stop": seller({}, {3: OUT}, None, PLANT),
    "a plant that needs commitment": seller(FREE, {}, None, PLANT | RAMPED),
    "a component that does not lapse": seller(
        {}, {3: OUT}, "stopping", PLANT, components=times(**{"": {"min_run_h": 0.25}})
    ),
    "a component's run": seller({}, {}, "min_run_h", PLANT, components=times(price={"min_run_h": 0.25})),
    "a component's rest": seller({}, {}, "min_down_h", PLANT, components=times(price={"min_down_h": 0.25})),
    **{
        f"a component that served {price} h against {cost}": seller(
            {},
            {},
            expected,
            PLANT,
            components=times(
                price={"min_down_h": 2, "initial_hours": price}, cost={"min_down_h": 2, "initial_hours": cost}
            ),
        )
        for price, cost, expected in [
            (-1.5, -3, "min_down_h"),
            (-1.5, None, "min_down_h"),
            (None, -3, "min_down_h"),
            (-2, -3, None),
            (-1.5, -1, None),
        ]
    },
}


def rows_of(schedule, terms, configurations):
    usual = {key: value for key, value in terms.items() if isinstance(key, str)}
    for configuration in configurations:
        yield offer(schedule, 30, configuration=configuration, **usual)
        for period in (key for key in terms if isinstance(key, int)):
            yield offer(schedule, 30, configuration=configuration, period=period, **usual | terms[period])


def terms_found():
    cases = []
    for name, each in SELLERS.items():
        kind, tables = each["resource"].get("kind"), dict(each["tables"])
        configurations = ["A", "A+B"] if kind == "combined_cycle" else [None]
        offers = [row for side in ("price", "cost") for row in rows_of(side, each[side], configurations)]
        tables["storage"] = [{"capacity_mwh": 900}] * (kind == "storage")
        case = case_of(*offers, resource=each["resource"], **tables)
        del case["settings"]
        cases.append({table: [row | {"resource": name} for row in rows] for table, rows in case.items()})
    tables = {table: [row for case in cases for row in case.get(table, [])] for case in cases for table in case}
    selection = offersel.select(offersel.read(tables | {"settings": {"periods": 4, "period_minutes": 30}}))
    found = selection.with_choices(dict.fromkeys(SELLERS, "price")).findings.filter(finding="inflexible")
    return dict(found.select("resource", "terms").iter_rows())


def test_each_seller_has_the_term_expected_and_no_other():
    assert terms_found() == {name: each["expected"] for name, each in SELLERS.items() if each["expected"]}


def test_the_ways_are_named_with_the_first_period_of_any():
    price = [offer("price", 5), offer("price", 5, period=2, min_run_h=3), offer("price", 5, period=3, eco_max_mw=200)]
    found = findings(*price, offer("cost", 30, min_down_h=2))
    assert found.keys() == {"inflexible"}
    assert found["inflexible"]["message"] == "price has a longer minimum run and a narrower range than cost."
    assert (found["inflexible"]["terms"], found["inflexible"]["period"]) == ("min_run_h range", 2)


def test_a_configuration_left_out_is_withheld():
    offers = [offer("price", 5, configuration="A+B"), *(offer("cost", 30, configuration=c) for c in ("A", "A+B"))]
    assert findings(*offers, resource=PLANT)["inflexible"]["terms"] == "configurations"


@pytest.mark.parametrize(("period", "terms"), [(2, None), (3, "max_daily_starts")])
def test_daily_starts_are_compared_within_each_day(period, terms):
    offers = [offer(name, 30) for name in ("price", "cost")]
    offers += [offer("price", 30, period=period, max_daily_starts=1), offer("cost", 30, period=1, max_daily_starts=1)]
    assert findings(*offers, settings={"period_minutes": 720}).get("inflexible", {}).get("terms") == terms
