"""`clearing compare`."""

from typing import Annotated

import typer

import clearing
from clearing.actuals import find_actuals
from clearing.commands.options import (
    ActualsPaths,
    ApplyAdvice,
    BothMarkets,
    Gap,
    Input,
    LookAhead,
    Report,
    Seed,
    SolverName,
    Threads,
    TimeLimit,
    WarmStart,
    fail_if_any,
    read_case,
    say_progress,
    seconds_for_clearing,
)
from clearing.display import print_comparison
from clearing.pricing.runs import Pricing
from clearing.report import comparison_page
from clearing.solve.clock import Clock
from offersel import RULE_SETS
from offersel.tables import check_destination
from offersel.ui.options import Day, Emergency, Out, OutFormat, With
from offersel.ui.pages import REPORT, wants_report
from offersel.ui.terminal import say_notes


def compare(
    source: Input,
    more: With = None,
    day: Day = None,
    warm_start: WarmStart = False,
    emergency: Emergency = None,
    surrogates: Annotated[
        bool,
        typer.Option("--surrogates", help="Also clear with stability limits as ratings on their surrogate branches."),
    ] = False,
    solver: SolverName = "highs",
    gap: Gap = 0.001,
    time_limit_seconds: TimeLimit = None,
    threads: Threads = None,
    out: Out = None,
    out_format: OutFormat = "csv",
    report: Report = None,
    pricing: Annotated[Pricing, typer.Option(help="Also clear with these prices, beside marginal ones.")] = "marginal",
    real_time: BothMarkets = False,
    actuals: ActualsPaths = None,
    look_ahead_minutes: LookAhead = None,
    apply_advice: ApplyAdvice = False,
    seed: Seed = None,
) -> None:
    """Clear one case under the three rule sets. The time limit is for each."""
    clock = Clock()
    report = wants_report(report, out)
    case = read_case(source, more, day, warm_start)
    found = find_actuals(case, actuals, seed) if actuals else None
    inputs = (*case.book.paths, *(found.paths if found else ()))
    if out is not None:
        check_destination(out, inputs, [REPORT] if report else [], "comparison")
    time_limit_seconds = seconds_for_clearing(time_limit_seconds, clock, case if out else None, len(RULE_SETS))
    comparison = clearing.compare(
        case,
        surrogates=surrogates,
        pricing=pricing,
        emergency=emergency,
        solver=solver,
        gap=gap,
        time_limit_seconds=time_limit_seconds,
        progress=say_progress,
        threads=threads,
        real_time=real_time,
        actuals=found,
        look_ahead_minutes=look_ahead_minutes,
        apply_advice=apply_advice,
        seed=seed,
    )
    say_notes(next(iter(comparison.results.values())).summary.get("real_time", {}).get("notes", ()))
    if out is not None:
        page = comparison_page(case, comparison) if report else None
        comparison.write(out, container=out_format, report=page, inputs=inputs, with_results=False)
    print_comparison(comparison)
    fail_if_any([problem for result in comparison.results.values() for problem in result.summary["problems"]])
