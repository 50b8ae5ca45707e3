"""The `clearing` command."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

import clearing
import offersel
from clearing.actuals import real_time_case
from clearing.case.digest import settings_to_save
from clearing.case.rows import TABLES
from clearing.commands.compare import compare
from clearing.commands.earnings import earnings
from clearing.commands.options import (
    Gap,
    Input,
    PricingName,
    Report,
    RulesName,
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
from clearing.commands.serve import serve
from clearing.commands.simulate import simulate
from clearing.commands.study import study
from clearing.demo_case import write_demo
from clearing.display import print_result
from clearing.market.check import check_case
from clearing.market.real_time import actuals_problems
from clearing.penalty_factor import ADVISED_MULTIPLE, effective_cost
from clearing.report import result_page
from clearing.results.result import SCHEMAS
from clearing.results.saved import is_simulation
from clearing.solve.clock import Clock
from offersel import Fault, InputError
from offersel.tables import check_destination, write_case
from offersel.ui.options import Day, Emergency, Out, OutFormat, With, command_line, examples
from offersel.ui.pages import REPORT, wants_report
from offersel.ui.terminal import count, run_command, say, say_notes

app = command_line(
    "Commit, dispatch, price and settle an electricity market.",
    examples("clearing demo market", "clearing run market --out results"),
)


def _size(case: clearing.Case) -> str:
    return f"{count(case.book.resources.height, 'resource')} over {count(case.book.periods, 'period')}"


@app.command(epilog=examples("clearing run market --gap 0.01 --out results"))
def run(
    source: Input,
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
    """Select, commit, dispatch, price and settle. Ctrl-C ends the search and keeps the best commitment."""
    clock = Clock()
    report = wants_report(report, out)
    check_model_place(write_model, out)
    case = read_case(source, more, day, warm_start)
    if out is not None:
        check_destination(out, case.book.paths, [*SCHEMAS, REPORT] if report else SCHEMAS)  # Before the long wait.
    result = clearing.clear(
        case,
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
    say_notes(result.summary["notes"][len(case.notes) :])  # Those of reading the case have been said.
    if out is not None:
        page = result_page(case, result) if report else None
        result.write(out, container=out_format, report=page, inputs=case.book.paths)
    print_result(result)
    fail_if_any(result.summary["problems"])


app.command(epilog=examples("clearing simulate market --actuals market/actuals --out both"))(simulate)


@app.command(epilog=examples("clearing demo market"))
def demo(out: Annotated[Path, typer.Argument(metavar="OUT", help="A new folder.")]) -> None:
    """Write a synthetic market day to try the other commands on."""
    write_demo(out)
    say(f"Wrote {out}. Clear it with: clearing run {out} --out {out}-results")


@app.command(epilog=examples("clearing check market"))
def check(
    source: Input,
    more: With = None,
    day: Day = None,
    warm_start: WarmStart = False,
    actuals: Annotated[
        list[Path] | None, typer.Option(metavar="INPUT", help="Also check that these actuals fit. May be repeated.")
    ] = None,
) -> None:
    """List the faults and notes that `run` would, without clearing the case."""
    case = read_case(source, more, day, warm_start)
    say_notes(check_case(case))
    if actuals:
        say_notes(real_time_case(case, actuals).notes)
    say(f"No faults: {_size(case)}.")


@app.command(epilog=examples("clearing verify market results"))
def verify(
    source: Input,
    results: Annotated[Path, typer.Argument(metavar="DIR", help="What `--out` of `run` or `simulate` wrote.")],
    more: With = None,
    day: Day = None,
    warm_start: WarmStart = False,
    actuals: Annotated[
        list[Path] | None,
        typer.Option(metavar="INPUT", help="Also check that a simulation was run on these actuals. May be repeated."),
    ] = None,
) -> None:
    """Check a result against its case, without the optimiser."""
    case = read_case(source, more, day, warm_start)
    verification = clearing.verify(case, results)
    fail_if_any(list(verification.problems))
    if actuals:
        fail_if_any(actuals_problems(case, clearing.read_result(results), actuals))
    say(f"Verified: the awards are feasible, and the objective recomputes to ${verification.objective:,.2f}.")
    if is_simulation(results):
        say("The real-time awards are feasible as one schedule, and the bills of both markets recompute to the cent.")
    for omission in verification.unchecked:
        say(f"Not checked: {omission}.")


@app.command(epilog=examples("clearing convert case118.m market.xlsx"))
def convert(
    source: Input,
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="A folder, or a file that ends in .xlsx, .json or .json.gz.")
    ],
    more: With = None,
    day: Day = None,
    warm_start: WarmStart = False,
    out_format: Annotated[
        Literal["csv", "tsv", "parquet"] | None, typer.Option(help="The files in a folder. Default: csv.")
    ] = None,
) -> None:
    """Write any readable case in our own format."""
    case = read_case(source, more, day, warm_start)
    write_case(
        out,
        case.tables,
        settings_to_save(case.book),
        (*offersel.TABLES, *TABLES),
        container=out_format,
        inputs=case.book.paths,
    )
    say(f"Wrote {out}: {_size(case)}.")


app.command(epilog=examples("clearing compare market --emergency --out comparison"))(compare)
app.command(epilog=examples("clearing study monday tuesday --chain --out week"))(study)


@app.command(epilog=examples("clearing penalty-factor --offer 250 --energy-price 25 --dfax 0.1"))
def penalty_factor(
    offer: Annotated[float, typer.Option(help="The controlling resource's offer in $/MWh.")],
    energy_price: Annotated[float, typer.Option(help="The energy price in $/MWh.")],
    dfax: Annotated[float, typer.Option(help="Its effect on the constraint, as a fraction of either sign.")],
) -> None:
    """Work out a resource's effective cost, and the penalty factor that lets it set the price."""
    if not 0 < abs(dfax) <= 1:
        raise InputError([Fault(f"--dfax is {dfax:g}. Give a fraction that is not zero; 10% is 0.1.")])
    if not math.isfinite(offer - energy_price):
        raise InputError([Fault("--offer and --energy-price must be finite numbers of $/MWh.")])
    cost = abs(effective_cost(offer, energy_price, dfax))
    low, high = sorted((offer, energy_price))
    action = "raise" if offer >= energy_price else "lower"
    say(f"Effective cost to {action} its output: (${high:,.2f} - ${low:,.2f}) / {abs(dfax):g} = ${cost:,.2f}/MWh")
    say(f"Adjusted penalty factor, at {ADVISED_MULTIPLE:.0%}: ${cost * ADVISED_MULTIPLE:,.2f}/MWh")


app.command(epilog=examples("clearing earnings offers.xlsx --prices low.csv --prices high.csv --out earned"))(earnings)
app.command(epilog=examples("clearing serve --port 8000"))(serve)


def main() -> None:
    run_command(app)
