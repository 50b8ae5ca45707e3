"""What holds of every simulation, on random markets and actuals."""

import random
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise
from math import copysign, inf

import polars as pl
import pytest

import clearing
from clearing.actuals import real_time_case
from clearing.results.simulation import RT_SCHEMAS
from clearing.settlement.real_time.payments import settle_real_time
from clearing.verify.day import Day
from clearing.verify.problems import Problems
from clearing.verify.real_time import money
from clearing.verify.real_time.intervals import Intervals
from tests.clearing.properties.paths import given
from tests.clearing.random_actuals import random_actuals
from tests.clearing.random_cases import EVERYTHING, random_case, seeds, with_settings
from tests.clearing.random_simulations import MIXES, random_simulation
from tests.clearing.settlement.plain_market_rows import MarketRows
from tests.clearing.settlement.plain_real_time import assert_settled_as_the_twin


@cache
def lived(seed):
    """The mixes take turns. The first has 10-minute intervals, and the second 30-minute ones with no look-ahead."""
    tables, actuals, options = random_simulation(list(MIXES)[-1 - seed % len(MIXES)], seed + 3)
    case = clearing.read(tables)
    return case, real_time_case(case, actuals), clearing.simulate(case, actuals, **options)


@pytest.mark.parametrize("seed", seeds(2))
def test_it_verifies_and_settles_as_the_rules_say(seed):
    case, real_time, simulation = lived(seed)
    assert simulation.summary["problems"] == []
    assert simulation.summary["real_time"]["failed_intervals"] == 0
    assert_settled_as_the_twin(case, real_time, simulation.tables)


def assert_settled_alike_at_random_prices(case, real_time, simulation, seed):
    """They leave far more to be made whole, and far more opportunity to lose."""
    dice = random.Random(seed)

    def drawn(name, column, most):
        frame = simulation.tables[name]
        prices = [round(dice.uniform(-0.1, 1) * most, 2) for _ in range(frame.height)]
        return frame.with_columns(pl.Series(column, prices, pl.Float64).clip(None if column == "lmp" else 0))

    tables = {name: simulation.tables[name] for name in RT_SCHEMAS}
    tables |= {
        "rt_awards": drawn("rt_awards", "lmp", 120),
        "rt_reserve_prices": drawn("rt_reserve_prices", "shadow_price", 30),
    }
    settled, totals = settle_real_time(case, real_time, simulation, tables)
    summary = {**simulation.summary, "real_time": simulation.summary["real_time"] | totals}
    repriced, problems = replace(simulation, summary=summary, **tables, **settled), Problems()
    assert_settled_as_the_twin(case, real_time, repriced.tables)
    money.check(Intervals(real_time, repriced, Day(case, summary, repriced.tables, problems), problems))
    assert problems == []


@pytest.mark.parametrize("seed", seeds(1))
def test_the_settlement_its_twin_and_verify_agree_at_any_prices(seed):
    assert_settled_alike_at_random_prices(*lived(seed), seed)


def assert_load_pays_for_sellers_and_rent(simulation):
    first, second = simulation.summary, simulation.summary["real_time"]

    def assert_is_rent(left_over, rent):
        """A link with losses that the pricing run would not use collects less than the rent that it shows."""
        if simulation.rt_losses.filter(kind="link").height:
            left_over = max(left_over, rent)
        assert left_over == pytest.approx(rent, abs=0.1, rel=1e-7)

    paid = first["energy_payments"] + second["day_ahead_loss_rent"]
    assert_is_rent(first["load_payments"] + second["day_ahead_surplus_payments"] - paid, first["congestion_rent"])

    # All of real time's MW at its prices, against the rent that its shadow prices and flows give.
    hours, buses = second["period_minutes"] / 60, simulation.rt_prices
    taken_mw = buses["demand_mw"] - buses["shortage_mw"] + buses["surplus_mw"]
    offsets = simulation.rt_losses.filter(kind="island").join(
        buses, left_on=["name", "period"], right_on=["bus", "period"]
    )
    earned = simulation.rt_awards["mw"].dot(simulation.rt_awards["lmp"]) + offsets["offset_mw"].dot(offsets["energy"])
    assert_is_rent((taken_mw.dot(buses["lmp"]) - earned) * hours, second["congestion_rent"])

    collected = (
        second["total_load_payments"] + second["day_ahead_surplus_payments"] + second["balancing_surplus_payments"]
    )
    rents = second["day_ahead_loss_rent"] + second["balancing_congestion_rent"] + second["balancing_loss_rent"]
    uncharged = (
        first["reserve_payments"] + first["make_whole"] + second["balancing_reserve_payments"] + second["uplift"]
    )
    assert_is_rent(collected - (second["total_seller_payments"] - uncharged) - rents, first["congestion_rent"])


@pytest.mark.parametrize("seed", seeds(2))
def test_what_load_pays_is_what_sellers_earn_plus_rent(seed):
    assert_load_pays_for_sellers_and_rent(lived(seed)[2])


