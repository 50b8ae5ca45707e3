"""`clearing study`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from clearing.commands.options import (
    ApplyAdvice,
    BothMarkets,
    Gap,
    LookAhead,
    PricingName,
    Seed,
    SolverName,
    Threads,
    TimeLimit,
    WarmStart,
)
from clearing.market.real_time import RealTime
from offersel.ui.options import Emergency


def study(
    sources: Annotated[list[Path], typer.Argument(metavar="CASE...", help="Cases of any readable format, in order.")],
    out: Annotated[Path, typer.Option(help="The folder for study.csv and report.html. A study there is resumed.")],
    rule_sets: Annotated[
        list[str] | None,
        typer.Option("--rules", metavar="RULES", help="A rule set. May be repeated. Default: all three."),
    ] = None,
    first: Annotated[
        datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="The first day of an RTS-GMLC folder.")
    ] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="Its last day.")] = None,
    chain: Annotated[bool, typer.Option("--chain", help="Start each case from the end of the one before.")] = False,
    warm_start: WarmStart = False,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    emergency: Emergency = None,
    solver: SolverName = "highs",
    gap: Gap = 0.001,
    time_limit_seconds: TimeLimit = None,
    threads: Threads = None,
    pricing: PricingName = "marginal",
    real_time: BothMarkets = False,
    actuals: Annotated[
        list[Path] | None,
        typer.Option(metavar="INPUT", help="The actuals of every case. Or repeat it, once for each case in order."),
    ] = None,
    look_ahead_minutes: LookAhead = None,
    apply_advice: ApplyAdvice = False,
    seed: Seed = None,
) -> None:
    """Clear many cases or days under several rule sets. The time limit is for each run."""
    from clearing.study.command import run_study
    from clearing.study.plan import Options, plan

    runs = plan(
        sources,
        first and first.date(),
        last and last.date(),
        rule_sets or (),
        warm_start=warm_start,
        real_time=RealTime.if_asked(real_time or bool(actuals), look_ahead_minutes, apply_advice, seed),
        actuals=actuals or (),
    )
    options = Options(
        emergency=emergency,
        solver=solver,
        gap=gap,
        time_limit_seconds=time_limit_seconds,
        threads=threads,
        pricing=pricing,
    )
    if status := run_study(runs, options, out, chain=chain, workers=workers, scheduler=scheduler):
        raise typer.Exit(status)
