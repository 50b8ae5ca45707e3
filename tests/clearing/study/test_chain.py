"""The state that one case hands to the next, against answers worked out by hand."""

import json

import pytest

import clearing
from clearing.actuals import real_time_case
from clearing.case.state import State
from clearing.study.chain import end_state, started_from
from clearing.study.seams import Handover, seam_after
from offersel import Settings
from tests.clearing.random_cases import seeds
from tests.clearing.random_simulations import random_simulation

PEAKER = {"resource": "peaker", "eco_max_mw": 500, "mw1": 500, "price1": 100}


def offer(resource, least, most, price, **more):
    return {"resource": resource, "eco_min_mw": least, "eco_max_mw": most, "mw1": most, "price1": price, **more}


def chained(tables, *demands, minutes=60):
    """Each day's case as it began, its result, and its end state after a trip through JSON."""
    state = None
    for demand in demands:
        rows = [{"period": period, "mw": mw} for period, mw in enumerate(demand, start=1)]
        case = clearing.read({**tables, "demand": rows, "settings": {"period_minutes": minutes}})
        case = case if state is None else started_from(case, state)
        result = clearing.clear(case, gap=0)
        assert result.summary["verified"]
        state = json.loads(json.dumps(end_state(case, result)))
        yield case, result, state


def awarded(result, resource, column="mw"):
    return result.awards.filter(resource=resource).sort("period")[column].to_list()


def hours(state, table):
    return {row[table[:-1]]: row["initial_hours"] for row in state[table]}


def test_hours_add_up_so_that_a_minimum_run_spans_three_cases():
    tables = {
        "offers": [
            offer("dear", 50, 100, 200, min_run_h=3),
            offer("idle", 10, 20, 900),
            offer("unused", 10, 20, 900),
            PEAKER,
        ],
        "resources": [{"resource": "dear", "initial_hours": 0.5}, {"resource": "idle", "initial_hours": -7}],
    }
    days = list(chained(tables, *[[80, 80]] * 3, minutes=30))
    assert [awarded(result, "dear") for _, result, _ in days] == [[50, 50], [50, 50], [50, 0]]
    assert [hours(state, "resources") for *_, state in days] == [
        {"dear": dear, "idle": -7 - day, "unused": None, "peaker": day} for day, dear in ((1, 1.5), (2, 2.5), (3, -0.5))
    ]


def test_a_ramp_binds_across_the_boundary_and_no_start_is_paid_twice():
    tables = {
        "offers": [offer("base", 50, 300, 10, start_cost=1000), PEAKER],
        "resources": [{"resource": "base", "ramp_up_mw_per_min": 1}],
    }
    _, (_, result, _) = chained(tables, [100], [300])
    assert result.summary["objective"] == pytest.approx(160 * 10 + 140 * 100)


def test_a_plant_keeps_its_configuration_and_its_components_times():
    tables = {
        "offers": [
            offer("CC", 50, 100, 40, configuration="CT", start_cost=1000),
            offer("CC", 120, 200, 150, configuration="CT+ST", start_cost=1500),
            offer("CC", 400, 450, 900, configuration="CT+ST+duct"),
            PEAKER | {"eco_max_mw": 30},
        ],
        "resources": [{"resource": "CC", "kind": "combined_cycle", "initial_hours": 5, "initial_configuration": "CT"}],
        "components": [{"resource": "CC", "component": "ST", "schedule": "price", "min_run_h": 4}],
    }
    days = list(chained(tables, [100, 200], [125, 125], [125, 125]))
    assert [awarded(result, "CC", "configuration") for _, result, _ in days] == [
        ["CT", "CT+ST"],
        ["CT+ST", "CT+ST"],
        ["CT+ST", "CT"],
    ]
    for (*_, state), plant, alone, both, steam in zip(
        days, (7, 9, 11), (-1, -3, 1), (1, 3, -1), (1, 3, -1), strict=True
    ):
        configurations, components = hours(state, "configurations"), hours(state, "components")
        assert max(configurations.pop("CT+ST+duct"), components.pop("duct")) < -1e5
        assert (configurations, components) == ({"CT": alone, "CT+ST": both}, {"CT": plant, "ST": steam})