def assert_generators_keep_their_limits(real_time, simulation):
    """Plainly, and apart from `verify`, which also covers plants and stores."""
    market = MarketRows(real_time, simulation.tables, "rt_")
    hours, minutes = market.hours, real_time.settings.period_minutes
    released = set(simulation.rt_awards.filter("released")["resource"])
    for name, terms in market.resources.items():
        if terms["kind"] != "generator" or name in released:
            continue
        path, initial_h = market.of(name), given(terms["initial_hours"], -inf)
        for was, now in pairwise(path):
            if was.on and now.on:
                low = min(was.mw - given(terms["ramp_down_mw_per_min"], inf) * minutes, now.offer["eco_max_mw"])
                high = max(was.mw + given(terms["ramp_up_mw_per_min"], inf) * minutes, now.offer["eco_min_mw"])
                assert low - 1e-3 <= now.mw <= high + 1e-3, (name, now.period)
        for run in (list(run) for on, run in groupby(path, lambda now: now.on) if on):
            first, after = run[0], run[-1].period + 1
            if after < len(path) and path[after].offers:
                run_h = len(run) * hours + (0 if first.starts else initial_h)
                assert run_h >= given(first.offer["min_run_h"], 0) - 1e-9, (name, after)
            if first.starts:
                assert first.off_h >= given(first.offer["min_down_h"], 0) - 1e-9, (name, first.period)
                called = market.awards[name, first.period]["called_period"]
                lead_h = given(first.offer["notification_h"], 0) + given(first.offer["startup_h"], 0)
                since_first_h = inf if initial_h > 0 else first.period * hours
                assert ((first.period + 1 - called) * hours if called else since_first_h) >= lead_h - 1e-9, name


@pytest.mark.parametrize("seed", seeds(2))
def test_no_minimum_time_notice_or_ramp_is_broken_at_a_seam(seed):
    assert_generators_keep_their_limits(*lived(seed)[1:])


_NOT_LIKE_THE_FORECAST = ("bids", "ramps", "period_length", "penalties")


def as_forecast(seed):
    """Every kind of resource on a grid, with no bids, ramps or fast-start units, and one penalty for both markets.

    Every other seed has schedules, and tests them in both markets. Shorter intervals leave out what an hourly plan can
    promise and they cannot deliver: standing losses, reserves with a time to sustain, and times that end in mid-hour.
    """
    dice, left_out = random.Random(seed), (*_NOT_LIKE_THE_FORECAST, "schedules" if seed % 2 else "")
    tables = random_case(seed, *(name for name in EVERYTHING if name not in left_out))
    tables, in_a_period = with_settings(tables, flow_penalty=2000), dice.choice([1, 2, 3])
    for row in tables["resources"]:
        row |= {"fast_start": False, "tps_failed": None}
    if in_a_period > 1:
        for name, column in (("storage", "standing_loss_per_h"), ("reserves", "sustain_minutes")):
            tables[name] = [row | {column: None} for row in tables[name]]
        for row in (row for name in ("resources", "offers", "components") for row in tables.get(name, [])):
            for column, hours in row.items():
                if column.endswith(("_h", "_hours")) and hours:
                    row[column] = copysign(-(-abs(hours) // 1), hours)
    actuals = random_actuals(seed, tables, in_a_period, surprises=())
    options = {"look_ahead_minutes": dice.choice([0, 120, 240]), "gap": dice.choice([0, 0.05])}
    return clearing.simulate(clearing.read(tables), actuals, rules="package_a", **options)


def assert_balancing_is_zero(simulation):
    """Unless a resource that runs in either market is put on another schedule.

    The awards are then the plan's until it is.
    """
    assert simulation.summary["problems"] == []
    real_time, rows, day_ahead = simulation.summary["real_time"], simulation.rt_settlements, simulation.settlements
    hour = (pl.col("period") - 1) * real_time["period_minutes"] // 60 + 1
    planned = simulation.awards.select("resource", hour="period", planned="on")
    running = simulation.rt_awards.with_columns(hour=hour).join(planned, on=["resource", "hour"])
    running = running.filter(pl.col("on") | pl.col("planned"))
    switched = running.join(simulation.selections, on=["resource", "schedule"], how="anti")
    if switched.height:
        assert real_time["intervals_as_planned"] >= switched["period"].min() - 1
        return
    assert real_time["intervals_as_planned"] == real_time["intervals"]
    assert rows.filter(pl.any_horizontal(pl.col("balancing_revenue", "balancing_make_whole").abs() > 0.02)).is_empty()
    # Where a price is capped, the same prices fail to support the same awards in both markets.
    assert (rows["lost_opportunity"] <= day_ahead["lost_opportunity"] + day_ahead["make_whole"] + 0.02).all()
    assert simulation.rt_load_settlements["balancing_payment"].abs().max() <= 0.02


@pytest.mark.parametrize("seed", seeds(1))
def test_balancing_is_zero_when_the_forecast_comes_true(seed):
    assert_balancing_is_zero(as_forecast(seed + 9))
