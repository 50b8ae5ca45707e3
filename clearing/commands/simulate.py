"""`clearing simulate`."""

import polars as pl

import clearing
from clearing.actuals import find_actuals
from clearing.commands.options import (
    ActualsPaths,
    ApplyAdvice,
    Gap,
    Input,
    LookAhead,
    PricingName,
    Report,
    RulesName,
    Seed,
    SolverName,
    Threads,
    TimeLimit,
    WarmStart,
    WriteModel,
    check_model_place,
    fail_if_any,
    read_case,
    say_progress,
    seconds_for_clearing,
)
from clearing.market.real_time import LOOK_AHEAD_MINUTES
from clearing.report import both_markets
from clearing.results.result import SCHEMAS
from clearing.results.simulation import ACTUALS_PREFIX, RT_SCHEMAS, RT_SETTLEMENT_SCHEMAS
from clearing.solve.clock import Clock
from offersel.tables import check_destination
from offersel.ui.options import Day, Emergency, Out, OutFormat, With
from offersel.ui.pages import REPORT, wants_report
from offersel.ui.terminal import say, say_notes, table_text
from offersel.ui.words import status_in_words

_PERIODS_SHOWN, _ROWS_SHOWN = 48, 10


def simulate(
    source: Input,
    actuals: ActualsPaths = None,
    look_ahead_minutes: LookAhead = None,
    apply_advice: ApplyAdvice = False,
    seed: Seed = None,
    more: With = None,
    day: Day = None,
    warm_start: WarmStart = False,
    rules: RulesName = None,
    emergency: Emergency = None,
    solver: SolverName = "highs",
    gap: Gap = 0.001,
    time_limit_seconds: TimeLimit = None,
    threads: Threads = None,
    out: Out = None,
    out_format: OutFormat = "csv",
    report: Report = None,
    write_model: WriteModel = None,
    pricing: PricingName = "marginal",
) -> None:
    """Clear the day ahead, run the real-time market on what really happened, and settle both."""
    clock = Clock()
    report = wants_report(report, out)
    check_model_place(write_model, out)
    case = read_case(source, more, day, warm_start)
    found = find_actuals(case, actuals or None, seed)
    inputs = (*case.book.paths, *found.paths)
    if out is not None:  # Before the long wait.
        names = [*SCHEMAS, *RT_SCHEMAS, *RT_SETTLEMENT_SCHEMAS, *(ACTUALS_PREFIX + name for name in found.plain_tables)]
        check_destination(out, inputs, [*names, REPORT] if report else names)
    simulation = clearing.simulate(
        case,
        found,
        look_ahead_minutes=LOOK_AHEAD_MINUTES if look_ahead_minutes is None else look_ahead_minutes,
        apply_advice=apply_advice,
        rules=rules,
        emergency=emergency,
        solver=solver,
        gap=gap,
        time_limit_seconds=seconds_for_clearing(time_limit_seconds, clock, case if out else None),
        progress=say_progress,
        threads=threads,
        write_model=write_model,
        pricing=pricing,
    )
    summary = simulation.summary
    say_notes([*summary["notes"][len(case.notes) :], *summary["real_time"]["notes"]])
    if out is not None:
        page = clearing.result_page(case, simulation) if report else None
        simulation.write(out, container=out_format, report=page, inputs=inputs)
    _print(case, simulation)
    fail_if_any(summary["problems"])


def _print(case: clearing.Case, simulation: clearing.Simulation) -> None:
    """Both markets by day-ahead period, the switches of schedule, the totals and the status."""
    summary = simulation.summary
    say(table_text(_by_period(case, simulation), _PERIODS_SHOWN))
    if (switches := both_markets.schedule_switches(simulation)).height:
        say(f"\nSwitches of schedule:\n{table_text(switches.rename({'period': 'interval'}), _ROWS_SHOWN)}")
    say("\n" + table_text(_totals(simulation)))
    for note in both_markets.coverage_notes(case, simulation):
        say(note)
    gap = "no bound" if summary["gap"] is None else f"gap {summary['gap']:.4%}"
    say(f"\nDay-ahead: {status_in_words(summary['status'], summary['rules'])}, {gap}.")
    checked = "verified" if summary["verified"] else "NOT verified"
    intervals, actuals = both_markets.intervals_in_words(simulation), both_markets.actuals_in_words(summary)
    say(f"Real time: {intervals} on {actuals}. Both took {summary['seconds']:.1f} s, {checked}.")
    for imbalance in ("shortage", "surplus"):
        if mwh := summary[f"{imbalance}_mwh"]:
            say(f"warning: {mwh:,.3f} MWh of {imbalance} day-ahead. See {imbalance}_mw in prices.", error=True)
    for alarm in both_markets.real_time_alarms(simulation):
        say(f"warning: {alarm}", error=True)


def _by_period(case: clearing.Case, simulation: clearing.Simulation) -> pl.DataFrame:
    """Real time's figures are means over the period's intervals. Nothing is settled on them."""
    intervals_per_period = both_markets.intervals_in_a_period(case, simulation)
    market = both_markets.market_by_interval(simulation, intervals_per_period)
    means = pl.col("day_ahead_load_mw", "real_time_load_mw", "day_ahead_lmp", "real_time_lmp").mean()
    highest = {"highest_lmp": pl.max("real_time_lmp")} if intervals_per_period > 1 else {}
    return market.group_by(period="day_ahead_period", maintain_order=True).agg(means, **highest)


def _totals(simulation: clearing.Simulation) -> pl.DataFrame:
    """Each market has a whole cost of its own, whereas real time's payments come on top of the day-ahead ones."""
    day_ahead, real_time = simulation.summary, simulation.summary["real_time"]
    rows = [
        ("offered_cost", day_ahead["offered_cost"], real_time["offered_cost"], None),
        ("load_payments", day_ahead["load_payments"], None, real_time["balancing_load_payments"]),
        ("make_whole", day_ahead["make_whole"], None, real_time["balancing_make_whole"]),
        ("lost_opportunity", day_ahead["lost_opportunity"], None, real_time["lost_opportunity"]),
    ]
    dollars = dict.fromkeys(("day_ahead", "real_time", "balancing"), pl.Float64)
    return pl.DataFrame(rows, schema={"total": pl.String, **dollars}, orient="row")
