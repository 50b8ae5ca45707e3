"""The real-time tables have the rows that the case calls for, and the summary describes them."""

import polars as pl

from clearing.case.case import Case, all_buses
from clearing.results.simulation import RT_SETTLEMENT_SCHEMAS, Simulation
from clearing.verify import assumed_losses, rows
from clearing.verify.day import Day
from clearing.verify.problems import Problems, shown
from clearing.verify.real_time.intervals import real_time_frames

_TEST_FIGURES = ("effective_mw", "market_mw", "two_largest_mw", "need_mw", "failed", "look_ahead_period")


def check(day_ahead: Day, case: Case, simulation: Simulation, problems: Problems) -> None:
    frames = real_time_frames(simulation)
    rows.check(case, frames, problems, prefix="rt_")
    assumed_losses.check_rows(case, frames, problems)

    periods = pl.select(period=pl.int_range(1, case.book.periods + 1, dtype=pl.Int64))
    everyone, owners = rows.participants(day_ahead.case), case.book.resources.select("owner").unique()
    for name, key, filled, known, is_complete in (
        ("rt_intervals", ["period"], ["status"], [periods], True),
        ("rt_tps", ["constraint", "period", "owner"], _TEST_FIGURES, [periods, owners], False),
        ("rt_penalty_advice", ["constraint", "contingency", "period"], ["advice"], [periods], False),
        ("rt_settlements", ["resource"], (), [everyone], True),
        ("rt_load_settlements", ["bus"], (), [all_buses(case).select("bus")], True),
        ("rt_segments", ["resource", "first_period"], (), [everyone.select("resource")], False),
    ):
        needed = dict.fromkeys(RT_SETTLEMENT_SCHEMAS.get(name, filled), True)
        rows.check_table(name, simulation.tables[name], key, needed, known, problems, is_complete=is_complete)

    awards = simulation.rt_awards
    place = "rt_awards, resource {resource}, period {period}: "
    problems.rows(awards.filter(pl.col("released").is_null()), place + "released is blank.")
    strangers = awards.drop_nulls("schedule").join(case.book.offers, on=["resource", "schedule"], how="anti")
    problems.rows(strangers, place + "it has no schedule {schedule}.")
    unknown = simulation.rt_intervals.filter(~pl.col("status").is_in(["solved", "failed"]))
    problems.rows(unknown, "rt_intervals, period {period}: status is {status}, but should be solved or failed.")
    _check_summary(case, simulation, problems)


def _check_summary(case: Case, simulation: Simulation, problems: Problems) -> None:
    figures = simulation.summary["real_time"]
    for name, due in (
        ("intervals", case.book.periods),
        ("period_minutes", case.settings.period_minutes),
        ("failed_intervals", simulation.rt_intervals.filter(status="failed").height),
    ):
        if figures.get(name) != due:
            problems.append(f"summary: {name} is {shown(figures.get(name))}, but should be {due}.")
    if not isinstance(minutes := figures.get("look_ahead_minutes"), int) or minutes < 0:
        problems.append(f"summary: look_ahead_minutes is {shown(minutes)}, but should be a whole number.")
    if simulation.rt_penalty_advice.height and figures.get("apply_advice") is not True:
        problems.append("rt_penalty_advice: it has rows, but the summary's apply_advice is not true.")
