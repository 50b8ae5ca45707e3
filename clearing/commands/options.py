"""The options and steps that the commands of `clearing` share."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import clearing
import offersel
from clearing.dispatch.budget import outside_seconds
from clearing.pricing.runs import Pricing
from clearing.solve.adapter import Solver
from clearing.solve.clock import Clock
from offersel import Fault, InputError
from offersel.ui.options import RULES_HELP
from offersel.ui.terminal import count, say, say_notes

RulesName = Annotated[offersel.Rules | None, typer.Option(help=RULES_HELP)]
Input = Annotated[
    Path,
    typer.Argument(
        metavar="CASE",
        help="A case folder, workbook or JSON file, or PGLib-UC, UnitCommitment.jl, MATPOWER or RTS-GMLC data.",
    ),
]
SolverName = Annotated[Solver, typer.Option(help="What chooses the commitment.")]
PricingName = Annotated[Pricing, typer.Option(help="Marginal prices, or those that need the least uplift.")]
Gap = Annotated[float, typer.Option(help="Stop once the cost is proved within this fraction of the optimum.")]
TimeLimit = Annotated[
    float | None,
    typer.Option("--time-limit", metavar="SECONDS", help="Finish by then, with the best commitment found."),
]
Threads = Annotated[int | None, typer.Option(min=1, help="The most cores for one search. Default: all.")]
WarmStart = Annotated[
    bool, typer.Option("--warm-start", help="Resources with no history begin in the state that suits period 1.")
]
Report = Annotated[
    bool | None, typer.Option("--report/--no-report", help="Add report.html to the --out folder. Default: yes.")
]
WriteModel = Annotated[
    Path | None, typer.Option(metavar="FILE.mps", help="Also write the commitment program, for any solver.")
]
ActualsPaths = Annotated[
    list[Path] | None,
    typer.Option(
        "--actuals",
        metavar="INPUT",
        help="Tables whose cells replace the case's in real time. May be repeated. "
        "Default: an RTS-GMLC folder's five-minute series, else a synthetic forecast error.",
    ),
]
LookAhead = Annotated[
    int | None,
    typer.Option("--look-ahead", metavar="MINUTES", help="How far each interval sees, itself included. Default: 120."),
]
ApplyAdvice = Annotated[
    bool, typer.Option("--apply-advice", help="Follow the advice on penalty factors from the next interval on.")
]
Seed = Annotated[int | None, typer.Option(help="Of the synthetic forecast error, with no actuals. Default: 0.")]
BothMarkets = Annotated[
    bool, typer.Option("--real-time", help="Run both markets, as `simulate` does. Each of its options implies this.")
]
say_progress = partial(say, error=True)
_PROBLEMS_SHOWN = 50
_NO_TIME_SECONDS = 0.001


def read_case(source: Path, more: list[Path] | None, day: datetime | None, warm_start: bool) -> clearing.Case:
    case = clearing.read(source, *(more or ()), day=day and day.date(), warm_start=warm_start)
    say_notes(case.notes)
    return case


def fail_if_any(problems: list[str]) -> None:
    if problems:
        say("\n".join(problems[:_PROBLEMS_SHOWN]), error=True)
        say(f"Verification failed: {count(len(problems), 'problem')}.", error=True)
        raise typer.Exit(1)


def check_model_place(write_model: Path | None, out: Path | None) -> None:
    if write_model is not None and out is not None and out.resolve().is_relative_to(write_model.resolve()):
        raise InputError([Fault(f"--out needs {write_model} to be a folder. Give --write-model another name.")])


def seconds_for_clearing(
    time_limit_seconds: float | None, clock: Clock, written: clearing.Case | None, runs: int = 1
) -> float | None:
    """The limit for each run, less its part of starting, of reading, and of writing the results of a case."""
    if time_limit_seconds is None or not time_limit_seconds > 0:  # `clear` refuses any other.
        return time_limit_seconds
    return max(time_limit_seconds - (clock.elapsed_seconds + outside_seconds(written)) / runs, _NO_TIME_SECONDS)