def test_storage_hands_on_its_energy_and_direction_but_keeps_its_own_target():
    tables = {
        "offers": [offer("battery", -50, 50, 0), offer("base", 100, 100, 0), PEAKER],
        "resources": [{"resource": "battery", "kind": "storage"}, {"resource": "base", "status": "must_run"}],
        "storage": [{"resource": "battery", "capacity_mwh": 100, "initial_mwh": 20}],
    }
    (_, _, first), (case, result, _) = chained(tables, [110, 60], [200])
    assert first["storage"] == [{"resource": "battery", "initial_mwh": 50}]
    battery = case.book.resources.filter(resource="battery")
    assert battery.select("initial_hours", "initial_mw").row(0) == (1, -40)
    assert awarded(result, "battery") == [30]


def test_notice_that_began_in_one_case_counts_in_the_next():
    tables = {"offers": [offer("slow", 10, 100, 10, notification_h=2.5), PEAKER]}
    days = chained(tables, [50, 50], [50, 50])
    assert [awarded(result, "slow") for _, result, _ in days] == [[0, 0], [0, 50]]


def test_five_minute_cases_add_up_to_whole_hours():
    case = clearing.read({"offers": [PEAKER], "demand": [{"period": 1, "mw": 5}], "settings": {"period_minutes": 5}})
    result = clearing.clear(case)
    for _ in range(6):
        case = started_from(case, json.loads(json.dumps(end_state(case, result))))
    assert case.book.resources["initial_hours"].item() == 0.5


def test_starts_and_energy_count_until_the_day_ends():
    tables = {
        "offers": [offer("CT", 10, 50, 10, max_daily_starts=1), PEAKER],
        "resources": [{"resource": "CT", "max_daily_mwh": 500}],
    }
    ((undated, result, state),) = chained(tables, [40, 0])

    def tallies(case, state, minutes_into_day=0):
        row = started_from(case, state, minutes_into_day).book.resources.filter(resource="CT")
        return row.select("initial_daily_starts", "initial_daily_mwh").row(0)

    def starting(start):
        return clearing.read({**undated.tables, "settings": {"start": start}})

    assert (tallies(undated, state, 120), tallies(undated, state, 0)) == ((1, 40), (None, None))
    after_midnight = end_state(undated, result, Handover(minutes_into_day=1380))
    assert tallies(undated, after_midnight, 60) == (0, 0)
    dated = end_state(starting("2025-06-24T20:00"), result)
    assert (tallies(starting("2025-06-24T22:00"), dated), tallies(starting("2025-06-25"), dated)) == (
        (1, 40),
        (None, None),
    )


@pytest.mark.parametrize(
    ("start", "periods", "warning"),
    [
        ("2025-11-03", None, None),  # The clocks go back, so the first case's 25 hours are one day.
        ("2025-11-02T12:00", 13, None),
        ("2025-11-02T12:10", 13, "the state of 10 minutes earlier"),
        ("2025-11-03T02:00", None, "a gap of 2 hours"),
        ("2025-11-02", None, "a step backwards"),
        (None, None, None),
    ],
)
def test_where_the_next_case_begins_decides_what_is_handed_on(start, periods, warning):
    first = Settings(start="2025-11-02", timezone="America/New_York", periods=25)
    seam = seam_after(first, first.model_copy(update={"start": start}), minutes_into_day=0)
    assert seam.handover.periods == periods
    assert seam.warning is None if warning is None else warning in seam.warning


@pytest.mark.parametrize("seed", seeds(1))
def test_the_next_case_begins_in_exactly_the_state_that_real_time_reached(seed):
    tables, actuals, options = random_simulation("resources", seed)
    case = clearing.read(tables)
    simulation, real_time = clearing.simulate(case, actuals, **options), real_time_case(case, actuals)
    assert clearing.result_page(case, simulation).sections
    days = real_time.settings.operating_days()[: 1 + seed % real_time.book.periods]
    reached = State.at_first(real_time.book, simulation.selections)
    reached = reached.through(simulation.rt_awards, days, real_time.settings.period_h)
    saved = json.loads(json.dumps(end_state(real_time, simulation, Handover(periods=len(days)))))
    begun = State.at_first(started_from(case, saved).book, simulation.selections)
    assert begun.mode.tolist() == reached.mode.tolist()
    in_use, _ = reached.roster.in_use(reached.mode)
    assert begun.mode_hours[in_use] == pytest.approx(reached.mode_hours[in_use].clip(-1e6, 1e6))
    for name in ("component_hours", "mw", "stored_mwh", "notice_h"):
        handed_on, before = (getattr(state, name).clip(-1e6, 1e6) for state in (begun, reached))
        assert handed_on == pytest.approx(before, abs=1e-4, nan_ok=True), name
