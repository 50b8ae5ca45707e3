"""Wrong simulations are caught."""

from dataclasses import replace
from functools import cached_property
from unittest import mock

import polars as pl
import pytest

import clearing
from clearing.actuals import real_time_case
from clearing.verify import real_time
from clearing.verify.day import Day
from clearing.verify.problems import Problems
from tests.clearing.random_cases import settings_rows
from tests.clearing.verify.tampering import demand, offer

CT = {"eco_min_mw": 50, "min_run_h": 1, "notification_h": 0.5}
GRID = {
    "settings": settings_rows({"periods": 2}),
    "resources": [
        {"resource": "far", "bus": "A", "initial_hours": 9, "initial_mw": 80, "ramp_up_mw_per_min": 1},
        {"resource": "held", "bus": "B", "initial_hours": 0.5},
        {"resource": "CT", "bus": "B", "owner": "far"},
        {"resource": "dear", "bus": "B"},
    ],
    "offers": [
        offer("far", 300, 20),
        offer("held", 10, 90, eco_min_mw=10, min_run_h=3),
        offer("CT", 100, 60, no_load_cost=300, start_cost=500, **CT),
        offer("CT", 100, 50, no_load_cost=400, start_cost=1500, schedule_type="cost", **CT),
        offer("dear", 100, 200),
    ],
    "demand": demand(90, 90, bus="B"),
    "bids": [{"bid": "virtual", "kind": "dec", "bus": "A", "mw": 5, "price": 30}],
    "reserves": [{"product": "spin", "mw": 10, "price": 500, "response_minutes": 10}],
    "branches": [{"branch": name, "from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 100} for name in "LM"],
    "contingencies": [{"contingency": "no L", "branch": "L"}],
}
RISING = {"settings": settings_rows({"period_minutes": 30}), "demand": demand(90, 170, 170, 170, bus="B")}
"""CT is called at once, starts on price in interval 2, and fails the test and goes on cost in interval 4."""
PLAIN = {
    "settings": settings_rows({"periods": 2}),
    "offers": [offer("cheap", 100, 20), offer("marginal", 100, 30)],
    "demand": demand(150, 150),
}
STEADY = {"demand": demand(160, 160)}


class Lived:
    """Checks real time alone, and on a case that is merged only once, since a whole `verify` takes much longer."""

    def __init__(self, tables, actuals, **options):
        self.case, self.actuals = clearing.read(tables), actuals
        self.simulation = clearing.simulate(self.case, actuals, gap=0, **options)
        assert self.simulation.summary["problems"] == []
        self.day_ahead = Day(self.case, self.simulation.summary, self.simulation.tables, Problems())

    @cached_property
    def real_time(self):
        return real_time_case(self.case, self.actuals)

    def problems(self, case=None, **changes):
        self.day_ahead.problems = Problems()
        with mock.patch.object(real_time, "with_actuals", return_value=case or self.real_time):
            real_time.check(self.day_ahead, replace(self.simulation, **changes))
        return "\n".join(self.day_ahead.problems)

    def edited(self, *edits):
        """Each edit is a table, the cells that pick its rows, and their new cells. None deletes them."""
        tables = {}
        for name, where, cells in edits:
            frame = tables.get(name, self.simulation.tables[name])
            matches = pl.all_horizontal(True, *(pl.col(column) == value for column, value in where.items()))
            assert frame.filter(matches).height
            new = {c: pl.when(matches).then(pl.lit(v, frame.schema[c])).otherwise(c) for c, v in (cells or {}).items()}
            tables[name] = frame.filter(~matches) if cells is None else frame.with_columns(**new)
        return self.problems(**tables)

    def on_other_actuals(self, **tables):
        return self.problems(real_time_case(self.case, self.actuals | tables))


@pytest.fixture(scope="module")
def grid():
    return Lived(GRID, RISING, look_ahead_minutes=60)


def award(resource, period, **cells):
    return "rt_awards", {"resource": resource, "period": period}, cells


def assert_each_in(problems, *phrases):
    assert [phrase for phrase in phrases if phrase not in problems] == [], problems


def test_the_market_is_as_the_other_tests_assume(grid):
    columns = ("schedule", "schedule_reason", "called_period")
    assert grid.simulation.rt_awards.filter("on", resource="CT").select(columns).rows() == [
        ("price", "lowest_total_cost", 1),
        ("price", None, None),
        ("cost", "lowest_hourly_cost", None),
    ]
    assert grid.problems() == ""
    assert any("real-time prices are marginal costs" in phrase for phrase in grid.simulation.summary["unchecked"])


def test_missing_and_blank_rows_stop_the_check(grid):
    tables = ("rt_intervals", "rt_awards", "rt_prices", "rt_reserve_prices")
    problems = grid.edited(
        *((name, {"period": 2}, None) for name in tables),
        ("rt_settlements", {"resource": "virtual"}, None),
        ("rt_load_settlements", {"bus": "B"}, {"total_payment": None}),
        ("rt_tps", {}, {"owner": "nobody"}),
        award("CT", 1, schedule="oil"),
    )
    assert_each_in(
        problems,
        *(f"In real time, {name}, " for name in (*tables, "rt_settlements")),
        *("total_payment is blank", "no such owner", "it has no schedule oil"),
    )


@pytest.mark.parametrize(
    ("edits", "phrases"),
    [
        (
            [award("CT", 2, called_period=None), award("dear", 3, called_period=1), award("held", 4, on=False, mw=0)],
            [
                "CT, period 2: starts or moves on 0 h of notice, but needs 0.5 h",
                "dear, period 3: called_period is 1",
                "held, period 4: stops after 2 h of a minimum run of 3 h",
                "held, period 4: is off, but its day-ahead commitment holds",
                "supply less demand and losses is -10 MW",
            ],
        ),
        (
            [award("far", 2, mw=140), award("CT", 2, mw=20), award("CT", 3, schedule="cost")],
            [
                "far, period 2: ramps up 60 MW",
                "CT, period 2: 20 MW is outside its range",
                "CT, period 3: changes a schedule that it should keep",
                "branch M after no L, period 2: flow_mw is 100, but should be 140",
            ],
        ),
        (
            [award("CT", 4, schedule="price", schedule_reason=None), award("CT", 2, schedule_reason="day_ahead")],
            ["CT, period 4: its schedule costs 3,300 $/h", "CT, period 2: its schedule_reason"],
        ),
        (
            [("rt_awards", {"resource": "CT"}, {"schedule": "cost"}), award("far", 1, tps_failed=True)],
            [
                "CT, period 1: its schedule totals 4,400",
                "far, period 1: tps_failed is True, but its owner fails no test",
            ],
        ),
        (
            [
                ("rt_constraints", {"period": 3}, None),
                ("rt_constraints", {"period": 2}, {"rent": 1, "penalty_factor": 9}),
            ],
            ["period 3: the congestion price is", "period 2: rent is 1, but should be 2,000", "penalty_factor is 9"],
        ),
        (
            [
                ("rt_prices", {"bus": "A", "period": 1}, {"lmp": 21}),
                ("rt_prices", {"bus": "B", "period": 1}, {"demand_mw": 91}),
                ("rt_reserve_awards", {"period": 1}, {"mw": 400}),
                ("rt_reserve_prices", {"period": 2}, {"price": 7}),
                ("rt_tps", {"owner": "far"}, {"rsi": 1.5}),
                ("rt_tps", {"owner": "dear"}, {"look_ahead_period": 1}),
            ],
            [
                *("bus A, period 1: lmp is 21", "demand_mw is 91", "above its eco-max", "period 2: price is 7"),
                *("rsi is 1.5, which its MW do not give", "failed is True, but its rsi", "outside its look-ahead"),
            ],
        ),
        (
            [("rt_segments", {"resource": "held"}, None)],
            ["rt_segments, resource held, periods 1 to 4: the row is missing"],
        ),
    ],
    ids=["commitments", "dispatch", "switch", "start", "constraints", "prices, reserves and tests", "segments"],
)
def test_edits_are_caught(grid, edits, phrases):
    assert_each_in(grid.edited(*edits), *phrases)


def test_every_amount_is_checked_to_two_cents(grid):
    simulation = grid.simulation
    money = {name: simulation.tables[name] for name in ("rt_settlements", "rt_load_settlements", "rt_segments")}
    figures = simulation.summary["real_time"]
    totals = [name for name, figure in figures.items() if isinstance(figure, float) and name != "seconds"]
    summary = {**simulation.summary, "real_time": figures | {name: figures[name] + 0.02 for name in totals}}
    problems = grid.problems(
        summary=summary, **{name: frame.with_columns(pl.col(pl.Float64) + 0.02) for name, frame in money.items()}
    ).splitlines()
    for name, frame in money.items():
        for column in frame.select(pl.col(pl.Float64)).columns:
            assert sum(f"{name}, " in line and f": {column} is" in line for line in problems) == frame.height, column
    assert_each_in("\n".join(problems), *(f"summary: {name} is" for name in totals))


def test_the_awards_are_held_to_the_actuals(grid):
    problems = grid.on_other_actuals(
        offers=[{"resource": "far", "period": 1, "eco_max_mw": 70}],
        ratings=[{"branch": "M", "period": 1, "emergency_mw": 60}],
        stability_limits=[{"limit": "pocket", "resource": "CT", "limit_mw": 55}],
        resources=[{"resource": "CT", "tps_failed": False}],
    )
    assert_each_in(
        problems,
        "far, period 1: 80 MW is outside its range",
        "branch M after no L, period 1: 80 MW is over the limit of 60 MW",
        "stability pocket, period 2:",
        "tps_failed is True, but the case gives False",
    )


def test_a_saved_simulation_is_verified_on_the_actuals_that_it_keeps(grid, tmp_path):
    grid.simulation.write(tmp_path / "out")
    kept = tmp_path / "out" / "actual_demand.csv"
    kept.write_text(kept.read_text().replace("170", "171", 1))
    assert clearing.verify(grid.case, tmp_path / "out").problems[0] == (
        "In real time, bus B, period 2: demand_mw is 170, but should be 171."
    )
    (tmp_path / "out" / "rt_awards.csv").unlink()
    with pytest.raises(clearing.InputError, match="no rt_awards table"):
        clearing.verify(grid.case, tmp_path / "out")


@pytest.fixture(scope="module")
def plain():
    return Lived(PLAIN, STEADY)


def test_the_price_of_an_interval_that_stands_alone_must_support_its_awards(plain):
    dearer = {"period": 2}, {"lmp": 35, "energy": 35}
    problems = plain.edited(("rt_prices", *dearer), ("rt_awards", *dearer))
    assert "marginal, period 2: it is at 60 MW, but at its LMP more would gain 5 $/MWh" in problems


def test_marking_an_interval_as_failed_excuses_no_new_price_or_award(plain):
    failed = plain.simulation.rt_intervals.with_columns(status=pl.Series(["failed", "solved"]))
    assert "failed_intervals is 0, but should be 1" in plain.problems(rt_intervals=failed)
    figures = plain.simulation.summary["real_time"] | {"failed_intervals": 1}
    problems = plain.problems(
        rt_intervals=failed,
        summary={**plain.simulation.summary, "real_time": figures},
        rt_prices=plain.simulation.rt_prices.with_columns(lmp=35.0),
    )
    assert_each_in(problems, "period 1: starts or moves in an interval that failed", "the repeated lmp price is 35")
